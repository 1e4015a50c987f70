//! A packet: where it is in which song, then tagged sections with lengths, so that unknown ones can be skipped.

use crate::stems::layout::MAX_SOURCES;

/// A window's waveform data may start this many packets before its own. More smooths the quality further and
/// makes the stems slower to return after a seek.
pub(crate) const RESERVOIR: usize = 3;
/// Bytes that a checksum adds.
pub(crate) const CHECKSUM_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    /// Tells songs apart where two are spliced.
    pub(crate) song: u16,
    pub(crate) index: u64,
    pub(crate) sources: usize,
    /// Nothing but silence comes before this packet.
    pub(crate) opens: bool,
    /// When no packet follows this one directly: the frames from its start to the silence or the song's end.
    pub(crate) remaining: Option<u64>,
}

/// What a section holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    Label,
    /// The partials of the packet's own window.
    Partials,
    /// The notes of the packet's own window.
    Notes,
    /// A piece of the waveform data of the window `ahead` after the packet's own.
    Waveform {
        ahead: usize,
        first: bool,
        last: bool,
    },
    Unknown,
}

impl Tag {
    pub(crate) const END: u8 = 0;
    const LABEL: u8 = 1;
    const PARTIALS: u8 = 2;
    const NOTES: u8 = 3;
    const WAVEFORM: u8 = 16;

    fn write(self) -> u8 {
        match self {
            Self::Label => Self::LABEL,
            Self::Partials => Self::PARTIALS,
            Self::Notes => Self::NOTES,
            Self::Waveform { ahead, first, last } => {
                Self::WAVEFORM + 4 * ahead as u8 + 2 * u8::from(first) + u8::from(last)
            }
            Self::Unknown => u8::MAX,
        }
    }

    fn read(byte: u8) -> Self {
        match (byte, byte.wrapping_sub(Self::WAVEFORM)) {
            (Self::LABEL, _) => Self::Label,
            (Self::PARTIALS, _) => Self::Partials,
            (Self::NOTES, _) => Self::Notes,
            (_, code @ 0..16) => {
                Self::Waveform { ahead: (code / 4).into(), first: code / 2 % 2 == 1, last: code % 2 == 1 }
            }
            _ => Self::Unknown,
        }
    }
}

/// Appends a number seven bits at a time, lowest first.
pub(crate) fn write_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 128 {
        bytes.push(number as u8 | 128);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Takes a number of at most 49 bits off the front of `bytes`.
pub(crate) fn read_number(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(7).position(|&byte| byte < 128)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |number, &byte| number << 7 | u64::from(byte % 128)))
}

impl Head {
    /// The parts of the byte after the song's ID.
    const SOURCES: u8 = 0b001_1111;
    const OPENS: u8 = 0b010_0000;
    const ENDING: u8 = 0b100_0000;

    pub(crate) fn write(&self) -> Vec<u8> {
        let mut bytes = self.song.to_le_bytes().to_vec();
        bytes.push(
            self.sources as u8 + Self::OPENS * u8::from(self.opens) + Self::ENDING * u8::from(self.remaining.is_some()),
        );
        write_number(&mut bytes, self.index);
        self.remaining.into_iter().for_each(|frames| write_number(&mut bytes, frames));
        bytes
    }

    /// The head of a packet, and its sections.
    pub(crate) fn read(bytes: &[u8]) -> Option<(Self, Sections<'_>)> {
        let (&[low, high, flags], mut bytes) = bytes.split_first_chunk()?;
        let head = Self {
            song: u16::from_le_bytes([low, high]),
            sources: (flags & Self::SOURCES).into(),
            opens: flags & Self::OPENS != 0,
            index: read_number(&mut bytes)?,
            remaining: if flags & Self::ENDING != 0 { Some(read_number(&mut bytes)?) } else { None },
        };
        (1..=MAX_SOURCES).contains(&head.sources).then_some((head, Sections(bytes)))
    }
}

pub(crate) fn write_section(packet: &mut Vec<u8>, tag: Tag, body: &[u8]) {
    packet.push(tag.write());
    write_number(packet, body.len() as u64);
    packet.extend(body);
}

/// The sections of a packet, up to an end tag or the first that is malformed.
pub(crate) struct Sections<'a>(&'a [u8]);

impl<'a> Sections<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }
}

impl<'a> Iterator for Sections<'a> {
    type Item = (Tag, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let tag = *self.0.split_off_first().filter(|&&tag| tag != Tag::END)?;
        let length = usize::try_from(read_number(&mut self.0)?).ok()?;
        Some((Tag::read(tag), self.0.split_off(..length)?))
    }
}

/// Pads `bytes` so that, with the checksum that this appends, they are `length` long.
pub(crate) fn seal(bytes: &mut Vec<u8>, length: usize) {
    bytes.resize(length - CHECKSUM_BYTES, Tag::END);
    bytes.extend(crc32fast::hash(bytes).to_le_bytes());
}

/// What was sealed, if it is intact.
pub(crate) fn unseal(bytes: &[u8]) -> Option<&[u8]> {
    let (body, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
    (crc32fast::hash(body).to_le_bytes() == *checksum).then_some(body)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_sections_are_skipped_and_damage_is_noticed() {
        let head = Head { song: 7, index: 300, sources: 8, opens: true, remaining: Some(5000) };
        let piece = Tag::Waveform { ahead: 3, first: false, last: true };
        let mut bytes = head.write();
        write_section(&mut bytes, Tag::Unknown, &[1; 200]);
        write_section(&mut bytes, piece, b"data");
        seal(&mut bytes, 256);
        let (read, sections) = Head::read(unseal(&bytes).unwrap()).unwrap();
        assert_eq!(read, head);
        assert_eq!(sections.collect::<Vec<_>>(), [(Tag::Unknown, &[1; 200][..]), (piece, b"data")]);
        bytes[100] ^= 1;
        assert_eq!(unseal(&bytes), None);
    }
}
