//! The deck's part of the callback: it follows the transport, and moves the feeder's blocks onto the renderer's tapes.
//!
//! Following the host, every start, stop and jump takes effect one latency later, as the track's own audio would.
//! The host compensates for that, and the feeder has that long to get ready, so a host's loop has no gap.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use inlay_core::{Controls, Lane, Renderer};

use super::feeder::{self, Cue, Link};
use super::{Phase, Shared};
use crate::task::Task;

/// The sound dips over this many frames at a jump or a pause.
const FADE_FRAMES: usize = 128;
/// An offline render waits for the feeder at most this long, so that a stalled disk cannot hang the host for ever.
const PATIENCE: Duration = Duration::from_secs(60);

/// The host's transport at the start of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Transport {
    pub(crate) playing: bool,
    /// In frames.
    pub(crate) position: Option<i64>,
    /// The host is bouncing, and waiting for the disk does no harm.
    pub(crate) offline: bool,
}

pub(crate) struct Player {
    shared: Arc<Shared>,
    link: Arc<Link>,
    _feeder: Task<()>,
    latency: usize,
    /// What is on the tapes.
    current: Option<Cue>,
    /// What comes next, and in how many frames; without that, as soon as it is ready.
    next: Option<(Cue, Option<usize>)>,
    /// Frames until the host's stop is heard.
    stop_in: Option<usize>,
    sounding: bool,
    gain: f32,
    cues_made: u32,
    epoch: u32,
    followed: bool,
    /// Where the host will be if it plays on.
    host_position: Option<i64>,
}

impl Player {
    pub(crate) fn new(shared: Arc<Shared>, sample_rate: u32, latency: usize) -> Self {
        let link = Arc::new(Link::new(sample_rate));
        let ends = (Arc::clone(&shared), Arc::clone(&link));
        let feeder = Task::spawn("deck", move |progress| feeder::run(&ends.0, &ends.1, progress));
        Self {
            shared,
            link,
            _feeder: feeder,
            latency,
            current: None,
            next: None,
            stop_in: None,
            sounding: false,
            gain: 0.0,
            cues_made: 1,
            epoch: 0,
            followed: false,
            host_position: None,
        }
    }

    /// Forgets what was playing.
    pub(crate) fn reset(&mut self) {
        self.current = None;
        self.next = None;
        self.stop_in = None;
        self.host_position = None;
        (self.sounding, self.gain) = (false, 0.0);
        self.shared.sounding.store(false, SeqCst);
    }

    /// Whether the deck has a file, or is about to. Offline, this waits until it is open.
    pub(crate) fn phase(&self, offline: bool) -> Phase {
        wait_until(offline, || self.shared.phase() != Phase::Opening);
        self.shared.phase()
    }

    pub(crate) fn sources(&self) -> usize {
        self.shared.sources.load(SeqCst)
    }

    /// Brings every lane back to the mix.
    pub(crate) fn resync(&mut self) {
        self.host_position = None;
        self.shared.sought.store(true, SeqCst);
    }

    /// Renders at most as many frames as `gains` has, and says how many. Each is to be multiplied by its gain; where
    /// all those are zero, the renderer's output is stale.
    pub(crate) fn play(
        &mut self,
        renderer: &mut Renderer,
        controls: &Controls,
        transport: Transport,
        gains: &mut [f32],
    ) -> usize {
        let following = self.shared.follows_host.load(SeqCst);
        let changed = (std::mem::replace(&mut self.epoch, self.shared.epoch.load(SeqCst)) != self.epoch)
            | (std::mem::replace(&mut self.followed, following) != following);
        let sought = self.shared.sought.swap(false, SeqCst);
        if following {
            self.follow(controls, transport, changed);
        } else if changed || sought || (self.current.is_none() && self.next.is_none()) {
            self.cue([self.shared.position() * f64::from(self.link.sample_rate); Lane::COUNT], None);
        }

        let next_is_ready = |link: &Link, cue: &Cue| link.ready[cue.number as usize % 2].load(SeqCst) == cue.number;
        let leaving = match &self.next {
            Some((_, Some(frames))) => *frames <= FADE_FRAMES,
            Some((cue, None)) => {
                wait_until(transport.offline, || next_is_ready(&self.link, cue) || self.shared.phase() != Phase::Ready)
            }
            None => false,
        };
        if let Some((cue, due)) =
            self.next.take_if(|(_, due)| due.map_or(leaving && self.gain == 0.0, |frames| frames == 0))
        {
            for (lane, start) in Lane::all().zip(cue.starts) {
                renderer.start_lane(lane, self.link.first_frame(start), start);
            }
            // From a standstill the sound starts as the host's own would: at once.
            self.gain = if due.is_some() && !self.sounding { 1.0 } else { 0.0 };
            (self.current, self.sounding) = (Some(cue), true);
            return self.play(renderer, controls, transport, gains);
        }
        if self.stop_in.take_if(|frames| *frames == 0).is_some() || !following {
            self.sounding = !following && self.current.is_some() && self.shared.playing.load(SeqCst);
        }

        let due = self.next.as_ref().and_then(|(_, due)| *due);
        let events = [self.stop_in, due.map(|frames| if frames > FADE_FRAMES { frames - FADE_FRAMES } else { frames })];
        let length = events.into_iter().flatten().fold(gains.len(), usize::min);
        let step = if self.sounding && !leaving { 1.0 } else { -1.0 } / FADE_FRAMES as f32;
        let audible = self.gain > 0.0 || step > 0.0;
        for gain in &mut gains[..length] {
            self.gain = (self.gain + step).clamp(0.0, 1.0);
            *gain = self.gain;
        }
        if audible {
            self.fill(renderer, transport.offline);
            renderer.play(length, self.sources(), controls);
            self.publish_position(renderer, controls, following);
        }
        self.shared.sounding.store(self.sounding, SeqCst);
        for frames in self.stop_in.iter_mut().chain(self.next.iter_mut().flat_map(|(_, due)| due)) {
            *frames -= length;
        }
        self.host_position.iter_mut().for_each(|position| *position += length as i64);
        length
    }

    fn follow(&mut self, controls: &Controls, transport: Transport, changed: bool) {
        if !transport.playing {
            if self.host_position.take().is_some() || changed {
                self.stop_in = Some(self.latency);
            }
            return;
        }
        let position = transport.position.or(self.host_position).unwrap_or(0);
        // Hosts that count in seconds or beats round differently from block to block.
        if changed || self.host_position.is_none_or(|expected| expected.abs_diff(position) > 2) {
            let mut starts = [0.0; Lane::COUNT];
            Lane::all().for_each(|lane| starts[lane.index()] = position as f64 / lane.motion(controls).stretch);
            // A host's loop may be shorter than the latency. Then the jump that is on its way is the one that is heard.
            let due = self.next.as_ref().and_then(|(_, due)| *due).filter(|_| self.host_position.is_some() && !changed);
            if due.is_none() || !self.sounding {
                self.cue(starts, Some(self.latency));
            }
            self.host_position = Some(position);
        }
    }

    fn cue(&mut self, starts: [f64; Lane::COUNT], due: Option<usize>) {
        let busy = self.current.as_ref().map(|cue| cue.number % 2);
        self.cues_made = self.cues_made.wrapping_add(if busy == Some(self.cues_made % 2) { 1 } else { 2 });
        let cue = Cue { number: self.cues_made, starts, looped: self.shared.looped().filter(|_| due.is_none()) };
        self.link.cues.force_push(cue.clone());
        self.next = Some((cue, due));
    }

    /// If a queue runs dry in real time, its lane is silent for a while but keeps its place.
    fn fill(&self, renderer: &mut Renderer, offline: bool) {
        let Some(cue) = &self.current else { return };
        let parity = cue.number as usize % 2;
        for lane in feeder::lanes(self.sources()) {
            let queue = &self.link.queues[parity][lane.index()];
            let gave_up = || self.shared.phase() != Phase::Ready || self.shared.epoch.load(SeqCst) != self.epoch;
            for _ in 0..2 * queue.capacity() {
                if !renderer.wants(lane) {
                    break;
                }
                wait_until(offline, || {
                    (self.link.ready[parity].load(SeqCst) == cue.number && !queue.is_empty()) || gave_up()
                });
                // Until the feeder has said so, the queue may hold an earlier cue's blocks, which it is about to drop.
                let Some(block) = (self.link.ready[parity].load(SeqCst) == cue.number).then(|| queue.pop()).flatten()
                else {
                    break;
                };
                renderer.record(lane, &block.frames);
                if let Some((position, snapshot)) = &block.instant {
                    renderer.record_snapshot(lane, *position, snapshot);
                }
            }
        }
    }

    fn publish_position(&mut self, renderer: &Renderer, controls: &Controls, following: bool) {
        let (Some(cue), None, false) = (&self.current, &self.next, self.shared.sought.load(SeqCst)) else { return };
        let rate = f64::from(self.link.sample_rate);
        let length = self.shared.seconds.load(SeqCst);
        let seconds = renderer.playhead(Lane::Mix) / rate;
        let looped = cue.looped.as_ref().filter(|looped| cue.starts[Lane::Mix.index()] / rate < looped.end);
        let wrapped = looped
            .filter(|looped| seconds >= looped.end)
            .map(|looped| looped.start + (seconds - looped.end) % (looped.end - looped.start));
        self.shared.position.store(wrapped.unwrap_or(seconds).clamp(0.0, length), SeqCst);
        let audible = |lane: &Lane| match *lane {
            Lane::Source(source) => source < self.sources() && controls.audible_gain(source, self.sources()) != 0.0,
            _ => true,
        };
        if !following
            && looped.is_none()
            && feeder::lanes(self.sources()).filter(audible).all(|lane| renderer.playhead(lane) / rate >= length)
        {
            self.shared.playing.store(false, SeqCst);
            self.shared.seek(0.0);
        }
    }
}

/// Whether `done` holds. Offline it waits for that first; in real time it never waits.
fn wait_until(offline: bool, done: impl Fn() -> bool) -> bool {
    if offline && !done() {
        let start = Instant::now();
        while !done() && start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_micros(200));
        }
    }
    done()
}
