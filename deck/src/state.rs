//! What is on the deck and what the listener has asked of it.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};

use atomic_float::AtomicF64;
use crossbeam::atomic::AtomicCell;
use inlay_core::analyse::Chart;
use inlay_core::{MAX_SOURCES, MOST_COUNTED, Role, STRETCH_RATIOS};
use parking_lot::Mutex;

use crate::error::Result;
use crate::file::loaded::Loaded;
use crate::file::recording::Recording;
use crate::grid::Grid;
use crate::looping::Loop;

/// No position lies further into a song than this many seconds.
const LATEST_SECONDS: f64 = 1e6;
pub(crate) const SHORTEST_LOOP_SECONDS: f64 = 0.05;

/// What decides where in the file the deck is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The file plays in place of the track, and starts, stops and jumps with the host's transport.
    #[default]
    FollowHost,
    /// The file plays in place of the track, under the deck's own controls.
    Free,
    /// The track plays, and the file gives it stems from wherever the track's audio is found in it.
    Match,
}

/// What the deck holds.
#[derive(Clone, Default)]
pub enum Slot {
    /// Nothing.
    #[default]
    Empty,
    /// A file that is being read through.
    Opening,
    /// A file that cannot be played, with a message that names it and the cause.
    Failed(String),
    /// A file.
    Ready(Arc<Loaded>),
}

/// A [`Slot`] as the callback sees it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    NoFile,
    Opening,
    Ready,
}

const _: () = assert!(AtomicCell::<Role>::is_lock_free());
const _: () = assert!(AtomicCell::<Phase>::is_lock_free() && AtomicCell::<Mode>::is_lock_free());

/// What the listener's controls, the [`Engine`](crate::Engine) and its [`Worker`](crate::Worker) share. The engine
/// touches only atomics.
#[derive(Default)]
pub struct Deck {
    slot: Mutex<Slot>,
    phase: AtomicCell<Phase>,
    /// Counts the slot's changes.
    edition: AtomicU32,
    sources: AtomicUsize,
    roles: [AtomicCell<Role>; MAX_SOURCES],
    file_rate: AtomicU32,
    seconds: AtomicF64,
    mode: AtomicCell<Mode>,
    playing: AtomicBool,
    /// Start and end in seconds; no loop if the end is not after the start.
    looped: [AtomicF64; 2],
    position: AtomicF64,
    /// Whether the listener has just set the position.
    pub(crate) sought: AtomicBool,
    pub(crate) sounding: AtomicBool,
    pub(crate) grid: Grid,
    click: AtomicBool,
    count_in: AtomicU32,
    follows_tempo: AtomicBool,
}

/// An offline render waits for the jobs that read the file, so even a panic in a codec has to end in a message.
fn caught<T>(job: impl FnOnce() -> Result<T>) -> std::result::Result<T, String> {
    match catch_unwind(AssertUnwindSafe(job)) {
        Ok(result) => result.map_err(|error| error.to_string().replace(char::is_control, "\u{fffd}")),
        Err(_) => Err("the file: it is damaged, and could not be read".into()),
    }
}

impl Deck {
    /// What it holds. This takes a lock.
    pub fn slot(&self) -> Slot {
        self.slot.lock().clone()
    }

    /// Takes the file off.
    pub fn eject(&self) {
        self.set_slot(Slot::Empty);
    }

    /// Takes the file off, and says that [`Self::load`] will follow. An offline render waits for that.
    pub fn expect_file(&self) {
        self.set_slot(Slot::Opening);
    }

    /// Reads a recording through and puts it on the deck, or else the reason why not. It gives up once `cancelled`
    /// says so.
    pub fn load(&self, recording: Recording, cancelled: &dyn Fn() -> bool) {
        let edition = self.edition();
        match Self::read(recording, cancelled) {
            Ok(loaded) => self.put(loaded),
            Err(message) => self.fail(edition, message),
        }
    }

    /// The first half of [`Self::load`], which leaves whatever is on a deck alone. Its error is fit to be shown.
    pub fn read(recording: Recording, cancelled: &dyn Fn() -> bool) -> std::result::Result<Loaded, String> {
        caught(|| Loaded::open(recording, cancelled))
    }

    /// The second half.
    pub fn put(&self, loaded: Loaded) {
        self.set_slot(Slot::Ready(loaded.into()));
    }

    /// Runs a job that reads the file. If it fails, the deck holds the reason in place of the file.
    pub(crate) fn guarded<T>(&self, job: impl FnOnce() -> Result<T>) -> Option<T> {
        let edition = self.edition();
        caught(job).map_err(|message| self.fail(edition, message)).ok()
    }

    /// The failure of a file that has been replaced meanwhile is of no interest.
    fn fail(&self, edition: u32, message: String) {
        if edition == self.edition() {
            self.set_slot(Slot::Failed(message));
        }
    }

    fn set_slot(&self, slot: Slot) {
        let mut held = self.slot.lock();
        if let Slot::Ready(loaded) = &slot {
            self.sources.store(loaded.labels.len(), SeqCst);
            for (source, role) in self.roles.iter().enumerate() {
                role.store(loaded.labels.get(source).map_or(Role::Other, |label| label.role()));
            }
            self.file_rate.store(loaded.format.sample_rate, SeqCst);
            self.seconds.store(loaded.seconds(), SeqCst);
        }
        self.grid.set(&Chart::default());
        self.edition.fetch_add(1, SeqCst);
        self.phase.store(match slot {
            Slot::Empty | Slot::Failed(_) => Phase::NoFile,
            Slot::Opening => Phase::Opening,
            Slot::Ready(_) => Phase::Ready,
        });
        *held = slot;
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase.load()
    }

    pub(crate) fn edition(&self) -> u32 {
        self.edition.load(SeqCst)
    }

    /// How many sources the file starts with.
    pub(crate) fn sources(&self) -> usize {
        self.sources.load(SeqCst)
    }

    pub(crate) fn roles(&self) -> [Role; MAX_SOURCES] {
        self.roles.each_ref().map(AtomicCell::load)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.seconds.load(SeqCst)
    }

    /// What decides where in the file it is.
    pub fn mode(&self) -> Mode {
        self.mode.load()
    }

    /// Changes that.
    pub fn set_mode(&self, mode: Mode) {
        self.mode.store(mode);
    }

    /// Whether a file plays in place of the track, or is about to.
    pub fn replaces_track(&self) -> bool {
        self.phase() != Phase::NoFile && self.mode() != Mode::Match
    }

    /// Whether the file is playing, or in [`Mode::Free`] has been told to.
    pub fn is_playing(&self) -> bool {
        if self.mode() == Mode::Free { &self.playing } else { &self.sounding }.load(SeqCst)
    }

    /// Plays or pauses, in [`Mode::Free`].
    pub fn set_playing(&self, playing: bool) {
        self.playing.store(playing, SeqCst);
    }

    /// Where the mix is playing, in seconds.
    pub fn position(&self) -> f64 {
        self.position.load(SeqCst)
    }

    /// Jumps, in [`Mode::Free`].
    pub fn seek(&self, seconds: f64) {
        self.position.store(if seconds.is_finite() { seconds.clamp(0.0, LATEST_SECONDS) } else { 0.0 }, SeqCst);
        self.sought.store(true, SeqCst);
    }

    pub(crate) fn show_position(&self, seconds: f64) {
        self.position.store(seconds.min(self.seconds()).max(0.0), SeqCst);
    }

    /// The part that repeats, in seconds.
    pub fn looped(&self) -> Option<Range<f64>> {
        Some(self.looped[0].load(SeqCst)..self.looped[1].load(SeqCst)).filter(|looped| !looped.is_empty())
    }

    /// Repeats a part, or none. One under 50 ms counts as none.
    pub fn set_loop(&self, looped: Option<Range<f64>>) {
        let is_valid = |looped: &Range<f64>| {
            looped.start >= 0.0 && looped.end - looped.start >= SHORTEST_LOOP_SECONDS && looped.end < LATEST_SECONDS
        };
        let Range { start, end } = looped.filter(is_valid).unwrap_or_default();
        self.looped[0].store(start, SeqCst);
        self.looped[1].store(end, SeqCst);
    }

    /// Gives it the beats of its file, from [`Recording::chart`]. They go when the file does.
    pub fn set_beats(&self, chart: &Chart) {
        self.grid.set(chart);
    }

    /// Whether the file plays with a click on each beat.
    pub fn click(&self) -> bool {
        self.click.load(SeqCst)
    }

    /// Changes that.
    pub fn set_click(&self, on: bool) {
        self.click.store(on, SeqCst);
    }

    /// How many beats are counted each time that playing starts, in [`Mode::Free`].
    pub fn count_in(&self) -> u32 {
        self.count_in.load(SeqCst)
    }

    /// Changes that, up to [`MOST_COUNTED`].
    pub fn set_count_in(&self, beats: u32) {
        self.count_in.store(beats.min(MOST_COUNTED), SeqCst);
    }

    /// Whether the host's tempo sets the file's speed, in place of the common stretch.
    pub fn follows_tempo(&self) -> bool {
        self.follows_tempo.load(SeqCst)
    }

    /// Changes that.
    pub fn set_follows_tempo(&self, on: bool) {
        self.follows_tempo.store(on, SeqCst);
    }

    /// The stretch that brings the file to the host's tempo, if it follows that and both tempi are known.
    pub fn stretch_for(&self, host_bpm: Option<f64>) -> Option<f64> {
        let host_bpm = host_bpm.filter(|&bpm| bpm > 0.0 && self.follows_tempo() && self.replaces_track())?;
        Some((self.grid.bpm()? / host_bpm).clamp(*STRETCH_RATIOS.start(), *STRETCH_RATIOS.end()))
    }

    pub(crate) fn file_loop(&self) -> Option<Loop> {
        Loop::new(self.looped()?, self.file_rate.load(SeqCst))
    }
}
