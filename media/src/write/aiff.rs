//! The header of an AIFF file.

use crate::error::{Error, Result};
use crate::format::Encoding;

/// The bytes between the file's size and its samples.
const FORM_BYTES: u64 = 46;
const EXPONENT_BIAS: u16 = 16_383;

/// All that comes before the samples. `trailer_bytes` of metadata will follow them.
pub(super) fn header(encoding: Encoding, frames: u64, trailer_bytes: usize) -> Result<Vec<u8>> {
    let Encoding { sample_rate, channels, bits, .. } = encoding;
    let data = frames * (channels * bits.bytes()) as u64;
    let form = u32::try_from(FORM_BYTES + data.next_multiple_of(2) + trailer_bytes as u64)
        .map_err(|_| Error::Unsupported("AIFF cannot hold more than 4 GiB; write WAV or FLAC".into()))?;
    // The rate is an 80-bit float: a biased exponent, then a mantissa with its leading one.
    let exponent = sample_rate.ilog2();
    let fields: [&[u8]; 11] = [
        b"FORM",
        &form.to_be_bytes(),
        b"AIFFCOMM\0\0\0\x12",
        &(channels as u16).to_be_bytes(),
        &(frames as u32).to_be_bytes(),
        &(8 * bits.bytes() as u16).to_be_bytes(),
        &(EXPONENT_BIAS + exponent as u16).to_be_bytes(),
        &(u64::from(sample_rate) << (63 - exponent)).to_be_bytes(),
        b"SSND",
        &(data as u32 + 8).to_be_bytes(),
        &[0; 8],
    ];
    Ok(fields.concat())
}
