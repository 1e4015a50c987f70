//! A file's title, artist, cover and the like, carried from one file to another.

use std::io::{BufReader, Read, Seek};

use lofty::config::WriteOptions;
use lofty::io::FileLike;
use lofty::prelude::{TagExt, TaggedFileExt};
use lofty::probe::Probe;
use lofty::tag::{Tag, TagType};

use crate::error::{Error, Result};
use crate::format::Container;

/// The tags and cover of a file.
pub struct Tags(Tag);

impl Tags {
    /// `None` if the file has no tags that can be read.
    pub fn read(mut input: impl Read + Seek) -> Option<Self> {
        input.rewind().ok()?;
        let file = Probe::new(BufReader::new(input)).guess_file_type().ok()?.read().ok()?;
        file.primary_tag().or(file.first_tag()).cloned().map(Self)
    }

    /// Adds those that `container` can hold to a finished file, such as a `File` or a `Cursor<Vec<u8>>`.
    /// A failure may leave that file damaged.
    pub fn write(&self, file: &mut impl FileLike, container: Container) -> Result<()> {
        // Some players read only a WAV's own list of tags, and only ID3 can hold a cover.
        let kinds: &[TagType] = match container {
            Container::Wav => &[TagType::Id3v2, TagType::RiffInfo],
            Container::Flac => &[TagType::VorbisComments],
            Container::Aiff => &[TagType::Id3v2],
        };
        for &kind in kinds {
            let mut tag = self.0.clone();
            tag.re_map(kind);
            if !tag.is_empty() {
                file.rewind()?;
                tag.save_to(file, WriteOptions::default()).map_err(|error| Error::Unsupported(error.to_string()))?;
            }
        }
        Ok(())
    }
}
