//! A file played through the decoder, with the latency taken off.

use std::sync::Arc;

use inlay_core::{Absence, BLOCK_FRAMES, Decoder, Frame, Snapshot, Stems};
use inlay_media::Format;

use super::audio::Audio;
use super::sidecar::Sidecar;
use super::storage::Storage;
use crate::error::{Error, Fault, Result};

/// After a seek the decoder starts this many of its latencies early, to have found the mark in time.
const PREROLL_LATENCIES: u64 = 3;

/// What a recording's stems are taken from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Carrier {
    /// What is embedded in the audio file or, failing that, its mark.
    Itself,
    Sidecar,
    Nothing,
}

/// A [`Recording`](crate::Recording)'s stems, block by block.
pub struct StemStream {
    audio: Audio,
    decoder: Decoder,
    sidecar: Option<Sidecar>,
    stems: Stems,
    input: Vec<Frame>,
    /// Frames of the file: where the decoder started, what it has been fed, and the next block to be returned.
    origin: u64,
    fed: u64,
    position: u64,
    /// The file's length, once its end has been met.
    length: Option<u64>,
    /// By their position in the file: those of the last block, then those that lie ahead of it.
    snapshots: Vec<Snapshot>,
    saw_newer_format: bool,
    plain: bool,
}

impl StemStream {
    pub(super) fn open(storage: &Arc<dyn Storage>, carrier: Carrier) -> Result<Self> {
        let mut audio = Audio::open(storage)?;
        let sidecar = match carrier {
            Carrier::Itself => Sidecar::inside(storage, &mut audio)?,
            Carrier::Sidecar => Some(Sidecar::beside(storage, &mut audio)?),
            Carrier::Nothing => None,
        };
        Ok(Self {
            plain: sidecar.is_none() && (carrier == Carrier::Nothing || audio.format().lossy),
            decoder: Decoder::new(audio.format().sample_rate),
            audio,
            sidecar,
            stems: Stems::default(),
            input: Vec::new(),
            origin: 0,
            fed: 0,
            position: 0,
            length: None,
            snapshots: Vec::new(),
            saw_newer_format: false,
        })
    }

    /// What the file says about itself.
    pub fn format(&self) -> Format {
        self.audio.format()
    }

    /// Whether there is certainly no mark to look for.
    pub(super) fn is_plain(&self) -> bool {
        self.plain
    }

    /// The decoder, for what it has found so far.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// The frame of the file that the next block starts at.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The partials and notes of the instants in the last block, by their position in the file. The file's final
    /// block also has those at its very end.
    pub fn snapshots(&self) -> impl Iterator<Item = &Snapshot> {
        let is_final = self.length == Some(self.position);
        self.snapshots.iter().filter(move |snapshot| is_final || snapshot.position < self.position)
    }

    /// Makes the block at `frame`, a multiple of [`BLOCK_FRAMES`], the next one, as it would be had all before it been
    /// played.
    pub(super) fn seek(&mut self, frame: u64) -> Result<()> {
        self.origin = frame.saturating_sub(PREROLL_LATENCIES * self.decoder.latency() as u64);
        (self.fed, self.position, self.length) = (self.origin, frame, None);
        self.decoder.reset();
        self.snapshots.clear();
        self.audio.seek(self.origin)
    }

    /// The next block; `None` after the last.
    pub fn next_block(&mut self) -> Result<Option<&Stems>> {
        let latency = self.decoder.latency() as u64;
        while self.fed <= self.position + latency {
            self.input.clear();
            if self.length.is_none() && self.audio.read(BLOCK_FRAMES, &mut self.input)? < BLOCK_FRAMES {
                self.length = Some(self.fed + self.input.len() as u64);
            }
            if self.length.is_some_and(|length| self.position >= length) {
                return Ok(None);
            }
            // Silence pushes the end of the file out of the decoder.
            let left = self.length.map_or(u64::MAX, |length| length + latency - self.fed);
            self.input.resize(left.min(BLOCK_FRAMES as u64) as usize, [0.0; 2]);
            self.decode_input();
        }
        self.snapshots.retain(|snapshot| snapshot.position >= self.position);
        self.position += self.stems.mix().len() as u64;
        Ok(Some(&self.stems))
    }

    fn decode_input(&mut self) {
        match &mut self.sidecar {
            None if self.plain => self.decoder.process_unmarked(&self.input, &mut self.stems),
            None => self.decoder.process(&self.input, &mut self.stems),
            Some(Sidecar { records, header, start }) => {
                let origin = *start + self.origin as i64;
                let record = |number: u64, bytes: &mut Vec<u8>| records.read(number, bytes);
                self.decoder.process_beside(&self.input, header, origin, record, &mut self.stems)
            }
        };
        self.fed += self.input.len() as u64;
        self.saw_newer_format |= self.decoder.absence() == Some(Absence::NewerFormat);
        for mut snapshot in self.stems.snapshots().iter().cloned() {
            if let Some(position) = (snapshot.position + self.origin).checked_sub(self.decoder.latency() as u64) {
                snapshot.position = position;
                self.snapshots.push(snapshot);
            }
        }
    }

    /// The error for a file in which nothing has been found.
    pub fn no_stems(&self) -> Error {
        self.audio.blame(match self.format().lossy {
            _ if self.saw_newer_format => Fault::NewerFormat,
            true => Fault::LossyErased,
            false => Fault::NoStems,
        })
    }
}
