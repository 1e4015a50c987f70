//! AIFF and AIFF-C, with the careless sizes that players take.

use symphonia::core::codecs::audio::well_known::CODEC_ID_ADPCM_IMA_QT;

use super::blocks::{BlockReader, Coding, Shape};
use crate::error::{Error, Result};
use crate::layout::chunks::{self, Family};
use crate::view::{View, big_endian};

pub(super) fn open(file: &View) -> Result<BlockReader> {
    let chunks = chunks::read(file, Family::Aiff)?;
    let sound = chunks::find(&chunks, b"SSND").ok_or(Error::Truncated)?;
    let header = chunks::find(&chunks, b"COMM").filter(|header| header.len() >= 18);
    let header = header.ok_or_else(|| Error::Damaged("it has no format chunk".into()))?.copy(..22)?;
    let (channels, bits) = (big_endian(&header[..2]) as usize, big_endian(&header[6..8]) as usize);

    let mut compression = header[18..].first_chunk().copied().unwrap_or(*b"none");
    compression.make_ascii_lowercase();
    let integer = |bytes: usize, big_endian: bool| Coding::Integer { bytes, big_endian };
    let coding = match if file.has(8, b"AIFC")? { &compression } else { b"none" } {
        b"none" | b"twos" | b"sowt" if !(1..=64).contains(&bits) => {
            return Err(Error::Damaged(format!("its samples are said to have {bits} bits")));
        }
        b"none" | b"twos" => integer(bits.div_ceil(8), true),
        b"sowt" => integer(bits.div_ceil(8), false),
        b"in24" => integer(3, true),
        b"in32" => integer(4, true),
        b"42ni" => integer(3, false),
        b"23ni" => integer(4, false),
        b"raw " => Coding::Unsigned8,
        b"fl32" => Coding::Float { bytes: 4, big_endian: true },
        b"fl64" => Coding::Float { bytes: 8, big_endian: true },
        b"alaw" => Coding::ALaw,
        b"ulaw" => Coding::MuLaw,
        b"gsm " if channels == 1 => Coding::Gsm { paired: false },
        b"ima4" => Coding::Adpcm { codec: CODEC_ID_ADPCM_IMA_QT, block_bytes: 34 * channels, block_frames: 64 },
        other => {
            let name = other.escape_ascii();
            let unknown =
                format!("its samples are in AIFF coding \"{name}\", which Inlay cannot decode; export it as PCM");
            return Err(Error::Unsupported(unknown));
        }
    };
    // QuickTime says 16 bits whatever it has written.
    let bits = if let Coding::Integer { bytes, .. } | Coding::Float { bytes, .. } = coding { 8 * bytes } else { bits };
    let shape =
        Shape { coding, sample_rate: extended_float(&header[8..18]).round() as u32, channels, bits, frames: None };
    let offset = big_endian(&sound.copy(..4)?);
    BlockReader::new(sound.slice(8 + offset..), &shape)
}

/// An 80-bit float: a biased exponent, then a mantissa with its leading one. A negative one comes out infinite.
fn extended_float(bytes: &[u8]) -> f64 {
    const EXPONENT_BIAS: i32 = 16_383;
    big_endian(&bytes[2..]) as f64 * 2f64.powi(big_endian(&bytes[..2]) as i32 - EXPONENT_BIAS - 63)
}
