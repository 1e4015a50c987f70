//! WAV, RF64 and Wave64. The crates that read WAV refuse streamed files and the careless headers that players take.

use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use super::blocks::{BlockReader, Coding, Shape};
use super::chain;
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::layout::chunks::{self, Family};
use crate::view::View;

const PCM: usize = 0x01;
const MICROSOFT_ADPCM: usize = 0x02;
const FLOAT: usize = 0x03;
const A_LAW: usize = 0x06;
const MU_LAW: usize = 0x07;
const IMA_ADPCM: usize = 0x11;
const GSM: usize = 0x31;
const MPEG_LAYER_2: usize = 0x50;
const MPEG_LAYER_3: usize = 0x55;
const EXTENSIBLE: usize = 0xfffe;
/// The format chunk, up to the code inside an extensible one.
const FORMAT_BYTES: usize = 26;

pub(super) fn open(file: &View, family: Family) -> Result<Box<dyn Stream>> {
    let chunks = chunks::read(file, family)?;
    let sound = chunks::find(&chunks, b"data").ok_or(Error::Truncated)?.clone();
    let header = chunks::find(&chunks, b"fmt ").ok_or_else(|| Error::Damaged("it has no format chunk".into()))?;
    let mut header = header.copy(..FORMAT_BYTES as u64)?;
    header.resize(FORMAT_BYTES, 0);
    let field = |at: usize, size: usize| family.number(&header[at..at + size]) as usize;
    let (channels, sample_rate, block_bytes, bits) = (field(2, 2), field(4, 4) as u32, field(12, 2), field(14, 2));
    let code = if field(0, 2) == EXTENSIBLE { field(24, 2) } else { field(0, 2) };

    // Programs get the block's size wrong in many ways. It is believed only where the bits cannot say the same.
    let bytes = match (bits, block_bytes.checked_div(channels).unwrap_or(0)) {
        (0, bytes) | (17..=24, bytes @ 4) => bytes,
        _ => bits.div_ceil(8),
    };
    // An ADPCM block has a header for each channel, which gives the first frames, and then two samples to a byte.
    let adpcm = |codec, header_bytes: usize, header_frames: usize| {
        let body_bytes = block_bytes.checked_div(channels)?.checked_sub(header_bytes)?;
        Some(Coding::Adpcm { codec, block_bytes, block_frames: header_frames + 2 * body_bytes })
    };
    let big_endian = family.is_big_endian();
    let coding = match (code, bytes) {
        (PCM, 1) => Some(Coding::Unsigned8),
        (PCM, 2..=8) => Some(Coding::Integer { bytes, big_endian }),
        (FLOAT, 4 | 8) => Some(Coding::Float { bytes, big_endian }),
        (PCM | FLOAT, _) => return Err(Error::Damaged(format!("its samples are said to have {bits} bits"))),
        (A_LAW, _) => Some(Coding::ALaw),
        (MU_LAW, _) => Some(Coding::MuLaw),
        (MICROSOFT_ADPCM, _) => adpcm(CODEC_ID_ADPCM_MS, 7, 2),
        (IMA_ADPCM, _) if bits == 4 && (channels == 1 || block_bytes.is_multiple_of(8)) => {
            adpcm(CODEC_ID_ADPCM_IMA_WAV, 4, 1)
        }
        (GSM, _) if channels == 1 => Some(Coding::Gsm { paired: true }),
        (MPEG_LAYER_2 | MPEG_LAYER_3, _) => return chain::open(&sound, 0),
        _ => None,
    };
    let unknown = format!("its samples are in WAV coding {code:#06x}, which Inlay cannot decode; export it as PCM");
    let coding = coding.ok_or(Error::Unsupported(unknown))?;
    let frames = chunks::find(&chunks, b"fact").map(|fact| fact.copy(..4)).transpose()?;
    let shape = Shape { coding, sample_rate, channels, bits, frames: frames.map(|frames| family.number(&frames)) };
    Ok(Box::new(BlockReader::new(sound, &shape)?))
}
