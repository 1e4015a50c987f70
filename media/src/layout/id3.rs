//! The tags that programs put before and after any kind of audio: ID3v2, ID3v1 and APE.

use crate::error::Result;
use crate::view::{View, little_endian};

pub(crate) const HEADER_BYTES: u64 = 10;
const HAS_FOOTER: u8 = 0x10;
const ID3V1_BYTES: u64 = 128;
const APE_MARKER: &[u8; 8] = b"APETAGEX";
const APE_FOOTER_BYTES: u64 = 32;

/// A number with seven bits to a byte, which cannot be mistaken for the start of an MP3 frame.
pub(crate) fn syncsafe(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7f))
}

/// The length of the ID3v2 tag at `position`, if there is one.
pub(crate) fn length_at(file: &View, position: u64) -> Result<Option<u64>> {
    Ok(match file.copy(position..position + HEADER_BYTES)?[..] {
        [b'I', b'D', b'3', 2..=4, _, flags, ref size @ ..] if size.len() == 4 && size.is_ascii() => {
            Some(syncsafe(size) + if flags & HAS_FOOTER == 0 { HEADER_BYTES } else { 2 * HEADER_BYTES })
        }
        _ => None,
    })
}

/// The length of the tag of any kind at `position`, if there is one.
pub(crate) fn any_length_at(file: &View, position: u64) -> Result<Option<u64>> {
    let start = file.copy(position..position + 24)?;
    match start.strip_prefix(APE_MARKER) {
        Some(fields @ [.., flags]) if fields.len() == 16 => {
            let is_header = flags & 0x20 != 0;
            Ok(Some(APE_FOOTER_BYTES + if is_header { little_endian(&fields[4..8]) } else { 0 }))
        }
        _ if start.starts_with(b"TAG") => Ok(Some(ID3V1_BYTES)),
        _ => length_at(file, position),
    }
}

/// `file` after its ID3v2 tags.
pub(crate) fn after_leading(file: &View) -> Result<View> {
    let mut start = 0;
    while let Some(length) = length_at(file, start)? {
        start += length;
    }
    Ok(file.slice(start..))
}

/// `file` before its APE and ID3v1 tags.
pub(crate) fn before_trailing(file: &View) -> Result<View> {
    let mut end = file.len();
    if end >= ID3V1_BYTES && file.has(end - ID3V1_BYTES, b"TAG")? {
        end -= ID3V1_BYTES;
    }
    if end >= APE_FOOTER_BYTES && file.has(end - APE_FOOTER_BYTES, APE_MARKER)? {
        let footer = file.copy(end - APE_FOOTER_BYTES..end)?;
        let header_bytes = if footer[23] & 0x80 == 0 { 0 } else { APE_FOOTER_BYTES };
        end = end.saturating_sub(little_endian(&footer[12..16]) + header_bytes);
    }
    Ok(file.slice(..end))
}
