//! The chunks of a WAV, RF64, Wave64 or AIFF file, found as forgivingly as players find them.
//!
//! The size of the whole is never believed: programs count its header, or leave it as zero.

use crate::error::{Error, Result};
use crate::view::{View, big_endian, little_endian};

/// Programs that write to a pipe put a size of zero, or one at least this large, where the true one would go.
const PLACEHOLDER_SIZE: u64 = 0x7f00_0000;
/// No real file has this many.
const MOST_CHUNKS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    /// RIFF, RF64 and BW64.
    Wave,
    /// RIFX.
    BigEndianWave,
    Wave64,
    /// AIFF and AIFF-C.
    Aiff,
}

impl Family {
    /// `None` for any other kind of file.
    pub(crate) fn of(file: &View) -> Result<Option<Self>> {
        let start = file.copy(..28)?;
        let is = |at: usize, kind: &[u8]| start.get(at..at + kind.len()).is_none_or(|found| found == kind);
        Ok(match start.first_chunk() {
            Some(b"RIFF" | b"RF64" | b"BW64") if is(8, b"WAVE") => Some(Self::Wave),
            Some(b"RIFX") if is(8, b"WAVE") => Some(Self::BigEndianWave),
            Some(b"riff") if is(24, b"wave") => Some(Self::Wave64),
            Some(b"FORM") if is(8, b"AIF") => Some(Self::Aiff),
            _ => None,
        })
    }

    pub(crate) fn is_big_endian(self) -> bool {
        matches!(self, Self::BigEndianWave | Self::Aiff)
    }

    pub(crate) fn number(self, bytes: &[u8]) -> u64 {
        if self.is_big_endian() { big_endian(bytes) } else { little_endian(bytes) }
    }

    /// The chunk that holds the samples.
    pub(crate) fn sound(self) -> &'static [u8; 4] {
        if self == Self::Aiff { b"SSND" } else { b"data" }
    }

    /// Wave64 names a chunk by a GUID that starts with its usual four letters, and has eight bytes for its size.
    fn header_bytes(self) -> u64 {
        if self == Self::Wave64 { 24 } else { 8 }
    }

    /// The name and stated size of the chunk at `position`, if it looks like one.
    fn header(self, file: &View, position: u64) -> Result<Option<([u8; 4], u64)>> {
        let header = file.copy(position..position.saturating_add(self.header_bytes()))?;
        let Some(&name) = header.first_chunk().filter(|_| header.len() as u64 == self.header_bytes()) else {
            return Ok(None);
        };
        if self == Self::Wave64 {
            return Ok(Some((name, little_endian(&header[16..]).saturating_sub(self.header_bytes()))));
        }
        Ok(name.iter().all(|letter| (b' '..=b'~').contains(letter)).then(|| (name, self.number(&header[4..]))))
    }

    /// Whether a chunk that fits in the file starts at `position`.
    fn has_chunk(self, file: &View, position: u64) -> Result<bool> {
        let room = file.len().saturating_sub(position.saturating_add(self.header_bytes()));
        Ok(self.header(file, position)?.is_some_and(|(name, size)| name[0].is_ascii_alphabetic() && size <= room))
    }
}

pub(crate) struct Chunk {
    pub(crate) name: [u8; 4],
    pub(crate) body: View,
}

/// The bytes of a WAV's or an AIFF's chunk, with its padding.
pub(crate) fn chunk(family: Family, name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let size = body.len() as u32;
    let size = if family.is_big_endian() { size.to_be_bytes() } else { size.to_le_bytes() };
    [name, &size, body, &[0][..body.len() % 2]].concat()
}

/// The body of the first chunk of a name.
pub(crate) fn find<'a>(chunks: &'a [Chunk], name: &[u8; 4]) -> Option<&'a View> {
    chunks.iter().find(|chunk| &chunk.name == name).map(|chunk| &chunk.body)
}

/// Every chunk that is whole. It is an error if the samples are not.
pub(crate) fn read(file: &View, family: Family) -> Result<Vec<Chunk>> {
    let (mut position, alignment) = if family == Family::Wave64 { (40, 8) } else { (12, 2) };
    let mut chunks = Vec::new();
    while chunks.len() < MOST_CHUNKS && position < file.len() {
        let has_sound = find(&chunks, family.sound()).is_some();
        let Some((name, stated)) = family.header(file, position)? else {
            // Some programs pad with zeros between chunks.
            if !has_sound && position < 1 << 16 && file.has(position, &[0])? {
                position += 1;
                continue;
            }
            break;
        };
        let start = position + family.header_bytes();
        let size = match &name == family.sound() && !has_sound {
            true => sound_size(file, family, start, stated, find(&chunks, b"ds64"))?,
            false if stated > file.len() - start => break,
            false => stated,
        };
        chunks.push(Chunk { name, body: file.slice(start..start + size) });
        let (end, padded) = (start + size, start + size.next_multiple_of(alignment));
        let lacks_padding = padded > end
            && (file.has(end, family.sound())? || !family.has_chunk(file, padded)? && family.has_chunk(file, end)?);
        position = if lacks_padding { end } else { padded };
    }
    Ok(chunks)
}

/// The true size of the samples that begin at `start`. `long_sizes` is RF64's chunk of them.
fn sound_size(file: &View, family: Family, start: u64, stated: u64, long_sizes: Option<&View>) -> Result<u64> {
    const WRAP: u64 = 1 << 32;
    let present = file.len() - start;
    let long_size = long_sizes.map(|sizes| sizes.copy(8..16)).transpose()?.map(|size| little_endian(&size));
    let long_size = long_size.filter(|&size| size > 0 && stated == WRAP - 1);
    // An AIFF's samples come after eight bytes that say where they start.
    let none = if family == Family::Aiff { 8 } else { 0 };
    match long_size.unwrap_or(stated) {
        // No samples, if the next chunk follows at once; otherwise the size was never filled in.
        size if size <= none => Ok(if family.has_chunk(file, start + size)? { size } else { present }),
        // A program that knows nothing of RF64 lets the size wrap.
        size if size <= present && long_size.is_none() && family != Family::Wave64 => {
            Ok(size + (present - size) / WRAP * WRAP)
        }
        size if size <= present => Ok(size),
        // The size counts a header.
        size if [present + 8, file.len() - 8, file.len()].contains(&size) => Ok(present),
        size if size >= if family == Family::Wave64 { 1 << 62 } else { PLACEHOLDER_SIZE } && long_size.is_none() => {
            Ok(present)
        }
        _ => Err(Error::Truncated),
    }
}
