//! Writes an audio file at a path. Errors name it.

use std::path::{Path, PathBuf};

use inlay_core::Frame;
use inlay_media::{Bits, Container, Encoding, Tags};

use super::spool::Spool;
use crate::error::{At, Cause, Result};

/// The kind of file that an output's name asks for.
pub(crate) fn container_of(path: &Path) -> Result<Container> {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    Container::from_extension(&extension).ok_or(Cause::UnknownOutput).at(path)
}

/// An [`inlay_media::Writer`] on a file.
pub struct Writer {
    audio: inlay_media::Writer<Spool>,
    /// The name that errors give.
    name: PathBuf,
}

impl Writer {
    /// Creates the file at `path`, of the kind that its extension says. One channel takes the frames' left.
    pub fn create(path: &Path, sample_rate: u32, channels: usize, bits: Bits) -> Result<Self> {
        Self::staged(path, path, sample_rate, channels, bits, &Tags::default())
    }

    /// Writes at `path` what will later be called `name`.
    pub(crate) fn staged(
        path: &Path,
        name: &Path,
        sample_rate: u32,
        channels: usize,
        bits: Bits,
        tags: &Tags,
    ) -> Result<Self> {
        let encoding = Encoding { container: container_of(name)?, sample_rate, channels, bits };
        let audio = inlay_media::Writer::with_tags(Spool::create(path).at(name)?, encoding, tags).at(name)?;
        Ok(Self { audio, name: name.to_owned() })
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// Appends frames. Integer samples are rounded, and clipped at full scale.
    pub fn write(&mut self, frames: &[Frame]) -> Result<()> {
        self.audio.write(frames).at(&self.name)
    }

    /// Completes the file. Returns how many samples were clipped.
    pub fn finish(self) -> Result<u64> {
        self.audio.finish().at(&self.name)
    }
}
