//! Renders a mix through the listener's controls, to a file.

use std::ops::Range;
use std::path::{Path, PathBuf};

use inlay_core::analyse::Chart;
use inlay_core::dsp::{Decibels, Limiter};
use inlay_core::{Controls, Frame, Label};
use inlay_deck::Remix;

use super::mix::Mix;
use super::{identify, identify_any};
use crate::chart::chart_in_stage;
use crate::error::{Cause, Error, Result};
use crate::export::{Export, Exported, Outputs};
use crate::names::file_names;
use crate::progress::Progress;

/// The limiter starts to turn down this long before a peak. Longer distorts the bass less, and dulls attacks.
const LOOKAHEAD_SECONDS: f32 = 0.003;
/// The share of a job with a click that goes to finding the beats.
const CHART_SHARE: f32 = 0.4;

/// A remix, the part of the song to make it of, and what to play along with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemixJob {
    /// Any recording, marked or not.
    pub mix: Mix,
    /// What to do to it.
    pub controls: Controls,
    /// The audio file to write.
    pub output: PathBuf,
    /// How to write it.
    pub export: Export,
    /// Where to start, in seconds of the song as it is.
    pub from: Option<f64>,
    /// Where to end.
    pub to: Option<f64>,
    /// Adds a click on each beat.
    pub click: bool,
    /// Beats to count before the first. The file grows by what does not fit before that.
    pub count_in: u32,
}

impl RemixJob {
    /// Of the whole song, with no click, replacing nothing.
    pub fn new(mix: Mix, controls: Controls, output: PathBuf) -> Self {
        Self { mix, controls, output, export: Export::default(), from: None, to: None, click: false, count_in: 0 }
    }

    fn refusal(&self, reason: impl Into<String>) -> Error {
        Cause::Unsupported(reason.into()).at(&self.mix.path)
    }

    fn passage(&self) -> Result<Range<f64>> {
        match (self.from.unwrap_or(0.0), self.to.unwrap_or(f64::INFINITY)) {
            (from, to) if (0.0..to).contains(&from) => Ok(from..to),
            (from, to) => Err(self.refusal(format!("there is nothing from {from} s to {to} s; start before the end"))),
        }
    }

    fn needs_beats(&self) -> bool {
        self.click || self.count_in > 0
    }

    /// The song's chart, if its beats are needed.
    fn chart(&self, mix: &Mix, progress: &Progress) -> Result<Option<Chart>> {
        if !self.needs_beats() {
            return Ok(None);
        }
        match chart_in_stage(mix, 0.0..CHART_SHARE, progress)? {
            chart if chart.beats.is_empty() => {
                Err(self.refusal("no beat can be heard in it, so it can have no click or count-in"))
            }
            chart => Ok(Some(chart)),
        }
    }
}

/// [`write_remix`] of a whole song.
pub fn remix(mix: &Mix, controls: &Controls, output: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    write_remix(&RemixJob { export, ..RemixJob::new(mix.clone(), *controls, output.to_owned()) }, progress)
}

/// Writes the remix of any audio, with stems or without. It lasts as long as its longest audible source. A freeze would
/// never end, so it is left out. Peaks that an integer format would clip are limited: see [`Exported::limited`].
pub fn write_remix(job: &RemixJob, progress: &Progress) -> Result<Exported> {
    let (mut mix, passage) = (job.mix.clone(), job.passage()?);
    // A neutral remix is the file itself, and searching for a mark takes many times as long as copying.
    mix.plain |= job.controls == Controls::default() && !job.needs_beats();
    let sources = identify_any(&mut mix, progress)?.0.len();
    let mut remix = Remix::of_passage(&mix.recording(), sources, &job.controls, passage)?;
    let outputs = Outputs::one_file(&job.output, mix.files(), job.export, remix.sample_rate(), remix.channels())?;
    let mut stage = 0.0..1.0;
    if let Some(chart) = job.chart(&mix, progress)? {
        remix.add_beats(chart, job.click, job.count_in);
        stage.start = CHART_SHARE;
    }
    render(job, remix, outputs, &[Track { source: None, file: 0 }], stage, progress)
}

/// Writes each source that is heard in the remix, as it is heard, to a file of its own in the folder `job.output`.
/// They have no click and no count-in.
pub fn write_remixed_stems(job: &RemixJob, progress: &Progress) -> Result<Exported> {
    let (labels, passage) = (identify(&job.mix, progress)?, job.passage()?);
    // They are rendered together, since sources that move alike keep each other in step.
    let mut controls = job.controls;
    controls.original = false;
    let remix = Remix::of_passage(&job.mix.recording(), labels.len(), &controls, passage)?;
    let mut outputs =
        Outputs::in_folder(&job.output, job.mix.files(), job.export, remix.sample_rate(), remix.channels())?;
    let mut heard = Vec::new();
    for (source, name) in file_names(labels.iter().map(Label::name)).into_iter().enumerate() {
        if controls.audible_gain(source, labels.len()) != 0.0 {
            let target = job.output.join(name).with_added_extension(job.export.container.extension());
            heard.push(Track { source: Some(source), file: outputs.claim(target)? });
        }
    }
    if heard.is_empty() {
        return Err(job.refusal("every source is muted, so there is nothing to write"));
    }
    render(job, remix, outputs, &heard, 0.0..1.0, progress)
}

/// What goes into one of the outputs.
#[derive(Clone, Copy)]
struct Track {
    /// `None` is the whole remix.
    source: Option<usize>,
    file: usize,
}

/// Writes the `tracks` of a remix, in a `stage` of the job.
fn render(
    job: &RemixJob,
    mut remix: Remix,
    mut outputs: Outputs,
    tracks: &[Track],
    stage: Range<f32>,
    progress: &Progress,
) -> Result<Exported> {
    let mut files: Vec<Limited> = tracks.iter().map(|&track| Limited::new(track, &remix, &job.controls)).collect();
    while remix.next_block()?.is_some() {
        for file in &mut files {
            file.write(remix.last_block(file.track.source), &mut outputs)?;
        }
        progress.advance(stage.clone(), remix.position(), remix.expected_frames().unwrap_or(u64::MAX), &job.output)?;
    }
    if let Some(from) = job.from.filter(|&from| from > 0.0 && remix.position() == 0) {
        return Err(job.refusal(format!("it has ended by {from} s; start earlier")));
    }
    let mut limited = Decibels(0.0);
    for file in files {
        limited.0 = limited.0.max(file.finish(&mut outputs)?.0);
    }
    Ok(Exported { limited, damaged: remix.damaged(), not_retuned: remix.not_retuned(), ..outputs.commit()? })
}

fn is_turned_up(controls: &Controls) -> bool {
    let of_sources = controls.sources.iter().flat_map(|source| source.layers.map(|layer| layer * source.fader.gain));
    let mut gains = of_sources.chain(controls.layers.map(|layer| layer.gain));
    gains.any(|gain| (gain * controls.volume.amplitude()).abs() > 1.0)
}

/// One output file behind a limiter, with the limiter's delay taken off.
struct Limited {
    track: Track,
    limiter: Limiter,
    ceiling: f32,
    lookahead: usize,
    /// The frames of the delay that are still to be dropped.
    to_drop: usize,
    frames: Vec<Frame>,
}

impl Limited {
    fn new(track: Track, remix: &Remix, controls: &Controls) -> Self {
        let sample_rate = remix.sample_rate();
        // A neutral remix is the file itself, which may well touch full scale.
        let ceiling = if remix.is_neutral() { 1.0 } else { Limiter::CEILING };
        let lookahead = (LOOKAHEAD_SECONDS * sample_rate as f32) as usize;
        // What the listener has turned up is better turned down again than distorted.
        let keeps_level = !remix.is_neutral() && !is_turned_up(controls);
        let limiter = if keeps_level { Limiter::keeping_level } else { Limiter::new }(sample_rate, lookahead);
        Self { track, limiter, ceiling, lookahead, to_drop: lookahead, frames: Vec::new() }
    }

    fn write(&mut self, frames: &[Frame], outputs: &mut Outputs) -> Result<()> {
        if !outputs.would_clip() {
            return outputs.write(self.track.file, frames);
        }
        frames.clone_into(&mut self.frames);
        self.limiter.process(&mut self.frames, self.ceiling);
        let dropped = self.to_drop.min(frames.len());
        self.to_drop -= dropped;
        outputs.write(self.track.file, &self.frames[dropped..])
    }

    fn finish(mut self, outputs: &mut Outputs) -> Result<Decibels> {
        if outputs.would_clip() {
            self.write(&vec![[0.0; 2]; self.lookahead], outputs)?;
        }
        Ok(self.limiter.deepest_cut())
    }
}
