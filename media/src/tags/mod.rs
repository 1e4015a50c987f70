//! A file's title, cover, markers and other metadata, carried from one file to another.
//!
//! Into a file of the same kind they go as they are. For another kind, lofty translates the fields that it knows, and
//! the other fields keep their names.

mod caption;
mod chunks;
mod flac;

use std::io::BufReader;

use lofty::config::{ParseOptions, WriteOptions};
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::ogg::tag::VorbisComments;
use lofty::picture::PictureInformation;
use lofty::prelude::{ItemKey, TagExt, TaggedFileExt};
use lofty::probe::Probe;
use lofty::tag::{Tag, TagType};

pub use self::caption::Caption;
use self::chunks::KeptChunk;
pub use self::chunks::time_stamp;
use crate::format::Container;
use crate::layout::chunks::Family;
use crate::layout::id3;
use crate::view::{Input, View};

/// No chunk or block that is larger is carried, since all of them are held in memory.
const LARGEST_PART: u64 = (16 << 20) - 64;

/// What stays true of a remix or a stem. Its ISRC, loudness and markers do not.
const CREDITS: [ItemKey; 12] = [
    ItemKey::TrackTitle,
    ItemKey::TrackArtist,
    ItemKey::TrackArtists,
    ItemKey::AlbumTitle,
    ItemKey::AlbumArtist,
    ItemKey::TrackNumber,
    ItemKey::Composer,
    ItemKey::Genre,
    ItemKey::RecordingDate,
    ItemKey::Year,
    ItemKey::Label,
    ItemKey::CopyrightMessage,
];

/// The metadata of a file. The default is none.
#[derive(Clone)]
pub struct Tags {
    /// The fields that lofty can translate, and the pictures.
    known: Tag,
    /// The names and values of the other fields.
    unknown: Vec<(String, String)>,
    /// Those of a WAV or AIFF.
    chunks: Vec<KeptChunk>,
    /// Those of a FLAC.
    blocks: Vec<flac_codec::metadata::Block>,
    /// The parts that could not be read.
    unread: Vec<String>,
}

impl Default for Tags {
    fn default() -> Self {
        let known = Tag::new(TagType::VorbisComments);
        Self { known, unknown: Vec::new(), chunks: Vec::new(), blocks: Vec::new(), unread: Vec::new() }
    }
}

impl Tags {
    /// As much as can be read. Stems that are embedded in the file are no part of it.
    pub fn read(input: impl Input + 'static) -> Self {
        let mut tags = Self::default();
        if View::new(input).map_err(Into::into).and_then(|file| tags.add_file(&file)).is_err() {
            tags.unread.push("tags".into());
        }
        tags
    }

    /// Only the title, the artist, the cover and the like: what is true of a remix or a stem too.
    #[must_use]
    pub fn credits(&self) -> Self {
        let mut known = Tag::new(self.known.tag_type());
        let items = self.known.items().filter(|item| CREDITS.contains(&item.key()));
        items.for_each(|item| known.push_unchecked(item.clone()));
        self.known.pictures().iter().for_each(|picture| known.push_picture(picture.clone()));
        Self { known, ..Self::default() }
    }

    /// The parts that a file of this kind will not have, each in a few words.
    pub fn lost_in(&self, container: Container) -> Vec<String> {
        let chunks = self.chunks.iter().filter(|chunk| !chunk.is_tag() && !chunk.fits(container));
        let blocks = self.blocks.iter().filter(|_| container != Container::Flac).filter_map(flac::untranslated_name);
        let needs_id3 = matches!(container, Container::Wav | Container::Aiff | Container::Mp3);
        let fields = (needs_id3 && self.id3().is_none()).then(|| "tags".to_owned());
        chunks
            .map(|chunk| chunks::describe(chunk.name))
            .chain(blocks)
            .chain(fields)
            .chain(self.unread.clone())
            .collect()
    }

    fn add_file(&mut self, file: &View) -> crate::Result<()> {
        let bare = id3::after_leading(file)?;
        if let Some(family) = Family::of(&bare)? {
            return self.add_chunks(&bare, family);
        }
        if bare.has(0, crate::layout::flac::MARKER)? {
            return self.add_blocks(file, &bare);
        }
        self.add_tag_of(crate::embed::without_payload(file)?);
        Ok(())
    }

    /// Takes the main tag that lofty finds in a file.
    fn add_tag_of(&mut self, file: View) {
        let probe = Probe::new(BufReader::new(file)).options(ParseOptions::new().read_properties(false));
        let Some(probe) = probe.guess_file_type().ok().filter(|probe| probe.file_type().is_some()) else { return };
        let Ok(file) = probe.read() else { return self.unread.push("tags".into()) };
        let Some(tag) = file.primary_tag().or(file.first_tag()) else { return };
        self.known = tag.clone();
        if tag.tag_type() == TagType::Id3v2 {
            for frame in Id3v2Tag::from(tag.clone()) {
                if let Frame::UserText(text) = frame {
                    self.add_if_unknown(TagType::Id3v2, &text.description, &text.content);
                }
            }
        }
    }

    fn add_if_unknown(&mut self, kind: TagType, name: &str, value: &str) {
        if ItemKey::from_key(kind, name).is_none() {
            self.unknown.push((name.to_owned(), value.to_owned()));
        }
    }

    fn known_as(&self, kind: TagType) -> Tag {
        let mut tag = self.known.clone();
        if tag.tag_type() != kind {
            tag.re_map(kind);
        }
        tag
    }

    /// An ID3v2 tag. It is empty if there is nothing to say, and `None` if ID3 cannot say it.
    pub(crate) fn id3(&self) -> Option<Vec<u8>> {
        let mut tag = Id3v2Tag::from(self.known_as(TagType::Id3v2));
        for (name, _) in self.unknown.iter().filter(|_| self.known.tag_type() != TagType::Id3v2) {
            let values: Vec<&str> =
                self.unknown.iter().filter(|(other, _)| other == name).map(|(_, value)| value.as_str()).collect();
            tag.insert_user_text(name.clone(), values.join("\0"));
        }
        dump(&tag)
    }

    /// An MP4's `ilst` box, or nothing.
    pub(crate) fn item_list(&self) -> Vec<u8> {
        dump(&lofty::mp4::Ilst::from(self.known_as(TagType::Mp4Ilst))).unwrap_or_default()
    }

    /// The fields as Vorbis comments: names and values.
    pub(crate) fn comments(&self) -> Vec<(String, String)> {
        let is_allowed = |name: &str| !name.is_empty() && name.bytes().all(|c| (b' '..=b'}').contains(&c) && c != b'=');
        let mut known = VorbisComments::from(self.known_as(TagType::VorbisComments));
        known.take_items().chain(self.unknown.iter().filter(|(name, _)| is_allowed(name)).cloned()).collect()
    }

    /// Each picture as the body of a FLAC block, which is how Ogg holds it too.
    pub(crate) fn pictures(&self) -> impl Iterator<Item = Vec<u8>> {
        let pictures = self.known.pictures().iter();
        pictures
            .map(|picture| picture.as_flac_bytes(PictureInformation::from_picture(picture).unwrap_or_default(), false))
    }
}

fn dump(tag: &impl TagExt) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    if !tag.is_empty() {
        tag.dump_to(&mut bytes, WriteOptions::new().preferred_padding(0)).ok()?;
    }
    Some(bytes)
}
