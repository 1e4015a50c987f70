//! The job of hiding stems in their mix, embedding them in a lossy file, or writing them to a sidecar.

mod delivery;
mod findings;
mod mark;
mod proof;
mod quality;
mod session;
mod sidecar;
mod tracks;

use std::ops::Range;
use std::path::{Path, PathBuf};

use inlay_core::encode::Source;
use inlay_core::{Depth, Label, Strength, Usage};

use self::delivery::Delivery;
pub use self::findings::{Findings, FoundSource, survey};
pub use self::quality::Quality;
use self::session::Session;
use crate::audio::tags_of;
use crate::decode::passages::describe_passages;
use crate::error::{Cause, Result};
use crate::inputs::{Group, Inputs, Request};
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
    /// Audio files, folders or zips of them, or a `.stem.mp4`.
    pub stems: Vec<PathBuf>,
    /// Gathers many tracks into few sources.
    pub groups: Vec<Group>,
    /// Takes each file as a stem that starts with the song: no split pairs are joined, no time stamps are followed, and
    /// no mixdown is left out.
    pub as_is: bool,
    /// The marked mix, the lossy file, or the sidecar.
    pub output: PathBuf,
    /// The released mix, which is then what gets marked.
    pub master: Option<PathBuf>,
    /// Writes a sidecar of this many kilobits a second for the master, and leaves that as it is.
    pub sidecar_kbps: Option<f64>,
    /// Writes an MP3, M4A, Ogg or Opus file with stems of this many kilobits a second inside it. A master of that kind
    /// is copied as it is. Any other lossless master, or the stems' sum, is first coded as the output's name says.
    pub embedded_kbps: Option<f64>,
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
            groups: Vec::new(),
            as_is: false,
            output,
            master: None,
            sidecar_kbps: None,
            embedded_kbps: None,
            depth: None,
            strength: Strength::default(),
            notes: true,
            existing: Existing::Keep,
        }
    }

    fn gather(&self, progress: &Progress) -> Result<Inputs> {
        let Self { stems, groups, as_is, master, output, .. } = self;
        Inputs::gather(&Request { stems, groups, as_is: *as_is, master: master.as_deref(), output }, progress)
    }

    /// The file that errors about the whole song name.
    fn subject(&self) -> &Path {
        self.stems.first().unwrap_or(&self.output)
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
    /// How far its error lies under it in a typical audible band, in decibels. Unlike the SDR, this tells how it sounds
    /// alone.
    pub solo_db: Option<f64>,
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
    /// The marked mix's depth and how far the mark is under the music in decibels; `None` if there is no mark.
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
    let delivery = Delivery::of(job)?;
    let mut inputs = job.gather(progress)?;
    encode_inputs(job, delivery, &mut inputs, progress).map_err(|error| inputs.rename(error))
}

fn encode_inputs(
    job: &EncodeJob,
    delivery: Delivery,
    inputs: &mut Inputs,
    progress: &Progress,
) -> Result<EncodeReport> {
    inputs.check_count(job.stems.last().unwrap_or(&job.output))?;
    let protected = inputs.all().map(|input| &input.path).chain(&inputs.left_out).map(PathBuf::as_path);
    let (staging, staged) = Staging::for_file(&job.output, protected, job.existing)?;
    let mut warnings = findings::warnings(inputs)?;
    let (coding_gain, start) = delivery.prepare_master(job, inputs, &staging, progress)?;

    let split = start + if inputs.master.is_some() { 0.25 } else { 0.08 };
    let is_marked = matches!(delivery, Delivery::Mark(_));
    let mut session = Session::open(inputs, job.subject(), is_marked, start..split, progress)?;
    session.song.notes = job.notes;
    let depth =
        job.depth.unwrap_or(if inputs.all().any(|input| input.format.deep) { Depth::Bits24 } else { Depth::Bits16 });
    let (mut proof, usage) = match (delivery, &inputs.master) {
        (Delivery::Mark(container), master) => {
            let tags = master.as_ref().map(|master| tags_of(&master.path)).unwrap_or_default();
            let lost = tags.lost_in(container).join(", ");
            warnings.extend((!lost.is_empty()).then(|| format!("of the master's metadata, this was not kept: {lost}")));
            mark::write(&session, job, depth, &tags, &staged, split)?
        }
        (Delivery::Sidecar { kbps }, Some(master)) => {
            sidecar::write_beside(&session, kbps, &master.path, &staged, &job.output, split)?
        }
        (Delivery::Embedded { kbps, .. }, Some(master)) => {
            sidecar::write_inside(&session, kbps, &master.path, &staged, &job.output, split)?
        }
        (_, None) => {
            return Err(
                Cause::Unsupported("a sidecar goes beside a mix; name that as the master".into()).at(&job.output)
            );
        }
    };
    let end = session.song.frames as f64 / f64::from(session.song.sample_rate);
    if let Some(passage) = proof.missing.seconds().iter().find(|passage| passage.start < end - UNCARRIED_SECONDS) {
        return Err(Cause::Unproven(passage.start).at(&job.output));
    }
    progress.check(&job.output)?;
    staging.commit()?;
    let source = |(index, source): (usize, &Source)| SourceReport {
        label: source.label,
        sdr_db: proof.sources[index].decibels(),
        solo_db: proof.solos[index].ratio().map(|ratio| ratio.0.into()),
        share: source.mean_square / session.song.mean_square,
    };
    let mut report = EncodeReport {
        sources: session.song.sources.iter().enumerate().map(source).collect(),
        sample_rate: session.song.sample_rate,
        frames: session.song.frames,
        mark: is_marked.then(|| (depth, proof.mix.decibels().unwrap_or(0.0))),
        usage,
        gain_db: 20.0 * f64::from(session.gain * coding_gain).log10(),
        master_offset: session.fit.as_ref().map(|fit| fit.offset as f64 / f64::from(session.song.sample_rate)),
        // A sidecar is as clean as the rate that was asked for, everywhere alike.
        weak: if is_marked { proof.weak() } else { Vec::new() },
        warnings,
    };
    report.warnings.extend(result_warnings(&report, &session));
    report.warnings.extend(quality::warning(&report, job));
    Ok(report)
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
