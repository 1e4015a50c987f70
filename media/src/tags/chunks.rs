//! The metadata of WAV and AIFF, which is every chunk that does not describe the samples.

use lofty::iff::wav::RiffInfoList;
use lofty::prelude::ItemKey;
use lofty::tag::TagType;

use super::{LARGEST_PART, Tags, dump};
use crate::error::Result;
use crate::format::Container;
use crate::layout::chunks::{self, Chunk, Family};
use crate::layout::id3;
use crate::view::{Input, View, little_endian};

/// The samples, their format, padding, and the peaks and checksums that a mark makes untrue.
const NOT_KEPT: [&[u8; 4]; 17] = [
    b"fmt ", b"data", b"fact", b"ds64", b"COMM", b"SSND", b"FVER", b"RIFF", b"RF64", b"FORM", b"JUNK", b"junk",
    b"PAD ", b"FLLR", b"PEAK", b"levl", b"MD5 ",
];
/// Where a `bext` chunk says how many frames after midnight the recording starts (EBU Tech 3285).
const TIME_REFERENCE: std::ops::Range<u64> = 338..346;
/// What Windows-1252 has where Latin-1 has control codes, from 0x80.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The frame on its session's timeline at which a Broadcast WAV starts. Any other file has none.
pub fn time_stamp(input: impl Input + 'static) -> Result<Option<u64>> {
    let file = id3::after_leading(&View::new(input)?)?;
    let Some(family) = Family::of(&file)? else { return Ok(None) };
    let chunks = chunks::read(&file, family)?;
    let stamp = chunks::find(&chunks, b"bext").map(|chunk| chunk.copy(TIME_REFERENCE)).transpose()?;
    Ok(stamp.filter(|stamp| stamp.len() == 8).map(|stamp| little_endian(&stamp)))
}

#[derive(Clone)]
pub(super) struct KeptChunk {
    /// [`Family::Wave`] or [`Family::Aiff`].
    pub(super) family: Family,
    pub(super) name: [u8; 4],
    pub(super) body: Vec<u8>,
}

impl KeptChunk {
    /// Whether it holds fields, which are translated for another kind of file.
    pub(super) fn is_tag(&self) -> bool {
        self.name.eq_ignore_ascii_case(b"id3 ") || !self.text_fields().is_empty()
    }

    /// A FLAC holds either family's, in the blocks that the `flac` command uses for them.
    pub(super) fn fits(&self, container: Container) -> bool {
        matches!(
            (self.family, container),
            (Family::Wave, Container::Wav) | (Family::Aiff, Container::Aiff) | (_, Container::Flac)
        )
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        chunks::chunk(self.family, &self.name, &self.body)
    }

    fn text_fields(&self) -> Vec<(Option<ItemKey>, String)> {
        let key = |kind: TagType, name: &[u8]| ItemKey::from_key(kind, std::str::from_utf8(name).ok()?);
        match &self.name {
            b"LIST" => info_fields(&self.body).map(|(name, value)| (key(TagType::RiffInfo, name), value)).collect(),
            b"NAME" | b"AUTH" | b"(c) " | b"ANNO" => vec![(key(TagType::AiffText, &self.name), text(&self.body))],
            _ => Vec::new(),
        }
    }
}

/// The names and values in the body of a `LIST` chunk, if it is a list of tags.
pub(super) fn info_fields(body: &[u8]) -> impl Iterator<Item = (&[u8], String)> {
    let mut list = body.strip_prefix(b"INFO").unwrap_or_default();
    std::iter::from_fn(move || {
        let (name, size) = list.split_off(..8)?.split_at(4);
        let value = list.split_off(..little_endian(size) as usize)?;
        list = list.strip_prefix(&[0]).unwrap_or(list);
        Some((name, text(value)))
    })
}

pub(super) fn describe(name: [u8; 4]) -> String {
    format!("\"{}\" chunk", name.trim_ascii_end().escape_ascii())
}

/// These chunks do not say how their text is coded. What is not UTF-8 was nearly always typed on Windows.
pub(super) fn text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or(bytes);
    let letter =
        |&byte: &u8| byte.checked_sub(0x80).and_then(|n| WINDOWS_1252.chars().nth(n.into())).unwrap_or(byte.into());
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().map(letter).collect())
}

impl Tags {
    pub(super) fn add_chunks(&mut self, file: &View, family: Family) -> Result<()> {
        for Chunk { name, body } in chunks::read(file, family)? {
            let room = 4 * LARGEST_PART - self.chunks.iter().map(|chunk| chunk.body.len() as u64).sum::<u64>();
            match family {
                _ if NOT_KEPT.contains(&&name) => {}
                _ if body.len() > LARGEST_PART.min(room) => self.unread.push(describe(name)),
                Family::Wave | Family::Aiff => self.keep(family, name, body.copy(..)?),
                Family::Wave64 if &name == b"bext" => self.keep(Family::Wave, name, body.copy(..)?),
                // Their other chunks are laid out as no WAV's are.
                Family::Wave64 | Family::BigEndianWave => self.unread.push(describe(name)),
            }
        }
        // lofty refuses RF64 and careless sizes, so it is shown the ID3 tag in a file that has nothing else.
        if let Some(tag) = self.chunks.iter().find(|chunk| chunk.name.eq_ignore_ascii_case(b"id3 ")) {
            let body = [&b"WAVE"[..], &chunks::chunk(Family::Wave, b"id3 ", &tag.body)].concat();
            self.add_tag_of(View::of(chunks::chunk(Family::Wave, b"RIFF", &body)));
        }
        for (key, value) in self.chunks.iter().flat_map(KeptChunk::text_fields) {
            if let Some(key) = key.filter(|&key| self.known.get(key).is_none() && !value.is_empty()) {
                self.known.insert_text(key, value);
            }
        }
        Ok(())
    }

    pub(super) fn keep(&mut self, family: Family, name: [u8; 4], body: Vec<u8>) {
        if !NOT_KEPT.contains(&&name) {
            self.chunks.push(KeptChunk { family, name, body });
        }
    }

    /// The chunks for a WAV or an AIFF: those that go before the samples, and those that go after.
    pub(crate) fn chunks(&self, container: Container) -> [Vec<u8>; 2] {
        let own = || self.chunks.iter().filter(|chunk| chunk.fits(container));
        // Programs look for a time stamp before the samples. Old ones stumble over anything else there.
        let before = own().filter(|chunk| &chunk.name == b"bext").flat_map(KeptChunk::bytes).collect();
        let mut after: Vec<u8> = own().filter(|chunk| &chunk.name != b"bext").flat_map(KeptChunk::bytes).collect();
        if !own().any(KeptChunk::is_tag) {
            let family = if container == Container::Wav { Family::Wave } else { Family::Aiff };
            // Some players read only a WAV's own list of tags, and only ID3 can hold a cover.
            if family == Family::Wave {
                after.extend(dump(&RiffInfoList::from(self.known_as(TagType::RiffInfo))).unwrap_or_default());
            }
            let tag = self.id3().filter(|tag| !tag.is_empty());
            after.extend(tag.map(|tag| chunks::chunk(family, b"ID3 ", &tag)).unwrap_or_default());
        }
        [before, after]
    }
}
