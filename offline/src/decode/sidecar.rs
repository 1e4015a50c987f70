//! A sidecar on disk, lined up with the mix beside it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use inlay_core::Malformed;
use inlay_core::format::{Fingerprint, SidecarHeader, record_length};

use crate::audio::reader::{Reader, open_file};
use crate::error::{At, Cause, Result};

/// Decoders of lossy formats disagree about where a song starts by a few of their frames: well within this.
const SLACK_FRAMES: u64 = 8192;
/// No encoder writes a longer record.
const LONGEST_RECORD: u64 = 64 << 20;

pub(super) struct SidecarFile {
    file: File,
    /// Where each record starts, and where the last one ends.
    offsets: Vec<u64>,
}

impl SidecarFile {
    /// Also returns the header, and the frame of the sidecar's song that `mix` starts at. Leaves `mix` at its start.
    pub(super) fn open(path: &Path, mix: &mut Reader) -> Result<(Self, SidecarHeader, i64)> {
        let mut sidecar = Self { file: open_file(path).at(path)?, offsets: Vec::new() };
        let length = sidecar.file.metadata().at(path)?.len();
        let mut bytes = Vec::new();
        sidecar.read(0, SidecarHeader::MOST_BYTES as u64, &mut bytes).at(path)?;
        let (header, start) = SidecarHeader::read(&bytes).map_err(Cause::Sidecar).at(path)?;
        let mut offset = start as u64;
        sidecar.offsets.push(offset);
        for _ in 0..header.records() {
            sidecar.read(offset, 7, &mut bytes).at(path)?;
            offset += record_length(&bytes)
                .filter(|&size| size < LONGEST_RECORD && offset + size <= length)
                .ok_or(Cause::Sidecar(Malformed::Damaged))
                .at(path)?;
            sidecar.offsets.push(offset);
        }

        let (position, mut frames) = (header.fingerprint.position, Vec::new());
        let from = position.saturating_sub(SLACK_FRAMES);
        mix.seek(from)?;
        mix.read(2 * SLACK_FRAMES as usize + Fingerprint::FRAMES, &mut frames)?;
        mix.seek(0)?;
        let found = header
            .fingerprint
            .find(&frames, (position - from) as usize)
            .filter(|_| mix.format().sample_rate == header.sample_rate);
        let found = found.ok_or(Cause::WrongSidecar).at(path)?;
        Ok((sidecar, header, (position - from) as i64 - found as i64))
    }

    fn read(&mut self, offset: u64, length: u64, bytes: &mut Vec<u8>) -> std::io::Result<()> {
        bytes.clear();
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.by_ref().take(length).read_to_end(bytes).map(drop)
    }

    /// A record that cannot be read comes back empty or short, and its passage then counts as damaged.
    pub(super) fn record(&mut self, number: u64, bytes: &mut Vec<u8>) {
        bytes.clear();
        if let Some(&[start, end]) = self.offsets.get(number as usize..number as usize + 2) {
            let _ = self.read(start, end - start, bytes);
        }
    }
}
