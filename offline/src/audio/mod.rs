//! Audio files by their paths. The formats themselves are in `inlay-media`.

pub(crate) mod queue;
pub(crate) mod reader;
mod spool;
pub(crate) mod writer;

use std::path::Path;

use crate::error::{Cause, Result};

/// Formats that Inlay cannot read are here too, so that such a stem in a folder is refused and not left out in silence.
const EXTENSIONS: [&str; 21] = [
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "flac", "wv", "mp2", "mp3", "ogg", "oga",
    "opus", "m4a", "mp4", "aac", "mka", "wma",
];

pub(crate) fn is_named_as_audio(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// For a sidecar or a model file. Under such a name it would not play, and could replace a recording by a slip.
pub(crate) fn refuse_audio_name(path: &Path, usual_extension: &str) -> Result<()> {
    let message = format!("this file will not be audio; end its name in .{usual_extension}");
    if is_named_as_audio(path) { Err(Cause::Unsupported(message).at(path)) } else { Ok(()) }
}
