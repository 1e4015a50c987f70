//! Audio files by their paths. The formats themselves are in `inlay-media`.

pub(crate) mod queue;
pub(crate) mod reader;
mod spool;
pub(crate) mod writer;

use std::path::Path;

use inlay_media::Tags;

use crate::error::{Cause, Result};

/// The extensions of the audio files that Inlay reads, for a file dialog.
pub const AUDIO_EXTENSIONS: &[&str] = &[
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "flac", "wv", "mp2", "mp3", "ogg", "oga",
    "opus", "m4a", "m4b", "mp4", "aac", "mka",
];
/// Other audio, and the videos and archives that may hold some.
const OTHER_EXTENSIONS: [&str; 28] = [
    "wma", "ape", "tta", "tak", "ofr", "shn", "mpc", "spx", "amr", "ac3", "eac3", "dts", "dsf", "dff", "au", "snd",
    "sd2", "voc", "raw", "pcm", "rx2", "mov", "mkv", "webm", "weba", "zip", "rar", "7z",
];

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// As audio that Inlay reads.
pub(crate) fn is_named_as_audio(path: &Path) -> bool {
    has_extension(path, AUDIO_EXTENSIONS)
}

/// Whether the user could expect a file to be taken as a stem, by its name or by its first bytes.
pub(crate) fn looks_like_audio(path: &Path) -> bool {
    is_named_as_audio(path)
        || has_extension(path, &OTHER_EXTENSIONS)
        || reader::open_file(path).and_then(inlay_media::starts_like_audio).unwrap_or(false)
}

/// None if the file cannot be opened.
pub(crate) fn tags_of(path: &Path) -> Tags {
    reader::open_file(path).map(Tags::read).unwrap_or_default()
}

/// For a sidecar or a model file. Under such a name it would not play, and could replace a recording by a slip.
pub(crate) fn refuse_audio_name(path: &Path, usual_extension: &str) -> Result<()> {
    let message = format!("this file will not be audio; end its name in .{usual_extension}");
    if is_named_as_audio(path) { Err(Cause::Unsupported(message).at(path)) } else { Ok(()) }
}
