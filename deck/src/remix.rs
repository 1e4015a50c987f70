//! A whole recording rendered through the listener's controls, as fast as it will go.

use std::ops::Range;

use inlay_core::analyse::Chart;
use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, MAX_SOURCES, Metronome, Renderer, Snapshot};

use crate::error::Result;
use crate::file::lanes::LaneReader;
use crate::file::recording::Recording;
use crate::passages::{Passages, is_silent};

/// Each lane is fed from this long before the start, so that its first grain has something to look back on.
const PREROLL_SECONDS: f64 = 0.1;
/// No song has this many frames, and sums of such positions cannot overflow.
const LATEST_FRAME: u64 = 1 << 48;

/// A remix, block by block. It lasts as long as its longest audible source, and its peaks may pass full scale.
pub struct Remix {
    controls: Controls,
    sources: usize,
    /// Its length over the file's.
    stretch: f64,
    feed: Feed,
    renderer: Renderer,
    /// The part of the file that is played, in frames.
    passage: Range<u64>,
    position: u64,
    metronome: Metronome,
    /// The beats that get a click.
    clicked: Option<Chart>,
    block: Vec<Frame>,
}

impl Remix {
    /// Starts on a recording that has this many sources, which may be none. A freeze would never end, so it is left out.
    pub fn new(recording: &Recording, sources: usize, controls: &Controls) -> Result<Self> {
        Self::of_passage(recording, sources, controls, 0.0..f64::INFINITY)
    }

    /// The same for a part of it, in seconds of the recording.
    pub fn of_passage(recording: &Recording, sources: usize, controls: &Controls, seconds: Range<f64>) -> Result<Self> {
        let mut controls = *controls;
        controls.all.freeze = false;
        controls.sources.iter_mut().for_each(|source| source.motion.freeze = false);
        // A second song in the same file may have more sources than the first.
        let lanes = if sources == 0 { 0 } else { MAX_SOURCES };
        let audible: Vec<usize> =
            (0..lanes).filter(|&source| controls.audible_gain(source, sources) != 0.0 && !controls.original).collect();
        let stretch_of = |lane: Lane| lane.motion(&controls).stretch;
        let stretches =
            audible.iter().filter(|&&source| source < sources).map(|&source| stretch_of(Lane::Source(source)));
        let stretch = stretches.reduce(f64::max).unwrap_or(stretch_of(Lane::Mix));
        let mut feed = Feed::new(LaneReader::open(recording)?, &audible, &controls);
        let sample_rate = feed.reader.format().sample_rate;
        let frame = |seconds: f64| ((seconds * f64::from(sample_rate)).round() as u64).min(LATEST_FRAME);
        let passage = frame(seconds.start)..frame(seconds.end);
        let renderer = feed.start_at(passage.start);
        let (metronome, block) = (Metronome::new(sample_rate), Vec::new());
        Ok(Self { controls, sources, stretch, feed, renderer, passage, position: 0, metronome, clicked: None, block })
    }

    /// Before the first block: adds a click on each of the chart's beats, a count-in of so many beats, or both.
    pub fn add_beats(&mut self, chart: Chart, click: bool, count_in: u32) {
        self.metronome.count_in(&chart, self.seconds(), count_in);
        self.clicked = click.then_some(chart);
    }

    /// Where in the file the next block starts.
    fn seconds(&self) -> f64 {
        (self.passage.start as f64 + self.position as f64 / self.stretch) / f64::from(self.sample_rate())
    }

    /// The file's, in hertz.
    pub fn sample_rate(&self) -> u32 {
        self.feed.reader.format().sample_rate
    }

    /// The file's, or two if anything is panned.
    pub fn channels(&self) -> usize {
        let sources = self.controls.sources.iter().take(self.sources);
        let mut faders = sources.map(|source| &source.fader).chain(&self.controls.layers);
        if faders.any(|fader| fader.pan != 0.0) { 2 } else { self.feed.reader.format().channels }
    }

    /// Whether it is the file itself, bit for bit.
    pub fn is_neutral(&self) -> bool {
        self.controls == Controls::default()
    }

    /// The frames that have been rendered, not counting a wait for the count-in.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The frames that there will be, if the file says how long it is.
    pub fn expected_frames(&self) -> Option<u64> {
        self.feed.reader.format().frames.map(|frames| self.stretched(frames))
    }

    /// The length of the remix of a file with this many frames.
    fn stretched(&self, frames: u64) -> u64 {
        (frames.min(self.passage.end).saturating_sub(self.passage.start) as f64 * self.stretch).round() as u64
    }

    /// The next block; `None` after the last.
    pub fn next_block(&mut self) -> Result<Option<&[Frame]>> {
        // The click keeps time with what is heard, even if that is one source with a stretch of its own.
        let mut pace = self.controls.all;
        pace.stretch = self.stretch;
        if let waiting @ 1.. = self.metronome.frames_until_song(&pace) {
            self.block = vec![[0.0; 2]; waiting.min(BLOCK_FRAMES)];
            self.metronome.play(None::<(&Chart, _)>, &pace, &mut self.block);
            return Ok(Some(&self.block));
        }
        self.feed.fill(&mut self.renderer, &self.controls)?;
        // Every lane is read ahead of its playhead, so the end is known before it is reached.
        let end = self.stretched(self.feed.reader.length().unwrap_or(LATEST_FRAME));
        let length = end.saturating_sub(self.position).min(BLOCK_FRAMES as u64);
        if length == 0 {
            return Ok(None);
        }
        self.renderer.play(length as usize, self.sources, &self.controls);
        self.renderer.output().clone_into(&mut self.block);
        let song = self.clicked.as_ref().map(|chart| (chart, self.seconds()));
        self.metronome.play(song, &pace, &mut self.block);
        self.position += length;
        Ok(Some(&self.block))
    }

    /// The last block again, or one source's part of it, which has no click.
    pub fn last_block(&self, source: Option<usize>) -> &[Frame] {
        source.map_or(&self.block, |source| self.renderer.lane_output(Lane::Source(source)))
    }

    /// The passages so far, in seconds of the file, that have sound but no stems.
    pub fn damaged(&self) -> Vec<Range<f64>> {
        if self.sources > 0 { self.feed.damaged.seconds() } else { Vec::new() }
    }

    /// The sources that are to be retuned, but have had no such notes so far.
    pub fn not_retuned(&self) -> Vec<usize> {
        self.feed.not_retuned.iter().copied().filter(|&source| source < self.sources).collect()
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

    /// A renderer that starts to play at this frame of the song.
    fn start_at(&mut self, frame: u64) -> Renderer {
        let sample_rate = self.reader.format().sample_rate;
        let first = frame.saturating_sub((PREROLL_SECONDS * f64::from(sample_rate)) as u64);
        let mut renderer = Renderer::ahead(sample_rate);
        Lane::all().for_each(|lane| renderer.start_lane(lane, first as i64, frame as f64));
        self.lanes.iter_mut().for_each(|(_, position)| *position = first);
        renderer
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
