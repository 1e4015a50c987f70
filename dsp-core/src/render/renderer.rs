//! Joins the lanes: what feeds them, and their sum.

use super::controls::{Controls, Motion};
use super::ensemble::{Blocks, Ensemble, Parts};
use super::mixer::{self, Channel};
use super::tape::Tape;
use super::voice::{Part, Supply, Voice};
use crate::dsp::Limiter;
use crate::dsp::frame::Frame;
use crate::dsp::simd::vectorised;
use crate::stems::block::{BLOCK_FRAMES, SILENCE, Stems};
use crate::stems::layout::{Lane, Layout, MAX_SOURCES};
use crate::stems::snapshot::HeldNote;
use crate::stems::snapshot::{Partial, Snapshot};

/// How far a slowed source may fall behind a live input.
const HISTORY_SECONDS: usize = 30;
/// A compact renderer starts with this much, in frames: the time that its owner has to bring a [`History`].
const COMPACT_HISTORY_FRAMES: usize = 1 << 17;
/// Gain and pan glide for this long.
const GLIDE_SECONDS: f32 = 0.01;
/// When the audio comes from a file, each tape is kept filled this many hops past its playhead.
const AHEAD_HOPS: usize = 6;
/// A tape holds that, a recording's worth more, and the past that the longest window looks back on.
const TAPE_HOPS: usize = 24;

/// Room for one lane to fall 30 seconds behind a live input. Making or dropping it is no job for a callback.
pub struct History {
    tape: Tape,
    frames: usize,
}

impl History {
    /// For a renderer at this rate, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        Self::of_frames(Layout::new(sample_rate), HISTORY_SECONDS * sample_rate as usize)
    }

    fn of_frames(layout: Layout, frames: usize) -> Self {
        Self { tape: Tape::new(TAPE_HOPS * layout.hop + frames, layout.hop / 2), frames }
    }
}

/// Why a lane is being faded out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Leaving {
    /// It jumps back to the live input as soon as it is silent.
    ToResync,
    /// It stays silent until the next take starts.
    ForTake,
}

struct Strip {
    tape: Tape,
    /// How far behind a live input the lane may be, in frames.
    history: usize,
    channel: Channel,
    leaving: Option<Leaving>,
}

/// Turns sources into a remix. After it is made, nothing here allocates, locks or panics.
///
/// It runs in one of two ways. *Live*, [`process`](Self::process) takes a decoder's blocks as they come, and a slowed
/// source falls behind them. *Ahead*, the caller has a file and keeps each lane filled from its own place in it:
///
/// ```
/// use inlay_core::{Controls, Lane, Renderer};
///
/// let mut renderer = Renderer::ahead(48_000);
/// let mut controls = Controls::default();
/// controls.all.stretch = 2.0;
/// for lane in [Lane::Rest, Lane::Mix] {
///     while renderer.wants(lane) {
///         renderer.record(lane, &[[0.0; 2]; 512]);
///     }
/// }
/// renderer.play(100, 0, &controls);
/// assert_eq!(renderer.playhead(Lane::Rest), 50.0);
/// ```
///
/// A source beyond [`MAX_SOURCES`](crate::MAX_SOURCES) is silent, and takes no notice of what it is given.
pub struct Renderer {
    layout: Layout,
    strips: Vec<Strip>,
    ensemble: Ensemble,
    /// The last block of each lane.
    blocks: Box<Blocks>,
    limiter: Limiter,
    is_limiting: bool,
    /// Whether anything has been played since the last start.
    started: bool,
    length: usize,
    output: [Frame; BLOCK_FRAMES],
}

impl Renderer {
    /// A renderer for live input.
    pub fn live(sample_rate: u32) -> Self {
        let mut renderer = Self::with_history(sample_rate, HISTORY_SECONDS * sample_rate as usize);
        renderer.start_live();
        renderer
    }

    /// A renderer for live input that takes an eighth of the memory, for as long as no source is slowed. When one is,
    /// [`Self::wants_history`] says so; until it gets that, the source can fall only a second or two behind.
    pub fn compact(sample_rate: u32) -> Self {
        let mut renderer = Self::with_history(sample_rate, COMPACT_HISTORY_FRAMES);
        renderer.start_live();
        renderer
    }

    /// A renderer that only runs ahead, and so needs little memory. Every lane starts at frame 0.
    pub fn ahead(sample_rate: u32) -> Self {
        Self::with_history(sample_rate, 0)
    }

    fn with_history(sample_rate: u32, history: usize) -> Self {
        let layout = Layout::new(sample_rate);
        let strip = |lane: Lane| {
            let History { tape, frames } = History::of_frames(layout, if lane == Lane::Mix { 0 } else { history });
            Strip { tape, history: frames, channel: Channel::new(), leaving: None }
        };
        let strips = Lane::all().map(strip).collect();
        Self {
            layout,
            strips,
            ensemble: Ensemble::new(layout),
            blocks: Box::new([SILENCE; Lane::COUNT]),
            limiter: Limiter::new(sample_rate, 0),
            is_limiting: false,
            started: false,
            length: 0,
            output: [[0.0; 2]; BLOCK_FRAMES],
        }
    }

    /// Frames between a live input and the output, whatever the controls do.
    pub fn latency(&self) -> usize {
        2 * self.layout.hop + self.layout.hop / 8
    }

    /// Keeps [`Self::output`] from clipping, by turning it down while it would. It is off at first, because a host's
    /// channel has room above full scale. It adds no latency, and leaves the lanes as they are. An untouched mix is
    /// limited only beyond full scale, where a lossy codec or a change of rate has raised its peaks.
    pub fn set_limiting(&mut self, on: bool) {
        self.is_limiting = on;
    }

    /// Forgets all audio and waits for a decoder that starts anew.
    pub fn start_live(&mut self) {
        let playhead = -(self.latency() as f64);
        Lane::all().for_each(|lane| self.start_lane(lane, 0, playhead));
    }

    /// Forgets a lane's audio. The next frame recorded is number `first`, and playing starts at `playhead`.
    pub fn start_lane(&mut self, lane: Lane, first: i64, playhead: f64) {
        let Some(strip) = self.strips.get_mut(lane.index()) else { return };
        strip.tape.reset(first);
        self.ensemble.voices[lane.index()].jump(playhead);
        (strip.leaving, self.started) = (None, false);
        self.limiter.reset();
    }

    /// Brings every source that has fallen behind back to the live input, with a short fade.
    pub fn resync(&mut self) {
        for lane in Lane::all() {
            self.strips[lane.index()].leaving = (self.lag(lane) >= 1.0).then_some(Leaving::ToResync);
        }
    }

    /// The frames that a fade takes.
    pub fn fade_frames(&self) -> usize {
        (GLIDE_SECONDS * self.layout.sample_rate as f32) as usize
    }

    /// Fades out every source that is moved or out of step. Call [`Self::start_take`] [a fade](Self::fade_frames) later.
    pub fn end_take(&mut self) {
        for lane in Lane::all() {
            let is_moved = self.lag(lane) >= 1.0 || !self.ensemble.voices[lane.index()].is_plain();
            self.strips[lane.index()].leaving = is_moved.then_some(Leaving::ForTake);
        }
    }

    /// Puts every source in step with a live input at once, with no memory of what it has played.
    pub fn start_take(&mut self) {
        let playhead = self.playhead(Lane::Mix);
        self.limiter.reset();
        for (strip, voice) in self.strips.iter_mut().zip(&mut self.ensemble.voices) {
            voice.jump(playhead);
            if strip.leaving.take().is_some() {
                strip.channel.skip_next_glide();
            }
        }
    }

    /// Whether a lane of a [compact](Self::compact) renderer is falling behind a live input, and has little room to.
    pub fn wants_history(&self) -> bool {
        self.lane_short_of_history().is_some()
    }

    /// Moves one such lane into `history`. Returns what is no longer needed, to be dropped outside the callback.
    #[must_use]
    pub fn add_history(&mut self, mut history: History) -> History {
        let lane = self.lane_short_of_history().map(|lane| &mut self.strips[lane.index()]);
        if let Some(strip) = lane.filter(|strip| history.frames > strip.history) {
            history.tape.copy_from(&strip.tape);
            std::mem::swap(&mut strip.tape, &mut history.tape);
            std::mem::swap(&mut strip.history, &mut history.frames);
        }
        history
    }

    fn lane_short_of_history(&self) -> Option<Lane> {
        let whole = HISTORY_SECONDS * self.layout.sample_rate as usize;
        Lane::all().find(|&lane| self.lag(lane) >= 1.0 && self.strips[lane.index()].history < whole)
    }

    /// Takes a live block and renders as many frames. The song has this many `sources`.
    pub fn process(&mut self, stems: &Stems, sources: usize, controls: &Controls) {
        let (end, length) = (self.strips[0].tape.end(), stems.mix().len());
        for lane in Lane::all() {
            self.record(lane, &stems.lane(lane)[..length]);
            for snapshot in stems.snapshots() {
                self.record_snapshot(lane, snapshot.position as i64, snapshot);
            }
        }
        let nearest = self.latency() as f64;
        self.render(length, sources, controls, Supply::Live { end, nearest, farthest: nearest });
    }

    /// Whether a lane needs more audio before the next [`Self::play`].
    pub fn wants(&self, lane: Lane) -> bool {
        let needed = (AHEAD_HOPS * self.layout.hop + 5 * BLOCK_FRAMES) as i64;
        self.lane(lane).is_some_and(|(tape, voice)| tape.end() <= voice.playhead as i64 + needed)
    }

    /// Appends frames to a lane that [wants](Self::wants) them. There is room for 4096 at a time; more would push out
    /// audio that is still to be played.
    pub fn record(&mut self, lane: Lane, frames: &[Frame]) {
        if let Some(strip) = self.strips.get_mut(lane.index()) {
            strip.tape.record(frames);
        }
    }

    /// Gives a source's lane its own among the partials and notes of the instant at frame `position`.
    pub fn record_snapshot(&mut self, lane: Lane, position: i64, snapshot: &Snapshot) {
        if let Lane::Source(source @ ..MAX_SOURCES) = lane {
            self.strips[source].tape.record_instant(position, snapshot, source);
        }
    }

    /// Renders up to [`BLOCK_FRAMES`] from what has been recorded.
    pub fn play(&mut self, frames: usize, sources: usize, controls: &Controls) {
        let supply = Supply::Ahead((AHEAD_HOPS * self.layout.hop) as i64);
        self.render(frames.min(BLOCK_FRAMES), sources, controls, supply);
    }

    /// The last block of the remix.
    pub fn output(&self) -> &[Frame] {
        &self.output[..self.length]
    }

    /// The last block of one lane, after its controls.
    pub fn lane_output(&self, lane: Lane) -> &[Frame] {
        &self.blocks.get(lane.index()).unwrap_or(&SILENCE)[..self.length]
    }

    /// The frame of a lane that is about to be heard.
    pub fn playhead(&self, lane: Lane) -> f64 {
        self.ensemble.voices.get(lane.index()).unwrap_or(&self.ensemble.voices[Lane::Mix.index()]).playhead
    }

    /// How many frames a lane is behind the untouched mix.
    pub fn lag(&self, lane: Lane) -> f64 {
        self.playhead(Lane::Mix) - self.playhead(lane)
    }

    /// A lane's partials as they are heard now, at their shifted pitch.
    pub fn partials(&self, lane: Lane) -> impl Iterator<Item = Partial> {
        self.lane(lane).into_iter().flat_map(|(tape, voice)| {
            let [now, _] = tape.partials(voice.playhead as i64);
            now.iter().map(|partial| Partial { hertz: partial.hertz * voice.ratio as f32, ..*partial })
        })
    }

    /// A lane's notes as they are heard now, before any shift, with the position of the instant that they are from.
    pub fn notes(&self, lane: Lane) -> (i64, &[HeldNote]) {
        let Some((tape, voice)) = self.lane(lane) else { return (i64::MIN, &[]) };
        let instant = tape.instant(voice.playhead as i64 + self.layout.hop as i64 / 4);
        (instant.position, &instant.notes)
    }

    fn lane(&self, lane: Lane) -> Option<(&Tape, &Voice)> {
        self.strips.get(lane.index()).map(|strip| (&strip.tape, &self.ensemble.voices[lane.index()]))
    }

    fn render(&mut self, length: usize, sources: usize, controls: &Controls, supply: Supply) {
        self.set_channels(sources, controls);
        (self.length, self.started) = (length, true);
        let mix_playhead = self.playhead(Lane::Mix);
        let was_untouched = self.is_untouched(sources);

        let lanes = Lane::all().zip(&self.strips).map(|(lane, strip)| {
            let is_live_mix = lane == Lane::Mix && matches!(supply, Supply::Live { .. });
            let motion = if is_live_mix { Motion::default() } else { lane.motion(controls) };
            let supply = supply.with_history(strip.history);
            Part::new(&strip.tape, supply, &motion, lane.shaping(controls), !strip.channel.is_silent())
        });
        let parts: Parts<'_> = lanes.collect();
        self.ensemble.play(&parts, length, &mut self.blocks);
        self.ensemble.work_ahead(&parts, length);
        drop(parts);
        self.add_lanes();

        // The sources add up to the mix only to within rounding.
        let is_untouched = was_untouched && !controls.original && self.is_untouched(sources);
        if is_untouched {
            self.strips[Lane::Mix.index()].tape.read(mix_playhead.round() as i64, &mut self.output[..length]);
        }
        // With no ceiling the gain still has to recover, or there would be a step.
        let is_the_file = is_untouched
            || (controls.original && controls.volume.0 <= 0.0 && self.ensemble.voices[Lane::Mix.index()].is_plain());
        let ceiling = match (self.is_limiting, is_the_file) {
            (true, false) => Limiter::CEILING,
            (true, true) => 1.0,
            (false, _) => f32::INFINITY,
        };
        self.limiter.process(&mut self.output[..length], ceiling);
    }

    /// Gives each lane its gain and pan, and brings back those that have faded out to resync.
    fn set_channels(&mut self, sources: usize, controls: &Controls) {
        let glide = if self.started { self.fade_frames() } else { 0 };
        let mix_playhead = self.playhead(Lane::Mix);
        let volume = controls.volume.amplitude();
        for (lane, (strip, voice)) in Lane::all().zip(self.strips.iter_mut().zip(&mut self.ensemble.voices)) {
            if strip.leaving == Some(Leaving::ToResync) && strip.channel.is_silent() {
                voice.jump(mix_playhead);
                strip.leaving = None;
            }
            let (gain, pan) = match lane {
                Lane::Mix => (controls.original.into(), 0.0),
                _ if controls.original || strip.leaving.is_some() => (0.0, 0.0),
                Lane::Rest => ((!controls.mute_rest).into(), 0.0),
                Lane::Source(source) => (controls.audible_gain(source, sources), controls.sources[source].fader.pan),
            };
            strip.channel.set_filter(lane.filter(controls), self.layout.sample_rate, glide > 0);
            strip.channel.set(gain * volume, pan, glide);
        }
    }

    /// Whether the lanes of a song with this many `sources` add up to the mix.
    fn is_untouched(&self, sources: usize) -> bool {
        Lane::all().zip(self.strips.iter().zip(&self.ensemble.voices)).all(|(lane, (strip, voice))| match lane {
            Lane::Mix => strip.channel.is_silent(),
            Lane::Source(source) if source >= sources => true,
            _ => strip.channel.is_unity() && voice.is_plain() && self.lag(lane).abs() < 0.5,
        })
    }

    /// Puts each lane's block through its channel, and adds them up.
    fn add_lanes(&mut self) {
        self.output = SILENCE;
        for (strip, block) in self.strips.iter_mut().zip(self.blocks.iter_mut()) {
            let block = &mut block[..self.length];
            if strip.channel.is_silent() {
                block.fill([0.0; 2]);
            } else {
                vectorised!({
                    strip.channel.apply(block);
                    mixer::add(&mut self.output, block);
                });
            }
        }
    }
}

/// The whole of a mono `signal` under `motion`. Allocates.
pub(crate) fn move_whole(signal: &[f32], sample_rate: u32, motion: &Motion) -> Vec<f32> {
    let (mut renderer, mut output) = (Renderer::ahead(sample_rate), Vec::new());
    let controls = Controls { all: *motion, ..Controls::default() };
    let length = (signal.len() as f64 * motion.stretch).round() as usize;
    let mut frames = signal.iter().chain(std::iter::repeat(&0.0)).map(|&sample| [sample; 2]);
    while output.len() < length {
        while renderer.wants(Lane::Rest) {
            renderer.record(Lane::Rest, &frames.by_ref().take(BLOCK_FRAMES).collect::<Vec<_>>());
        }
        renderer.play(length - output.len(), 0, &controls);
        output.extend(renderer.lane_output(Lane::Rest).iter().map(|frame| frame[0]));
    }
    output
}
