//! Apple's Core Audio Format. Symphonia is left the compressed codings, because it refuses a streamed file and several
//! plain ones.

use symphonia::core::codecs::audio::well_known::CODEC_ID_ADPCM_IMA_QT;

use super::blocks::{BlockReader, Coding, Shape};
use super::chain;
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::view::{View, big_endian};

pub(super) const MARKER: &[u8; 4] = b"caff";
const FILE_HEADER_BYTES: u64 = 8;
const CHUNK_HEADER_BYTES: u64 = 12;
/// The size of samples that run to the end of the file.
const UNKNOWN_SIZE: u64 = u64::MAX;
const IS_FLOAT: u64 = 1;
const IS_LITTLE_ENDIAN: u64 = 2;

/// The first chunk of a name, with its header. It is empty if there is none.
fn chunk(file: &View, name: &[u8; 4]) -> Result<View> {
    let mut position = FILE_HEADER_BYTES;
    while position + CHUNK_HEADER_BYTES <= file.len() {
        let end = match big_endian(&file.copy(position + 4..position + CHUNK_HEADER_BYTES)?) {
            UNKNOWN_SIZE => file.len(),
            size => size.saturating_add(position + CHUNK_HEADER_BYTES),
        };
        match file.has(position, name)? {
            true if end > file.len() => return Err(Error::Truncated),
            true => return Ok(file.slice(position..end)),
            false => position = end.min(file.len()),
        }
    }
    Ok(View::default())
}

/// The chunk that gives each packet's size, without the padding that libsndfile leaves in it and Symphonia trips over.
fn packet_table(file: &View, description: &[u8]) -> Result<View> {
    const COUNTS_BYTES: usize = 24;
    let table = chunk(file, b"pakt")?;
    let body = table.slice(CHUNK_HEADER_BYTES..).copy(..)?;
    let Some((counts, numbers)) = body.split_at_checked(COUNTS_BYTES) else { return Ok(table) };
    // A packet has a number for its size and one for its duration, unless the description says them for all.
    let each = [16, 20].into_iter().filter(|&at| description[at..at + 4] == [0; 4]).count();
    let numbers =
        numbers.split_inclusive(|&byte| byte < 0x80).take((big_endian(&counts[..8]) as usize).saturating_mul(each));
    let length = COUNTS_BYTES + numbers.map(<[u8]>::len).sum::<usize>();
    Ok(View::of([&b"pakt"[..], &(length as u64).to_be_bytes(), &body[..length]].concat()))
}

pub(super) fn open(file: &View) -> Result<Box<dyn Stream>> {
    let (description, sound) = (chunk(file, b"desc")?, chunk(file, b"data")?);
    let header = description.slice(CHUNK_HEADER_BYTES..).copy(..32)?;
    if header.len() < 32 || sound.len() == 0 {
        return Err(Error::Truncated);
    }
    let [flags, packet_bytes, channels, bits] = [12, 16, 24, 28].map(|at| big_endian(&header[at..at + 4]));
    let (bytes, is_big_endian) =
        (packet_bytes.checked_div(channels).unwrap_or(0) as usize, flags & IS_LITTLE_ENDIAN == 0);
    let (channels, bits) = (channels as usize, bits as usize);
    let coding = match (&header[8..12], bytes) {
        (b"lpcm", 4 | 8) if flags & IS_FLOAT != 0 => Coding::Float { bytes, big_endian: is_big_endian },
        (b"lpcm", 1..=8) if flags & IS_FLOAT == 0 => Coding::Integer { bytes, big_endian: is_big_endian },
        (b"alaw", _) => Coding::ALaw,
        (b"ulaw", _) => Coding::MuLaw,
        (b"ima4", 34) => Coding::Adpcm { codec: CODEC_ID_ADPCM_IMA_QT, block_bytes: 34 * channels, block_frames: 64 },
        _ => {
            let parts = [
                file.slice(..FILE_HEADER_BYTES),
                description,
                chunk(file, b"kuki")?,
                packet_table(file, &header)?,
                sound,
            ];
            return chain::open(&View::joined(parts), 0);
        }
    };
    let sample_rate = f64::from_bits(big_endian(&header[..8])).round() as u32;
    // A count of edits comes before the samples.
    let sound = sound.slice(CHUNK_HEADER_BYTES + 4..);
    Ok(Box::new(BlockReader::new(sound, &Shape { coding, sample_rate, channels, bits, frames: None })?))
}
