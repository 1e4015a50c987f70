//! What sidecars and model files are made of: a magic word, a version byte, then *records*, each a length, that many
//! bytes and their checksum.

use super::packet::{self, CHECKSUM_BYTES, read_number, write_number};
use crate::error::Malformed;
use crate::format::version::Versions;

/// The start of a file, up to the end of its first record.
pub(crate) fn start_file(magic: &[u8], version: u8, body: Vec<u8>) -> Vec<u8> {
    let mut file = [magic, &[version]].concat();
    write_record(&mut file, body);
    file
}

pub(crate) fn write_record(file: &mut Vec<u8>, mut body: Vec<u8>) {
    let length = body.len() + CHECKSUM_BYTES;
    packet::seal(&mut body, length);
    write_number(file, length as u64);
    file.extend(body);
}

/// The whole length of the record that starts with these bytes, of which seven are enough.
pub fn record_length(start: &[u8]) -> Option<u64> {
    let mut rest = start;
    Some(read_number(&mut rest)? + (start.len() - rest.len()) as u64)
}

pub(crate) fn read_record<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(read_number(bytes)?).ok()?;
    packet::unseal(bytes.split_off(..length)?)
}

/// Takes a file's `magic` and version off the front of `bytes`, and returns what that version stands for.
pub(crate) fn read_version<Meaning: Copy>(
    bytes: &mut &[u8],
    magic: &[u8],
    versions: &Versions<Meaning>,
) -> Result<Meaning, Malformed> {
    *bytes = bytes.strip_prefix(magic).ok_or(Malformed::Foreign)?;
    versions.meaning(*bytes.split_off_first().ok_or(Malformed::Damaged)?)
}
