//! Renders a mix through the listener's controls, to a file.

use std::path::Path;

use inlay_core::dsp::Limiter;
use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, MAX_SOURCES, Renderer, Snapshot};
use inlay_deck::LaneReader;

use super::identify_any;
use super::mix::Mix;
use super::passages::{Passages, is_silent};
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;

/// The limiter starts to turn down this long before a peak. Longer distorts the bass less, and dulls attacks.
const LOOKAHEAD_SECONDS: f32 = 0.003;

/// Writes the remix of any audio, with stems or without. It lasts as long as its longest audible source. A freeze would
/// never end, so it is left out. Peaks that an integer format would clip are limited: see [`Exported::limited`].
pub fn remix(mix: &Mix, controls: &Controls, output: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    let (mut mix, mut controls) = (mix.clone(), *controls);
    let sources = identify_any(&mut mix, progress)?.0.len();
    controls.all.freeze = false;
    controls.sources.iter_mut().for_each(|source| source.motion.freeze = false);
    // A second song in the same file may have more sources than the first.
    let lanes = if sources == 0 { 0 } else { MAX_SOURCES };
    let audible: Vec<usize> =
        (0..lanes).filter(|&source| controls.audible_gain(source, sources) != 0.0 && !controls.original).collect();
    let stretch_of = |lane: Lane| lane.motion(&controls).stretch;
    let stretches = audible.iter().filter(|&&source| source < sources).map(|&source| stretch_of(Lane::Source(source)));
    let stretch = stretches.reduce(f64::max).unwrap_or(stretch_of(Lane::Mix));
    let stretched = |frames: u64| (frames as f64 * stretch).round() as u64;

    let mut feed = Feed::new(LaneReader::open(&mix.recording())?, &audible, &controls);
    let format = feed.reader.format();
    let mut faders = controls.sources.iter().take(sources).map(|source| &source.fader).chain(&controls.layers);
    let channels = if faders.any(|fader| fader.pan != 0.0) { 2 } else { format.channels };
    let outputs = Outputs::one_file(output, mix.files(), export, format.sample_rate, channels)?;
    let mut outputs = Limited::new(outputs, format.sample_rate, &controls);
    let (mut renderer, mut done) = (Renderer::ahead(format.sample_rate), 0);
    loop {
        feed.fill(&mut renderer, &controls)?;
        // Every lane is read ahead of its playhead, so the end is known before it is reached.
        let left = feed.reader.length().map_or(u64::MAX, |length| stretched(length).saturating_sub(done));
        if left == 0 {
            let damaged = if sources > 0 { feed.damaged.seconds() } else { Vec::new() };
            feed.not_retuned.retain(|&source| source < sources);
            return Ok(Exported { damaged, not_retuned: feed.not_retuned, ..outputs.commit()? });
        }
        renderer.play(left.min(BLOCK_FRAMES as u64) as usize, sources, &controls);
        outputs.write(renderer.output())?;
        done += renderer.output().len() as u64;
        progress.advance(0.0..1.0, done, format.frames.map_or(u64::MAX, stretched), output)?;
    }
}

/// One output file behind a limiter, with the limiter's delay taken off.
struct Limited {
    outputs: Outputs,
    limiter: Limiter,
    ceiling: f32,
    lookahead: usize,
    /// The frames of the delay that are still to be dropped.
    to_drop: usize,
    frames: Vec<Frame>,
}

impl Limited {
    fn new(outputs: Outputs, sample_rate: u32, controls: &Controls) -> Self {
        // A neutral remix is the file itself, which may well touch full scale.
        let ceiling = if *controls == Controls::default() { 1.0 } else { Limiter::CEILING };
        let lookahead = (LOOKAHEAD_SECONDS * sample_rate as f32) as usize;
        let limiter = Limiter::new(sample_rate, lookahead);
        Self { outputs, limiter, ceiling, lookahead, to_drop: lookahead, frames: Vec::new() }
    }

    fn write(&mut self, frames: &[Frame]) -> Result<()> {
        if !self.outputs.would_clip() {
            return self.outputs.write(0, frames);
        }
        frames.clone_into(&mut self.frames);
        self.limiter.process(&mut self.frames, self.ceiling);
        let dropped = self.to_drop.min(frames.len());
        self.to_drop -= dropped;
        self.outputs.write(0, &self.frames[dropped..])
    }

    fn commit(mut self) -> Result<Exported> {
        if self.outputs.would_clip() {
            self.write(&vec![[0.0; 2]; self.lookahead])?;
        }
        Ok(Exported { limited: self.limiter.deepest_cut(), ..self.outputs.commit()? })
    }
}

/// Keeps a renderer's lanes filled, and notes what the listener should be warned of.
struct Feed {
    reader: LaneReader,
    /// Each lane that is heard, and its next frame.
    lanes: Vec<(Lane, u64)>,
    frames: Vec<Frame>,
    damaged: Passages,
    /// Sources to be retuned in which no such note has come yet.
    not_retuned: Vec<usize>,
}

impl Feed {
    fn new(reader: LaneReader, audible: &[usize], controls: &Controls) -> Self {
        let lanes = audible.iter().copied().map(Lane::Source).chain([Lane::Rest, Lane::Mix]);
        Self {
            lanes: lanes.map(|lane| (lane, 0)).collect(),
            frames: Vec::new(),
            damaged: Passages::new(reader.format().sample_rate),
            not_retuned: audible
                .iter()
                .copied()
                .filter(|&source| controls.sources[source].retune != [0.0; 12])
                .collect(),
            reader,
        }
    }

    fn fill(&mut self, renderer: &mut Renderer, controls: &Controls) -> Result<()> {
        const STEP: usize = 4 * BLOCK_FRAMES;
        for (lane, position) in &mut self.lanes {
            while renderer.wants(*lane) {
                self.frames.clear();
                self.reader.read(*lane, *position, STEP, &mut self.frames, |snapshot: &Snapshot| {
                    renderer.record_snapshot(*lane, snapshot.position as i64, snapshot);
                    for note in snapshot.notes() {
                        let moves = controls.sources[note.source].retune[usize::from(note.key % 12)] != 0.0;
                        self.not_retuned.retain(|&source| !moves || source != note.source);
                    }
                })?;
                renderer.record(*lane, &self.frames);
                if *lane == Lane::Rest && !is_silent(&self.frames) {
                    self.damaged.add(*position..*position + STEP as u64);
                }
                *position += STEP as u64;
            }
        }
        Ok(())
    }
}
