//! Carries a master's tags and cover over to the marked mix.

use std::path::Path;

use lofty::config::WriteOptions;
use lofty::prelude::{TagExt, TaggedFileExt};
use lofty::probe::Probe;
use lofty::tag::TagType;

use super::writer::Container;

/// Copies what the other format can hold. A file without readable tags has none to lose.
pub(crate) fn copy(from: &Path, to: &Path, container: Container) -> Result<(), String> {
    let source = Probe::open(from).ok().and_then(|probe| probe.guess_file_type().ok()?.read().ok());
    let Some(tag) = source.as_ref().and_then(|file| file.primary_tag().or(file.first_tag())) else { return Ok(()) };
    // Some players read only a WAV's own list of tags, and only ID3 can hold a cover.
    let kinds: &[TagType] = match container {
        Container::Wav => &[TagType::Id3v2, TagType::RiffInfo],
        Container::Flac => &[TagType::VorbisComments],
        Container::Aiff => &[TagType::Id3v2],
    };
    for &kind in kinds {
        let mut tag = tag.clone();
        tag.re_map(kind);
        if !tag.is_empty() {
            tag.save_to_path(to, WriteOptions::default()).map_err(|error| error.to_string())?;
        }
    }
    Ok(())
}
