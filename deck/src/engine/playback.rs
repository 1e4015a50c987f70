//! Plays the file in place of the track: it follows a transport, and moves the worker's parcels onto the renderer's
//! tapes.
//!
//! Following the host, every start, stop and jump takes effect one latency later, as the track's own audio would.
//! The host compensates for that, and the worker has that long to get ready, so a host's loop has no gap.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use arrayvec::ArrayVec;
use inlay_core::{Controls, Frame, Lane, Metronome, Renderer};

use super::transport::{Patience, Timeline};
use crate::looping::Loop;
use crate::state::{Deck, Mode};
use crate::supply::link::{Cue, Link, Ticket};

/// The sound dips over this many frames at a jump or a pause.
const FADE_FRAMES: u64 = 128;
/// Each lane is fed from this long before its start, so that its first grain has something to look back on.
const PREROLL_SECONDS: f64 = 0.1;
/// Under its own controls, the deck starts a run once this much of it has been read.
const READY_SECONDS: f64 = 0.7;
/// Past this many moves in one latency, each replaces the last.
const MOST_MOVES: usize = 32;

/// Playing on from one place.
struct Run {
    /// By lane, in frames at the host's rate.
    starts: [f64; Lane::COUNT],
    cue: Cue,
    /// `None` until a channel has been free.
    ticket: Option<Ticket>,
}

impl Run {
    fn lanes(&self) -> impl Iterator<Item = Lane> {
        Lane::all().filter(|lane| self.cue.firsts[lane.index()].is_some())
    }

    fn has_read(&self, parcels: usize) -> bool {
        self.ticket.as_ref().is_some_and(|ticket| self.lanes().all(|lane| ticket.parcels(lane) >= parcels))
    }
}

/// A start, a jump or, without a run, a stop that is on its way.
struct Move {
    /// By the playback's clock.
    due: u64,
    run: Option<Run>,
}

pub(super) struct Playback {
    deck: Arc<Deck>,
    link: Arc<Link>,
    latency: u64,
    clock: u64,
    /// What is on the tapes.
    current: Option<Run>,
    moves: ArrayVec<Move, MOST_MOVES>,
    /// Being read with no time set: where a stopped host stands, or where the listener has jumped to.
    standby: Option<Run>,
    /// The mode and the loop that the runs were made for. `None` calls for new runs.
    made_for: Option<(Mode, Option<Loop>)>,
    sounding: bool,
    gain: f32,
    metronome: Metronome,
    /// Whether the listener had the deck playing at the last block, or counting in.
    was_started: bool,
    /// The second of the file that the last block started at, if it was playing.
    block_seconds: Option<f64>,
}

impl Playback {
    pub(super) fn new(deck: Arc<Deck>, link: Arc<Link>, latency: usize) -> Self {
        Self {
            metronome: Metronome::new(link.sample_rate),
            was_started: false,
            block_seconds: None,
            deck,
            link,
            latency: latency as u64,
            clock: 0,
            current: None,
            moves: ArrayVec::new(),
            standby: None,
            made_for: None,
            sounding: false,
            gain: 0.0,
        }
    }

    /// Falls silent. What stands by stays ready, because many hosts reset a plugin as they start to play.
    pub(super) fn reset(&mut self) {
        self.moves.clear();
        (self.current, self.made_for, self.sounding, self.gain) = (None, None, false, 0.0);
        self.deck.sounding.store(false, SeqCst);
    }

    /// Lets go of everything that was read.
    pub(super) fn forget_file(&mut self) {
        self.reset();
        self.standby = None;
    }

    /// Brings every lane back to the mix.
    pub(super) fn resync(&mut self) {
        self.made_for = None;
    }

    /// Takes note of the transport before a block. The host's position counts at the speeds in `coming`.
    pub(super) fn plan(&mut self, timeline: &Timeline, coming: &Controls, patience: &mut Patience<'_>) {
        let (mode, looped) = (self.deck.mode(), self.deck.file_loop());
        let changed = self.made_for.replace((mode, looped)) != Some((mode, looped));
        let sought = self.deck.sought.swap(false, SeqCst);
        if mode == Mode::Free {
            self.run_free(changed || sought, looped, patience);
        } else {
            self.follow(timeline, coming, changed, looped);
        }
    }

    fn follow(&mut self, timeline: &Timeline, coming: &Controls, changed: bool, looped: Option<Loop>) {
        let turned = changed || timeline.turn.is_some();
        if turned || !timeline.playing {
            let mut starts = [0.0; Lane::COUNT];
            Lane::all().for_each(|lane| starts[lane.index()] = timeline.position as f64 / lane.motion(coming).stretch);
            self.stand_by(starts, looped);
        }
        if turned {
            let run = self.standby.take_if(|_| timeline.playing);
            self.schedule(self.latency, run);
        }
        self.order_runs();
    }

    fn run_free(&mut self, moved: bool, looped: Option<Loop>, patience: &mut Patience<'_>) {
        if moved {
            let seconds = self.deck.position();
            let starts = [(seconds * f64::from(self.link.sample_rate)).round(); Lane::COUNT];
            self.moves.clear();
            self.stand_by(starts, looped.filter(|looped| !looped.is_behind(seconds)));
        }
        self.order_runs();
        let parcels = self.link.parcels_in(READY_SECONDS);
        if let Some(run) = self.standby.take_if(|run| patience.until(|| run.has_read(parcels))) {
            self.schedule(if self.gain > 0.0 { FADE_FRAMES } else { 0 }, Some(run));
        }
    }

    /// Makes the standby this run, unless it is already.
    fn stand_by(&mut self, starts: [f64; Lane::COUNT], looped: Option<Loop>) {
        let preroll = PREROLL_SECONDS * f64::from(self.link.sample_rate);
        let mut firsts = starts.map(|start| Some((start - preroll).floor() as i64));
        // With any stems at all every source is read, because a second song in the file may have more.
        for lane in Lane::all().filter(|lane| matches!(lane, Lane::Source(_)) && self.deck.sources() == 0) {
            firsts[lane.index()] = None;
        }
        let cue = Cue { firsts, looped };
        match &mut self.standby {
            Some(run) if run.cue == cue => run.starts = starts,
            other => *other = Some(Run { starts, cue, ticket: None }),
        }
    }

    fn schedule(&mut self, frames_from_now: u64, run: Option<Run>) {
        self.moves.truncate(MOST_MOVES - 1);
        self.moves.push(Move { due: self.clock + frames_from_now, run });
    }

    /// Gives the free channels to the runs that are needed soonest.
    fn order_runs(&mut self) {
        let coming = self.moves.iter_mut().flat_map(|next| &mut next.run);
        for run in self.current.iter_mut().chain(coming).chain(&mut self.standby).filter(|run| run.ticket.is_none()) {
            run.ticket = self.link.order(run.cue);
        }
    }

    /// Renders at most as many frames as `gains` has, and says how many. Each is to be multiplied by its gain; where
    /// all those are zero, the renderer's output is stale.
    pub(super) fn play(
        &mut self,
        renderer: &mut Renderer,
        controls: &Controls,
        gains: &mut [f32],
        patience: &mut Patience<'_>,
    ) -> usize {
        let is_free = matches!(self.made_for, Some((Mode::Free, _)));
        self.make_due_moves(renderer, is_free);
        let is_started = is_free && self.current.is_some() && self.deck.is_playing();
        let waiting = self.count_in(is_started, controls);
        if is_free {
            self.sounding = is_started && waiting.is_none();
        }
        let length = self.frames_until_change().min(gains.len().min(waiting.unwrap_or(usize::MAX)) as u64) as usize;
        self.block_seconds = self.current.as_ref().filter(|_| self.sounding).map(|run| self.mix_seconds(run, renderer));
        if self.fade(&mut gains[..length]) {
            self.fill_tapes(renderer, patience);
            renderer.play(length, self.deck.sources(), controls);
            self.show_position(renderer, controls, is_free);
        }
        self.deck.sounding.store(self.sounding, SeqCst);
        self.clock += length as u64;
        length
    }

    /// Counts in as playing starts. Returns the frames for which the song still waits, if it does.
    fn count_in(&mut self, is_started: bool, controls: &Controls) -> Option<usize> {
        if std::mem::replace(&mut self.was_started, is_started) != is_started {
            let beats = if is_started { self.deck.count_in() } else { 0 };
            self.metronome.count_in(&self.deck.grid, self.deck.position(), beats);
        }
        Some(self.metronome.frames_until_song(&Lane::Mix.motion(controls))).filter(|&frames| frames > 0)
    }

    /// Adds the count-in and the click to the block that has just been played.
    pub(super) fn add_clicks(&mut self, controls: &Controls, output: &mut [Frame]) {
        let song = self.block_seconds.filter(|_| self.deck.click()).map(|seconds| (&self.deck.grid, seconds));
        self.metronome.play(song, &Lane::Mix.motion(controls), output);
    }

    /// Where in the file the mix is.
    fn mix_seconds(&self, run: &Run, renderer: &Renderer) -> f64 {
        let unfolded = renderer.playhead(Lane::Mix) / f64::from(self.link.sample_rate);
        run.cue.looped.map_or(unfolded, |looped| looped.fold_seconds(unfolded))
    }

    fn make_due_moves(&mut self, renderer: &mut Renderer, is_free: bool) {
        while self.moves.first().is_some_and(|next| next.due <= self.clock) {
            let Some(run) = self.moves.remove(0).run else {
                self.sounding = false;
                continue;
            };
            for lane in Lane::all() {
                let start = run.starts[lane.index()];
                renderer.start_lane(lane, run.cue.firsts[lane.index()].unwrap_or(start as i64), start);
            }
            // From a standstill the sound starts as the host's own would: at once.
            self.gain = if is_free || self.sounding { 0.0 } else { 1.0 };
            (self.current, self.sounding) = (Some(run), true);
            self.order_runs();
        }
    }

    /// When the fade before the next jump starts.
    fn fade_start(&self) -> Option<u64> {
        self.moves.first().filter(|next| next.run.is_some()).map(|next| next.due.saturating_sub(FADE_FRAMES))
    }

    fn frames_until_change(&self) -> u64 {
        let changes = [self.fade_start(), self.moves.first().map(|next| next.due)].into_iter().flatten();
        changes.filter(|&change| change > self.clock).min().map_or(u64::MAX, |change| change - self.clock)
    }

    /// Fills in the gains. Returns whether anything is to be heard.
    fn fade(&mut self, gains: &mut [f32]) -> bool {
        let rises = self.sounding && self.fade_start().is_none_or(|start| start > self.clock);
        let is_audible = rises || self.gain > 0.0;
        let step = if rises { 1.0 } else { -1.0 } / FADE_FRAMES as f32;
        for gain in gains {
            self.gain = (self.gain + step).clamp(0.0, 1.0);
            *gain = self.gain;
        }
        is_audible
    }

    /// If a queue runs dry in real time, its lane is silent for a while but keeps its place.
    fn fill_tapes(&self, renderer: &mut Renderer, patience: &mut Patience<'_>) {
        let Some(run @ Run { ticket: Some(ticket), .. }) = &self.current else { return };
        for lane in run.lanes() {
            for _ in 0..2 * self.link.queue_parcels() {
                let can_record = renderer.wants(lane) && patience.until(|| ticket.parcels(lane) > 0);
                let Some(parcel) = can_record.then(|| ticket.take(lane)).flatten() else { break };
                renderer.record(lane, &parcel.frames);
                if let Some((position, snapshot)) = &parcel.instant {
                    renderer.record_snapshot(lane, *position, snapshot);
                }
            }
        }
    }

    /// Under its own controls, the deck also stops at the end and goes back to the start.
    fn show_position(&self, renderer: &Renderer, controls: &Controls, is_free: bool) {
        let has_jumped = is_free && (self.standby.is_some() || !self.moves.is_empty() || self.deck.sought.load(SeqCst));
        let Some(run) = self.current.as_ref().filter(|_| !has_jumped) else { return };
        let seconds = |lane: Lane| renderer.playhead(lane) / f64::from(self.link.sample_rate);
        self.deck.show_position(self.mix_seconds(run, renderer));

        let sources = self.deck.sources();
        let is_heard = |lane: &Lane| match *lane {
            Lane::Source(source) => source < sources && controls.audible_gain(source, sources) != 0.0,
            _ => true,
        };
        let has_ended = run.lanes().filter(is_heard).all(|lane| seconds(lane) >= self.deck.seconds());
        if is_free && run.cue.looped.is_none() && has_ended {
            self.deck.set_playing(false);
            self.deck.seek(0.0);
        }
    }
}
