//! A sidecar, lined up with its mix. It is a file beside the mix, or is embedded in it.

use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use inlay_core::Malformed;
use inlay_core::format::{Fingerprint, SidecarHeader, record_length};
use inlay_media::Input;

use super::audio::Audio;
use super::storage::{Part, Storage};
use crate::error::{Error, Fault, Result};

/// Decoders of lossy formats disagree about where a song starts by a few of their frames: well within this.
const SLACK_FRAMES: u64 = 8192;
/// No encoder writes a longer record.
const LONGEST_RECORD: u64 = 64 << 20;
/// A record's length is told by this many of its first bytes, at most.
const LENGTH_BYTES: u64 = 7;

pub(super) struct Sidecar {
    pub(super) records: Records,
    pub(super) header: SidecarHeader,
    /// The frame of the sidecar's song that the mix starts at.
    pub(super) start: i64,
}

impl Sidecar {
    /// Opens the file beside `mix`, and leaves `mix` at its start.
    pub(super) fn beside(storage: &Arc<dyn Storage>, mix: &mut Audio) -> Result<Self> {
        let blame = |fault: Fault| storage.blame(Part::Sidecar, fault);
        Self::open(storage.open(Part::Sidecar).map_err(|error| blame(error.into()))?, mix, blame)
    }

    /// Opens the one inside `mix`, if there is one, and leaves `mix` at its start.
    pub(super) fn inside(storage: &Arc<dyn Storage>, mix: &mut Audio) -> Result<Option<Self>> {
        let blame = |fault: Fault| {
            let why = match fault {
                Fault::WrongSidecar => "its audio has been changed since they were put there".to_owned(),
                Fault::Sidecar(how) => how.to_string(),
                other => other.to_string(),
            };
            storage.blame(Part::Audio, Fault::Embedded(why))
        };
        let file = storage.open(Part::Audio).and_then(inlay_media::embedded).map_err(|error| mix.blame(error))?;
        file.map(|file| Self::open(file, mix, blame)).transpose()
    }

    fn open(file: Box<dyn Input>, mix: &mut Audio, blame: impl Fn(Fault) -> Error) -> Result<Self> {
        let (header, records) = Records::list(file).map_err(&blame)?;
        let from = header.fingerprint.position.saturating_sub(SLACK_FRAMES);
        let expected = header.fingerprint.position - from;
        let mut frames = Vec::new();
        mix.seek(from)?;
        mix.read(2 * SLACK_FRAMES as usize + Fingerprint::FRAMES, &mut frames)?;
        mix.seek(0)?;
        match header.fingerprint.find(&frames, expected as usize) {
            Some(found) if mix.format().sample_rate == header.sample_rate => {
                Ok(Self { records, header, start: expected as i64 - found as i64 })
            }
            _ => Err(blame(Fault::WrongSidecar)),
        }
    }
}

pub(super) struct Records {
    file: Box<dyn Input>,
    /// Where each record starts, and where the last one ends.
    offsets: Vec<u64>,
}

impl Records {
    /// Reads the header, and finds the records after it.
    fn list(mut file: Box<dyn Input>) -> std::result::Result<(SidecarHeader, Self), Fault> {
        let length = file.seek(SeekFrom::End(0))?;
        let (mut records, mut bytes) = (Self { file, offsets: Vec::new() }, Vec::new());
        records.read_at(0, SidecarHeader::MOST_BYTES as u64, &mut bytes)?;
        let (header, start) = SidecarHeader::read(&bytes)?;
        let mut offset = start as u64;
        records.offsets.push(offset);
        for _ in 0..header.records() {
            records.read_at(offset, LENGTH_BYTES, &mut bytes)?;
            let size = record_length(&bytes).filter(|&size| size < LONGEST_RECORD && offset + size <= length);
            offset += size.ok_or(Malformed::Damaged)?;
            records.offsets.push(offset);
        }
        Ok((header, records))
    }

    fn read_at(&mut self, offset: u64, length: u64, bytes: &mut Vec<u8>) -> std::io::Result<()> {
        bytes.clear();
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.by_ref().take(length).read_to_end(bytes).map(drop)
    }

    /// A record that cannot be read comes back empty or short, and its passage then counts as damaged.
    pub(super) fn read(&mut self, number: u64, bytes: &mut Vec<u8>) {
        bytes.clear();
        if let Some(&[start, end]) = self.offsets.get(number as usize..number as usize + 2) {
            let _ = self.read_at(start, end - start, bytes);
        }
    }
}
