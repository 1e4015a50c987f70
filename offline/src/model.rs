//! The jobs that write and play model files.

use std::io::Read;
use std::path::{Path, PathBuf};

use inlay_core::dsp::LOUDNESS_EXPONENT;
use inlay_core::models::{self, Clip, MOST_MODEL_FRAMES};
use inlay_core::{ModelKind, Motion, Unsuitable};

use crate::audio::reader::{Reader, open_file};
use crate::audio::refuse_audio_name;
use crate::error::{At, Cause, Result};
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// The longest sound at the highest rate takes less than this.
const MOST_BYTES: u64 = 32 << 20;

/// What to model, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelJob {
    /// The sound.
    pub audio: PathBuf,
    /// The model file.
    pub output: PathBuf,
    /// The model.
    pub kind: ModelKind,
    /// The most kilobits a second.
    pub kbps: f64,
    /// That of the loudness measure.
    pub exponent: f32,
    /// What to do if the output exists.
    pub existing: Existing,
}

impl ModelJob {
    /// With the usual exponent, and replacing nothing.
    pub fn new(audio: PathBuf, output: PathBuf, kind: ModelKind, kbps: f64) -> Self {
        Self { audio, output, kind, kbps, exponent: LOUDNESS_EXPONENT, existing: Existing::Keep }
    }
}

/// What came of modelling a sound.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ModelReport {
    /// The kilobits a second that the file took.
    pub kbps: f64,
    /// False if the sound is not of the kind that the model describes, so that it will not come back like itself.
    pub suitable: bool,
}

/// Writes a model file.
///
/// A fit cannot be interrupted, so a cancel leaves it to finish on a thread of its own, and drops its result.
pub fn encode_model(job: &ModelJob, progress: &Progress) -> Result<ModelReport> {
    refuse_audio_name(&job.output, "model")?;
    let mut reader = Reader::open(&job.audio)?;
    let (staging, staged) = Staging::for_file(&job.output, [job.audio.as_path()], job.existing)?;
    let format = reader.format();
    if format.frames.is_some_and(|frames| frames > MOST_MODEL_FRAMES as u64) {
        return Err(Unsuitable::Long { most_seconds: MOST_MODEL_FRAMES as u32 / format.sample_rate }).at(&job.audio);
    }
    let mut clip = Clip { sample_rate: format.sample_rate, stereo: format.channels == 2, frames: Vec::new() };
    let seconds = reader.read(MOST_MODEL_FRAMES + 1, &mut clip.frames)? as f64 / f64::from(format.sample_rate);
    let ModelJob { kind, kbps, exponent, .. } = *job;
    let fitting = std::thread::spawn(move || models::encode_model(&clip, kind, kbps, exponent));
    while !fitting.is_finished() {
        progress.check(&job.output)?;
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let file = fitting.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).at(&job.audio)?;
    std::fs::write(staged, &file.bytes).at(&job.output)?;
    staging.commit()?;
    Ok(ModelReport { kbps: file.bytes.len() as f64 / 125.0 / seconds, suitable: file.suitable })
}

/// Plays a model file into an audio file.
pub fn decode_model(
    file: &Path,
    motion: Motion,
    output: &Path,
    export: Export,
    progress: &Progress,
) -> Result<Exported> {
    let mut bytes = Vec::new();
    open_file(file).at(file)?.take(MOST_BYTES).read_to_end(&mut bytes).at(file)?;
    let clip = models::decode_model(&bytes, motion).map_err(Cause::Model).at(file)?;
    let mut outputs = Outputs::one_file(output, [file], export, clip.sample_rate, 1 + usize::from(clip.stereo))?;
    clip.frames
        .chunks(1 << 14)
        .try_for_each(|frames| progress.check(output).and_then(|()| outputs.write(0, frames)))?;
    outputs.commit()
}
