//! A file played through the decoder, with the latency taken off.

use std::path::{Path, PathBuf};

use inlay_core::format::SidecarHeader;
use inlay_core::{Absence, BLOCK_FRAMES, Decoder, Frame, Snapshot, Stems};

use super::sidecar::SidecarFile;
use crate::audio::reader::{Format, Reader};
use crate::error::{Cause, Error, Result};

/// A mix to be opened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mix {
    /// The audio file.
    pub path: PathBuf,
    /// Where its stems are, if they are not in its mark.
    pub sidecar: Option<PathBuf>,
    /// Whether it has been searched for a mark in vain.
    pub(crate) plain: bool,
}

impl Mix {
    /// A mix that carries its own stems.
    pub fn at(path: &Path) -> Self {
        Self { path: path.to_owned(), sidecar: None, plain: false }
    }

    /// The same mix, with its stems taken from `sidecar` if there is one.
    #[must_use]
    pub fn beside(self, sidecar: Option<PathBuf>) -> Self {
        Self { sidecar, ..self }
    }

    /// A sidecar named after the file, as `song.inlay` or `song.mp3.inlay`, if there is one.
    pub fn find_sidecar(&self) -> Option<PathBuf> {
        [self.path.with_added_extension("inlay"), self.path.with_extension("inlay")]
            .into_iter()
            .find(|path| path.is_file())
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(self.path.as_path()).chain(self.sidecar.as_deref())
    }
}

pub(crate) struct StemStream {
    reader: Reader,
    decoder: Decoder,
    /// With the frame of its song that the file starts at.
    sidecar: Option<(SidecarFile, SidecarHeader, i64)>,
    stems: Stems,
    input: Vec<Frame>,
    /// Frames of the file: where the decoder started, what it has been fed, and the next block to be returned.
    origin: u64,
    fed: u64,
    position: u64,
    /// The file's length, once its end has been met.
    length: Option<u64>,
    /// Partials by their position in the file. Whoever does not want them clears this now and then.
    pub(crate) snapshots: Vec<Snapshot>,
    saw_newer_format: bool,
    plain: bool,
}

impl StemStream {
    pub(crate) fn open(mix: &Mix) -> Result<Self> {
        let mut reader = Reader::open(&mix.path)?;
        let sidecar = mix.sidecar.as_deref().map(|path| SidecarFile::open(path, &mut reader)).transpose()?;
        let decoder = Decoder::new(reader.format().sample_rate);
        let stems = Stems::default();
        Ok(Self {
            plain: sidecar.is_none() && (mix.plain || reader.format().lossy),
            reader,
            decoder,
            sidecar,
            stems,
            input: Vec::new(),
            origin: 0,
            fed: 0,
            position: 0,
            length: None,
            snapshots: Vec::new(),
            saw_newer_format: false,
        })
    }

    pub(crate) fn format(&self) -> Format {
        self.reader.format()
    }

    /// Whether there is certainly no mark to look for.
    pub(crate) fn is_plain(&self) -> bool {
        self.plain
    }

    pub(crate) fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Makes the block at `frame`, a multiple of [`BLOCK_FRAMES`], the next one, as it would be had all before it been
    /// played.
    pub(crate) fn seek(&mut self, frame: u64) -> Result<()> {
        self.origin = frame.saturating_sub(3 * self.decoder.latency() as u64);
        (self.fed, self.position, self.length) = (self.origin, frame, None);
        self.decoder.reset();
        self.snapshots.clear();
        self.reader.seek(self.origin)
    }

    /// The next block; `None` after the last.
    pub(crate) fn next(&mut self) -> Result<Option<&Stems>> {
        let latency = self.decoder.latency() as u64;
        while self.fed <= self.position + latency {
            self.input.clear();
            if self.length.is_none() && self.reader.read(BLOCK_FRAMES, &mut self.input)? < BLOCK_FRAMES {
                self.length = Some(self.fed + self.input.len() as u64);
            }
            if self.length.is_some_and(|length| self.position >= length) {
                return Ok(None);
            }
            self.input.resize(
                self.length.map_or(BLOCK_FRAMES, |length| BLOCK_FRAMES.min((length + latency - self.fed) as usize)),
                [0.0; 2],
            );
            match &mut self.sidecar {
                None if self.plain => _ = self.decoder.process_unmarked(&self.input, &mut self.stems),
                None => _ = self.decoder.process(&self.input, &mut self.stems),
                Some((file, header, start)) => {
                    let record = |number: u64, bytes: &mut Vec<u8>| file.record(number, bytes);
                    self.decoder.process_beside(
                        &self.input,
                        header,
                        *start + self.origin as i64,
                        record,
                        &mut self.stems,
                    );
                }
            }
            self.fed += self.input.len() as u64;
            self.saw_newer_format |= self.decoder.absence() == Some(Absence::NewerFormat);
            for mut snapshot in self.stems.snapshots().iter().cloned() {
                if let Some(position) = (snapshot.position + self.origin).checked_sub(latency) {
                    snapshot.position = position;
                    self.snapshots.push(snapshot);
                }
            }
        }
        self.position += self.stems.mix().len() as u64;
        Ok(Some(&self.stems))
    }

    /// The error for a file in which nothing was found.
    pub(crate) fn no_stems(&self) -> Error {
        let cause = match self.format().lossy {
            _ if self.saw_newer_format => Cause::NewerFormat,
            true => Cause::LossyErased,
            false => Cause::NoStems,
        };
        cause.at(self.reader.path())
    }
}
