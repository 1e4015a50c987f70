//! What a player shows of a song. [`Tags`](super::Tags) carries every field through lofty, which would be a sixth of
//! the web player's download, so this asks the parsers that reading the audio brings in any case.

use symphonia::core::formats::probe::Hint;
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::{MetadataContainer, MetadataReader, StandardTag, StandardVisualKey};
use symphonia::default::meta::Id3v2Reader;

use super::LARGEST_PART;
use super::chunks::{info_fields, text};
use crate::embed::without_payload;
use crate::error::Result;
use crate::layout::chunks::{self, Chunk, Family};
use crate::layout::id3;
use crate::view::{Input, View};

/// A song's title, artist and cover, as its file has them: not safe as a file name, as markup or in a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caption {
    /// The song's own, not its album's.
    pub title: Option<String>,
    /// The first that is named.
    pub artist: Option<String>,
    /// The bytes of the front cover or, failing that, of the first picture.
    pub cover: Option<Vec<u8>>,
}

fn stream_of(file: View) -> MediaSourceStream<'static> {
    MediaSourceStream::new(Box::new(file), Default::default())
}

impl Caption {
    /// As much as can be read.
    pub fn read(input: impl Input + 'static) -> Self {
        let mut caption = Self::default();
        // A song with damaged tags is still worth playing.
        let _ = View::new(input).map_err(Into::into).and_then(|file| caption.add_file(&file));
        caption
    }

    fn add_file(&mut self, file: &View) -> Result<()> {
        let bare = id3::after_leading(file)?;
        if let Some(family) = Family::of(&bare)? {
            return self.add_chunks(&chunks::read(&bare, family)?);
        }
        let (stream, probe) = (stream_of(without_payload(file)?), symphonia::default::get_probe());
        if let Ok(mut container) = probe.probe(&Hint::new(), stream, Default::default(), Default::default()) {
            let mut revisions = container.metadata();
            while let Some(revision) = revisions.current() {
                self.add(&revision.media);
                revision.per_track.iter().for_each(|track| self.add(&track.metadata));
                if revisions.pop().is_none() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// An ID3 tag comes first, since it says how its text is coded.
    fn add_chunks(&mut self, chunks: &[Chunk]) -> Result<()> {
        let small = || chunks.iter().filter(|chunk| chunk.body.len() <= LARGEST_PART);
        for tag in small().filter(|chunk| chunk.name.eq_ignore_ascii_case(b"id3 ")) {
            let reader = Id3v2Reader::try_new(stream_of(tag.body.clone()), Default::default());
            if let Ok(tag) = reader.and_then(|mut reader| reader.read_all()) {
                self.add(&tag.revision.media);
            }
        }
        for Chunk { name, body } in small().filter(|chunk| [b"LIST", b"NAME", b"AUTH"].contains(&&chunk.name)) {
            let body = body.copy(..)?;
            let fields =
                if name == b"LIST" { info_fields(&body).collect() } else { vec![(name.as_slice(), text(&body))] };
            for (name, value) in fields {
                match name {
                    b"INAM" | b"NAME" => self.title.get_or_insert(value),
                    b"IART" | b"AUTH" => self.artist.get_or_insert(value),
                    _ => continue,
                };
            }
        }
        Ok(())
    }

    fn add(&mut self, metadata: &MetadataContainer) {
        for tag in &metadata.tags {
            match &tag.std {
                Some(StandardTag::TrackTitle(title)) => self.title.get_or_insert_with(|| title.to_string()),
                Some(StandardTag::Artist(artist)) => self.artist.get_or_insert_with(|| artist.to_string()),
                _ => continue,
            };
        }
        let front = metadata.visuals.iter().find(|picture| picture.usage == Some(StandardVisualKey::FrontCover));
        if let Some(picture) = front.or(metadata.visuals.first()) {
            self.cover.get_or_insert_with(|| picture.data.to_vec());
        }
    }
}
