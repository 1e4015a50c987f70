//! The metadata blocks of a FLAC file.

use crate::error::{Error, Result};
use crate::view::{View, big_endian};

pub(crate) const MARKER: &[u8; 4] = b"fLaC";
/// Set in the kind of the block that the audio follows.
pub(crate) const LAST: u8 = 0x80;
pub(crate) const STREAM_INFO: u8 = 0;
pub(crate) const PADDING: u8 = 1;
pub(crate) const SEEK_TABLE: u8 = 3;
pub(crate) const PICTURE: u8 = 6;
/// No real file has this many.
const MOST_BLOCKS: usize = 10_000;

pub(crate) struct Block {
    pub(crate) kind: u8,
    pub(crate) body: View,
}

/// The blocks of a file that starts with [`MARKER`], and the audio after them.
pub(crate) fn read(file: &View) -> Result<(Vec<Block>, View)> {
    let (mut blocks, mut position) = (Vec::new(), MARKER.len() as u64);
    while blocks.len() < MOST_BLOCKS {
        let header = file.copy(position..position + 4)?;
        let [kind, size @ ..]: [u8; 4] = header.try_into().map_err(|_| Error::Truncated)?;
        let start = position + 4;
        position = start + big_endian(&size);
        if position > file.len() {
            return Err(Error::Truncated);
        }
        blocks.push(Block { kind: kind & !LAST, body: file.slice(start..position) });
        if kind & LAST != 0 {
            return Ok((blocks, file.slice(position..)));
        }
    }
    Err(Error::Damaged("its metadata has no end".into()))
}

/// What comes before the audio in a file with these blocks.
pub(crate) fn header(blocks: &[Block]) -> View {
    let with_header = |(index, Block { kind, body }): (usize, &Block)| {
        let [_, size @ ..] = (body.len() as u32).to_be_bytes();
        let kind = if index + 1 == blocks.len() { kind | LAST } else { *kind };
        [View::of([&[kind][..], &size].concat()), body.clone()]
    };
    View::joined(std::iter::once(View::of(MARKER.to_vec())).chain(blocks.iter().enumerate().flat_map(with_header)))
}
