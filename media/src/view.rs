//! Parts of files, cut and joined without being copied.
//!
//! A codec is shown only the bytes that are meant for it: one song of a chain, or a stream without its tags.

use std::io::{Cursor, ErrorKind, Read, Result, Seek, SeekFrom};
use std::ops::{Bound, Range, RangeBounds};
use std::sync::{Arc, Mutex, PoisonError};

/// The bytes of a file: a `File`, a `Cursor`, or anything else that reads and seeks.
pub trait Input: Read + Seek + Send + Sync {}

impl<T: Read + Seek + Send + Sync + ?Sized> Input for T {}

/// Smaller reads are served from a buffer of this size, so that walking a file's headers takes few calls.
const BUFFER_BYTES: usize = 1 << 14;

/// The number that up to eight bytes spell, most significant first.
pub(crate) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The number that up to eight bytes spell, least significant first.
pub(crate) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// An input that many views read.
struct Origin {
    input: Box<dyn Input>,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl Origin {
    fn read_at(&mut self, position: u64, bytes: &mut [u8]) -> Result<usize> {
        if !(self.buffer_start..self.buffer_start + self.buffer.len() as u64).contains(&position) {
            self.input.seek(SeekFrom::Start(position))?;
            if bytes.len() >= BUFFER_BYTES {
                return self.input.read(bytes);
            }
            self.buffer.clear();
            self.buffer_start = position;
            self.input.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut self.buffer)?;
        }
        (&self.buffer[(position - self.buffer_start) as usize..]).read(bytes)
    }
}

#[derive(Clone)]
struct Piece {
    origin: Arc<Mutex<Origin>>,
    /// Where it starts in its origin.
    start: u64,
    /// Where it lies in its view.
    place: Range<u64>,
}

/// Reads and seeks as a file does. Each clone has a position of its own.
#[derive(Clone, Default)]
pub(crate) struct View {
    pieces: Arc<[Piece]>,
    position: u64,
}

impl View {
    /// All of `input`.
    pub(crate) fn new(mut input: impl Input + 'static) -> Result<Self> {
        let length = input.seek(SeekFrom::End(0))?;
        Ok(Self::with_length(input, length))
    }

    pub(crate) fn of(bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::with_length(Cursor::new(bytes), length)
    }

    fn with_length(input: impl Input + 'static, length: u64) -> Self {
        let origin = Arc::new(Mutex::new(Origin { input: Box::new(input), buffer: Vec::new(), buffer_start: 0 }));
        Self { pieces: Arc::new([Piece { origin, start: 0, place: 0..length }]), position: 0 }
    }

    /// One after another.
    pub(crate) fn joined(views: impl IntoIterator<Item = Self>) -> Self {
        let (mut pieces, mut length) = (Vec::new(), 0);
        for view in views {
            let moved =
                |piece: &Piece| Piece { place: length + piece.place.start..length + piece.place.end, ..piece.clone() };
            pieces.extend(view.pieces.iter().map(moved));
            length += view.len();
        }
        Self { pieces: pieces.into(), position: 0 }
    }

    pub(crate) fn len(&self) -> u64 {
        self.pieces.last().map_or(0, |piece| piece.place.end)
    }

    /// As much of `range` as there is.
    pub(crate) fn slice(&self, range: impl RangeBounds<u64>) -> Self {
        let Range { start, end } = self.clamp(range);
        let cut = |piece: &Piece| Piece {
            origin: Arc::clone(&piece.origin),
            start: piece.start + start.saturating_sub(piece.place.start),
            place: piece.place.start.max(start) - start..piece.place.end.min(end) - start,
        };
        let pieces = self.pieces_from(start).iter().take_while(|piece| piece.place.start < end);
        Self { pieces: pieces.map(cut).collect(), position: 0 }
    }

    /// A copy of as much of `range` as there is.
    pub(crate) fn copy(&self, range: impl RangeBounds<u64>) -> Result<Vec<u8>> {
        let range = self.clamp(range);
        let mut bytes = vec![0; (range.end - range.start) as usize];
        Self { position: range.start, ..self.clone() }.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Whether `expected` lies at `position`.
    pub(crate) fn has(&self, position: u64, expected: &[u8]) -> Result<bool> {
        Ok(self.copy(position..position.saturating_add(expected.len() as u64))? == expected)
    }

    fn clamp(&self, range: impl RangeBounds<u64>) -> Range<u64> {
        let end = match range.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        let end = end.min(self.len());
        if let Bound::Included(&start) = range.start_bound() { start.min(end)..end } else { 0..end }
    }

    fn pieces_from(&self, position: u64) -> &[Piece] {
        &self.pieces[self.pieces.partition_point(|piece| piece.place.end <= position)..]
    }
}

impl Read for View {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let Some(piece) = self.pieces_from(self.position).first() else { return Ok(0) };
        let wanted = (piece.place.end - self.position).min(bytes.len() as u64) as usize;
        let position = piece.start + (self.position - piece.place.start);
        let count =
            piece.origin.lock().unwrap_or_else(PoisonError::into_inner).read_at(position, &mut bytes[..wanted])?;
        self.position += count as u64;
        Ok(count)
    }
}

/// Where a seek leads from `position`, in a file of `length`.
pub(crate) fn sought(to: SeekFrom, position: u64, length: u64) -> Result<u64> {
    let position = match to {
        SeekFrom::Start(position) => Some(position),
        SeekFrom::Current(offset) => position.checked_add_signed(offset),
        SeekFrom::End(offset) => length.checked_add_signed(offset),
    };
    Ok(position.ok_or(ErrorKind::InvalidInput)?)
}

impl Seek for View {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        self.position = sought(to, self.position, self.len())?;
        Ok(self.position)
    }
}

impl symphonia::core::io::MediaSource for View {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_and_joins_read_as_copies_would() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut copy: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(50_000).collect();
        let mut view = View::of(copy.clone());
        for _ in 0..40 {
            let (cut, resume) = (random.usize(..=copy.len()), random.usize(..=copy.len()));
            view =
                View::joined([view.slice(cut as u64..), View::default(), view.slice(..resume as u64)]).slice(..60_000);
            copy = [&copy[cut..], &copy[..resume]].concat();
            copy.truncate(60_000);
            assert!(view.copy(..u64::MAX).unwrap() == copy);
        }
    }
}
