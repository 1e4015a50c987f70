//! The job of hiding stems in their mix, or of writing them to a sidecar.

mod inputs;
mod mark;
mod proof;
mod session;
mod tracks;

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use inlay_core::encode::{SidecarEncoder, Source};
use inlay_core::{Depth, Label, Strength, Usage};
use inlay_media::{Container, Tags};

use self::inputs::Inputs;
use self::proof::{Proof, Ratio};
use self::session::Session;
use crate::audio::refuse_audio_name;
use crate::audio::writer::container_of;
use crate::decode::mix::Mix;
use crate::decode::passages::describe_passages;
use crate::error::{At, Cause, Result};
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// Under this coherence a master has much that its stems do not explain.
const FULL_COHERENCE: f32 = 0.85;
/// A mark that is less than this far under the music, in decibels, is warned of.
const CLOSE_MARK_DB: f64 = 35.0;
/// A click after digital silence in this much of a song's end has no packet to travel in.
const UNCARRIED_SECONDS: f64 = 0.025;

/// What to encode, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EncodeJob {
    /// Audio files, folders of them, or a `.stem.mp4`.
    pub stems: Vec<PathBuf>,
    /// The marked mix, or the sidecar.
    pub output: PathBuf,
    /// The released mix, which is then what gets marked.
    pub master: Option<PathBuf>,
    /// Writes a sidecar of this many kilobits a second for the master, and leaves that as it is.
    pub sidecar_kbps: Option<f64>,
    /// By default 16 bits, unless an input is deeper.
    pub depth: Option<Depth>,
    /// How loud the mark may be.
    pub strength: Strength,
    /// Whether to transcribe the sources and carry their notes.
    pub notes: bool,
    /// What to do if the output exists.
    pub existing: Existing,
}

impl EncodeJob {
    /// Marks the plain sum of `stems`.
    pub fn new(stems: Vec<PathBuf>, output: PathBuf) -> Self {
        Self {
            stems,
            output,
            master: None,
            sidecar_kbps: None,
            depth: None,
            strength: Strength::default(),
            notes: true,
            existing: Existing::Keep,
        }
    }
}

/// How well one source came back.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SourceReport {
    /// Its name and colour.
    pub label: Label,
    /// Its signal-to-distortion ratio in decibels; `None` if it is silent.
    pub sdr_db: Option<f64>,
    /// Its energy over the mix's.
    pub share: f64,
}

/// What came of an encode, measured by decoding its output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EncodeReport {
    /// In order.
    pub sources: Vec<SourceReport>,
    /// In hertz.
    pub sample_rate: u32,
    /// The mix's length.
    pub frames: u64,
    /// The marked mix's depth and how far the mark is under the music in decibels; `None` for a sidecar.
    pub mark: Option<(Depth, f64)>,
    /// What the bits went to.
    pub usage: Usage,
    /// The gain that kept the mix from clipping: 0 or less.
    pub gain_db: f64,
    /// The time in the master at which the stems start, in seconds.
    pub master_offset: Option<f64>,
    /// Passages, in seconds, where too little could be carried for clean stems.
    pub weak: Vec<Range<f64>>,
    /// All that the user should be warned of, in sentences.
    pub warnings: Vec<String>,
}

/// Runs the job. The output appears only once it has been decoded again and compared with the stems.
pub fn encode(job: &EncodeJob, progress: &Progress) -> Result<EncodeReport> {
    let container = match job.sidecar_kbps {
        None => Some(container_of(&job.output)?),
        Some(_) => refuse_audio_name(&job.output, "inlay").map(|()| None)?,
    };
    let inputs = Inputs::gather(&job.stems, job.master.as_deref(), &job.output)?;
    let (staging, staged) =
        Staging::for_file(&job.output, inputs.all().map(|input| input.path.as_path()), job.existing)?;
    let subject = job.stems.first().unwrap_or(&job.output);
    let split = if inputs.master.is_some() { 0.25 } else { 0.08 };
    let mut session = Session::open(&inputs, subject, container.is_some(), 0.0..split, progress)?;
    session.song.notes = job.notes;
    let mut warnings = input_warnings(&inputs)?;
    let depth =
        job.depth.unwrap_or(if inputs.all().any(|input| input.format.deep) { Depth::Bits24 } else { Depth::Bits16 });
    let (mut proof, usage) = match (job.sidecar_kbps, &inputs.master) {
        (None, _) => mark::write(&session, job, depth, &staged, split)?,
        (Some(kbps), Some(master)) => write_sidecar(&session, kbps, &master.path, (&staged, &job.output), split)?,
        (Some(_), None) => {
            return Err(
                Cause::Unsupported("a sidecar goes beside a mix; name that as the master".into()).at(&job.output)
            );
        }
    };
    let end = session.song.frames as f64 / f64::from(session.song.sample_rate);
    if let Some(passage) = proof.missing.seconds().iter().find(|passage| passage.start < end - UNCARRIED_SECONDS) {
        return Err(Cause::Unproven(passage.start).at(&job.output));
    }
    if let (Some(container), Some(master)) = (container, &inputs.master) {
        warnings.extend(copy_tags(&master.path, &staged, container).at(&job.output)?);
    }
    progress.check(&job.output)?;
    staging.commit()?;
    let source = |(source, ratio): (&Source, &Ratio)| SourceReport {
        label: source.label,
        sdr_db: ratio.decibels(),
        share: source.mean_square / session.song.mean_square,
    };
    let mut report = EncodeReport {
        sources: session.song.sources.iter().zip(&proof.sources).map(source).collect(),
        sample_rate: session.song.sample_rate,
        frames: session.song.frames,
        mark: container.map(|_| (depth, proof.mix.decibels().unwrap_or(0.0))),
        usage,
        gain_db: 20.0 * f64::from(session.gain).log10(),
        master_offset: session.fit.as_ref().map(|fit| fit.offset as f64 / f64::from(session.song.sample_rate)),
        // A sidecar is as clean as the rate that was asked for, everywhere alike.
        weak: if container.is_some() { proof.weak() } else { Vec::new() },
        warnings,
    };
    report.warnings.extend(result_warnings(&report, &session));
    Ok(report)
}

fn input_warnings(inputs: &Inputs) -> Result<Vec<String>> {
    let skipped = |path: &PathBuf| format!("{} is an earlier result, and was not taken as a stem", path.display());
    let mut warnings: Vec<String> = inputs.skipped.iter().map(skipped).collect();
    for input in inputs.sources.iter().flatten() {
        if input.is_marked()? {
            let name = input.path.display();
            warnings.push(format!("the stem {name} is itself a marked mix; if it is this song's, take it out"));
        }
    }
    Ok(warnings)
}

fn result_warnings(report: &EncodeReport, session: &Session<'_>) -> Vec<String> {
    let mut warnings = Vec::new();
    if session.fit.as_ref().is_some_and(|fit| fit.response.coherence < FULL_COHERENCE) {
        warnings.push(
            "the master has much that the stems lack, such as reverb or a missing stem; \
             that goes to whichever source is strongest"
                .into(),
        );
    }
    if report.gain_db < 0.0 {
        warnings
            .push(format!("the mix would have clipped, so everything was turned down by {:.1} dB", -report.gain_db));
    }
    if let Some((Depth::Bits16, under @ ..CLOSE_MARK_DB)) = report.mark {
        warnings
            .push(format!("the mark is only {under:.0} dB under the music; for so quiet a song, 24 bits would help"));
    }
    if !report.weak.is_empty() {
        warnings.push(format!(
            "the mix could not hide enough for clean stems from {}; \
             more bits a sample, a stronger mark or fewer sources would help",
            describe_passages(&report.weak)
        ));
    }
    warnings
}

/// Tags go on a copy, so that a failure cannot harm the audio. Returns a warning if they were lost.
fn copy_tags(master: &Path, staged: &Path, container: Container) -> std::io::Result<Option<String>> {
    let Some(tags) = File::open(master).ok().and_then(Tags::read) else { return Ok(None) };
    let copy = staged.with_file_name("tagged").with_extension(container.extension());
    let tag_copy = || {
        std::fs::copy(staged, &copy)?;
        tags.write(&mut File::options().read(true).write(true).open(&copy)?, container)
    };
    match tag_copy() {
        Ok(()) => std::fs::rename(copy, staged).map(|()| None),
        Err(cause) => Ok(Some(format!("the master's tags could not be carried over: {cause}"))),
    }
}

fn write_sidecar(
    session: &Session<'_>,
    kbps: f64,
    master: &Path,
    (staged, name): (&Path, &Path),
    from: f32,
) -> Result<(Proof, Usage)> {
    let mut encoder = SidecarEncoder::new(session.song.clone(), kbps).at(name)?;
    session.play(from..0.5, |chunk| {
        encoder.survey(&chunk.mix, &chunk.source_slices());
        Ok(())
    })?;
    let mut file = File::create(staged).at(name)?;
    let mut bytes = Vec::new();
    encoder.begin(&mut bytes);
    session.play(0.5..0.85, |chunk| {
        encoder.push(&chunk.mix, &chunk.source_slices(), &mut bytes);
        file.write_all(&std::mem::take(&mut bytes)).at(name)
    })?;

    let mut stream = Mix::at(master).beside(Some(staged.to_owned())).recording().stream()?;
    let mut proof = Proof::new(&session.song);
    session.play(0.85..1.0, |chunk| {
        let blocks = chunk.mix.len().div_ceil(inlay_core::BLOCK_FRAMES);
        proof.expect(chunk);
        for _ in 0..blocks {
            stream.next_block()?.inspect(|stems| proof.hear(stems));
        }
        Ok(())
    })?;
    Ok((proof, stream.decoder().usage()))
}
