//! The jobs that write and play model files.

use std::io::Read;
use std::path::{Path, PathBuf};

use inlay_core::{Clip, LOUDNESS_EXPONENT, MOST_MODEL_FRAMES, ModelKind, Motion, Unsuitable};

use crate::audio::reader::{Reader, open_file};
use crate::audio::writer::{Container, Writer};
use crate::decode::stems::{Export, Exported};
use crate::error::{At, Cause, Result};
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

/// Returns the kilobits a second that the file took, and whether the sound suits the model.
///
/// A fit cannot be interrupted, so a cancel leaves it to finish on a thread of its own, and drops its result.
pub fn encode_model(job: &ModelJob, progress: &Progress) -> Result<(f64, bool)> {
    let mut reader = Reader::open(&job.audio)?;
    let ((staging, staged), format) =
        (Staging::for_file(&job.output, [job.audio.as_path()], job.existing)?, reader.format());
    if format.frames.is_some_and(|frames| frames > MOST_MODEL_FRAMES as u64) {
        return Err(Unsuitable::Long { most_seconds: MOST_MODEL_FRAMES as u32 / format.sample_rate }).at(&job.audio);
    }
    let mut clip = Clip { sample_rate: format.sample_rate, stereo: format.channels == 2, frames: Vec::new() };
    let seconds = reader.read(MOST_MODEL_FRAMES + 1, &mut clip.frames)? as f64 / f64::from(format.sample_rate);
    let ModelJob { kind, kbps, exponent, .. } = *job;
    let fitting = std::thread::spawn(move || inlay_core::encode_model(&clip, kind, kbps, exponent));
    while !fitting.is_finished() {
        progress.check(&job.output)?;
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let file = fitting.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).at(&job.audio)?;
    std::fs::write(staged, &file.bytes).at(&job.output)?;
    staging.commit()?;
    Ok((file.bytes.len() as f64 / 125.0 / seconds, file.suitable))
}

/// Plays a model file into an audio file.
pub fn decode_model(
    file: &Path,
    motion: Motion,
    output: &Path,
    export: Export,
    progress: &Progress,
) -> Result<Exported> {
    let (bits, mut bytes) = (export.bits.unwrap_or(Container::of(output)?.deepest()), Vec::new());
    open_file(file).at(file)?.take(MOST_BYTES).read_to_end(&mut bytes).at(file)?;
    let (staging, staged) = Staging::for_file(output, [file], export.existing)?;
    let clip = inlay_core::decode_model(&bytes, motion).map_err(Cause::Model).at(file)?;
    let mut writer = Writer::staged(&staged, output, clip.sample_rate, 1 + usize::from(clip.stereo), bits)?;
    clip.frames.chunks(1 << 14).try_for_each(|frames| progress.check(output).and_then(|()| writer.write(frames)))?;
    let clipped = writer.finish()?;
    Ok(Exported { files: staging.commit()?, clipped, damaged: Vec::new(), not_retuned: Vec::new() })
}
