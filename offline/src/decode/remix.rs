//! Renders a mix through the listener's controls, to a file.

use std::path::Path;

use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, MAX_SOURCES, Renderer, Snapshot};
use inlay_deck::LaneReader;

use super::identify_any;
use super::mix::Mix;
use super::passages::{Passages, is_silent};
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;

/// Writes the remix of any audio, with stems or without. It lasts as long as its longest audible source. A freeze would
/// never end, so it is left out.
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
    let mut outputs = Outputs::one_file(output, mix.files(), export, format.sample_rate, channels)?;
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
        outputs.write(0, renderer.output())?;
        done += renderer.output().len() as u64;
        progress.advance(0.0..1.0, done, format.frames.map_or(u64::MAX, stretched), output)?;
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
