//! The audio files that a job writes: how, side by side on threads of their own, and what came of them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use inlay_core::Frame;
use inlay_core::dsp::Decibels;
use inlay_media::{Bits, Container, Tags};

use crate::audio::queue::QueuedWriter;
use crate::audio::tags_of;
use crate::audio::writer::{Writer, container_of};
use crate::error::Result;
use crate::staging::{Existing, Staging};

/// How audio is to be written.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// For files in a folder. A single file's name says its own.
    pub container: Container,
    /// By default the deepest that the container has. A lossy container has no use for it.
    pub bits: Option<Bits>,
    /// What to do if an output exists.
    pub existing: Existing,
}

/// What an export wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The files.
    pub files: Vec<PathBuf>,
    /// Samples that were too loud for an integer format.
    pub clipped: u64,
    /// The most that a remix was turned down by, so that an integer format would not clip it: 0 or more.
    pub limited: Decibels,
    /// How far the highest sample of a float file lies above full scale: 0 or more.
    pub above_full_scale: Decibels,
    /// Passages of the mix, in seconds, that have sound but no stems.
    pub damaged: Vec<Range<f64>>,
    /// Sources that were to be retuned, but have no such notes.
    pub not_retuned: Vec<usize>,
}

/// Audio files of one rate and width that appear together, or not at all.
pub(crate) struct Outputs {
    /// Before `staging`, so that each is closed before its folder is removed.
    files: Vec<Output>,
    staging: Staging,
    export: Export,
    sample_rate: u32,
    channels: usize,
    tags: Tags,
    /// The highest sample that has been kept as it is, but at least full scale.
    peak: f32,
}

struct Output {
    staged: PathBuf,
    target: PathBuf,
    writer: Option<QueuedWriter>,
}

impl Outputs {
    /// For files in `folder`. They may not replace any of the `inputs`, and they get the first one's credits.
    pub(crate) fn in_folder<'a>(
        folder: &Path,
        inputs: impl IntoIterator<Item = &'a Path>,
        export: Export,
        sample_rate: u32,
        channels: usize,
    ) -> Result<Self> {
        let mut inputs = inputs.into_iter().peekable();
        let tags = inputs.peek().map(|first| tags_of(first).credits()).unwrap_or_default();
        let staging = Staging::in_folder(folder, inputs, export.existing)?;
        Ok(Self { files: Vec::new(), staging, export, sample_rate, channels, tags, peak: 1.0 })
    }

    /// For the one file `target`, which is number 0.
    pub(crate) fn one_file<'a>(
        target: &Path,
        inputs: impl IntoIterator<Item = &'a Path>,
        mut export: Export,
        sample_rate: u32,
        channels: usize,
    ) -> Result<Self> {
        export.container = container_of(target)?;
        let mut outputs = Self::in_folder(target.parent().unwrap_or(target), inputs, export, sample_rate, channels)?;
        outputs.claim(target.to_owned())?;
        outputs.write(0, &[])?;
        Ok(outputs)
    }

    /// Claims a file and returns its number. If nothing is written to it, an old file of that name is removed.
    pub(crate) fn claim(&mut self, target: PathBuf) -> Result<usize> {
        self.files.push(Output { staged: self.staging.add(&target)?, target, writer: None });
        Ok(self.files.len() - 1)
    }

    fn bits(&self) -> Bits {
        self.export.bits.unwrap_or(self.export.container.deepest())
    }

    /// Whether the files have no room above full scale.
    pub(crate) fn would_clip(&self) -> bool {
        self.bits() != Bits::Float || self.export.container.is_lossy()
    }

    pub(crate) fn write(&mut self, number: usize, frames: &[Frame]) -> Result<()> {
        if !self.would_clip() {
            self.peak = frames.as_flattened().iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
        let bits = self.bits();
        let Output { staged, target, writer } = &mut self.files[number];
        if writer.is_none() {
            *writer = Some(QueuedWriter::new(Writer::staged(
                staged,
                target,
                self.sample_rate,
                self.channels,
                bits,
                &self.tags,
            )?)?);
        }
        writer.as_mut().map_or(Ok(()), |writer| writer.write(frames))
    }

    pub(crate) fn commit(mut self) -> Result<Exported> {
        let writers = self.files.iter_mut().filter_map(|file| file.writer.as_mut());
        let clipped = writers.map(QueuedWriter::finish).sum::<Result<u64>>()?;
        let above_full_scale = Decibels::of_amplitude(self.peak);
        Ok(Exported { files: self.staging.commit()?, clipped, above_full_scale, ..Exported::default() })
    }
}
