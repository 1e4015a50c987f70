//! The deck's file as a project has it: its path, its loading, its loops, and the recent ones.

mod relocate;
mod saved;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use inlay_deck::{Deck, Loaded, Loops, Mode, Slot};
use inlay_offline::Mix;
use nice_plug::params::persist::PersistentField;
use parking_lot::Mutex;

pub(crate) use self::saved::{Practice, Saved};
use crate::task::Task;

const MOST_RECENT: usize = 10;

/// Why a person opens a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Play,
    /// To play it, though it will be gone when the project is next opened. No project and no list remembers it.
    Demo,
    Match,
    /// In place of a project's file that has gone.
    Locate,
}

#[derive(Clone)]
struct Chosen {
    path: PathBuf,
    bytes: Option<u64>,
    is_temporary: bool,
}

impl Chosen {
    fn new(path: &Path) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self { bytes: relocate::size_of_file(&path), path, is_temporary: false }
    }
}

/// What the loading thread may change.
#[derive(Default)]
struct Held {
    chosen: Option<Chosen>,
    recent: Vec<PathBuf>,
    loops: Loops,
    is_opening: bool,
    /// How the last opening ended, until that has been asked for.
    outcome: Option<Result<Purpose, String>>,
}

impl Held {
    /// Puts a file that has been read on the deck, paused at its start.
    fn take_on(&mut self, chosen: Chosen, loaded: Loaded, purpose: Purpose, deck: &Deck) {
        if !chosen.is_temporary {
            self.recent.retain(|recent| *recent != chosen.path);
            self.recent.insert(0, chosen.path.clone());
            self.recent.truncate(MOST_RECENT);
        }
        if purpose != Purpose::Locate {
            Practice::default().apply(&mut self.loops, deck);
            deck.seek(0.0);
        }
        deck.set_playing(false);
        deck.set_mode(match (purpose, deck.mode()) {
            (Purpose::Match, _) => Mode::Match,
            (Purpose::Demo, _) => Mode::Free,
            (Purpose::Play, Mode::Match) => Mode::FollowHost,
            (_, mode) => mode,
        });
        self.chosen = Some(chosen);
        deck.put(loaded);
    }

    fn choices(&self, deck: &Deck) -> Saved {
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let chosen = self.chosen.as_ref().filter(|chosen| !chosen.is_temporary);
        Saved {
            path: chosen.map(|chosen| text(&chosen.path)),
            free_running: deck.mode() == Mode::Free,
            position: 0.0,
            practice: chosen.map(|_| Practice::of(&self.loops, deck)).unwrap_or_default(),
            recent: self.recent.iter().map(|path| text(path)).collect(),
            match_track: deck.mode() == Mode::Match,
            bytes: chosen.and_then(|chosen| chosen.bytes),
        }
    }
}

#[derive(Default)]
pub(crate) struct Files {
    pub(crate) deck: Arc<Deck>,
    /// Set whenever a project or a preset has been loaded.
    pub(crate) restored: AtomicBool,
    held: Arc<Mutex<Held>>,
    /// What the host last gave, or was last told of.
    known: Mutex<Saved>,
    loading: Mutex<Option<Task<()>>>,
}

fn with_sidecar(path: &Path) -> Mix {
    Mix::at(path).beside(Mix::at(path).find_sidecar())
}

impl Files {
    /// Starts reading a file. Whatever is on the deck plays on until that has succeeded.
    pub(crate) fn open(&self, path: &Path, purpose: Purpose) {
        let chosen = Chosen { is_temporary: purpose == Purpose::Demo, ..Chosen::new(path) };
        let (deck, held) = (Arc::clone(&self.deck), Arc::clone(&self.held));
        self.stop_loading();
        held.lock().is_opening = true;
        *self.loading.lock() = Some(Task::spawn("load", move |progress| {
            let read = Deck::read(with_sidecar(&chosen.path).recording(), &|| progress.is_cancelled());
            let mut held = held.lock();
            held.is_opening = false;
            if !progress.is_cancelled() {
                held.outcome = Some(read.map(|loaded| held.take_on(chosen, loaded, purpose, &deck)).map(|()| purpose));
            }
        }));
    }

    pub(crate) fn is_opening(&self) -> bool {
        self.held.lock().is_opening
    }

    /// How an [opening](Self::open) has ended, once.
    pub(crate) fn take_outcome(&self) -> Option<Result<Purpose, String>> {
        self.held.lock().outcome.take()
    }

    /// Goes back to the track's audio.
    pub(crate) fn eject(&self) {
        self.stop_loading();
        self.held.lock().chosen = None;
        self.deck.eject();
    }

    fn stop_loading(&self) {
        *self.loading.lock() = None;
    }

    /// Loads a project's file. Unlike one that a person opens, it replaces the track at once, and a bounce waits for it.
    fn restore(&self, mut file: Chosen, needs_beats: bool) {
        let (deck, held) = (Arc::clone(&self.deck), Arc::clone(&self.held));
        self.stop_loading();
        held.lock().chosen = Some(file.clone());
        deck.expect_file();
        *self.loading.lock() = Some(Task::spawn("load", move |progress| {
            let cancelled = || progress.is_cancelled();
            if let Some(found) = relocate::find(&file.path, file.bytes, &cancelled) {
                file = Chosen::new(&found);
                held.lock().chosen = Some(file.clone());
            }
            let recording = with_sidecar(&file.path).recording();
            let chart = needs_beats.then(|| recording.chart(&|_| !cancelled()).ok()).flatten();
            deck.load(recording, &cancelled);
            chart.inspect(|chart| deck.set_beats(chart));
        }));
    }

    pub(crate) fn path(&self) -> Option<PathBuf> {
        self.held.lock().chosen.as_ref().map(|chosen| chosen.path.clone())
    }

    /// What the deck holds, with the path that belongs to that.
    pub(crate) fn slot(&self) -> (Slot, PathBuf) {
        let held = self.held.lock();
        (self.deck.slot(), held.chosen.as_ref().map(|chosen| chosen.path.clone()).unwrap_or_default())
    }

    /// The files that `loaded`, which is on the deck, was read from.
    pub(crate) fn mix(&self, loaded: &Loaded) -> Mix {
        let path = self.path().unwrap_or_default();
        if loaded.recording.uses_sidecar() { with_sidecar(&path) } else { Mix::at(&path) }
    }

    pub(crate) fn recent(&self) -> Vec<PathBuf> {
        self.held.lock().recent.clone()
    }

    pub(crate) fn set_recent(&self, recent: impl IntoIterator<Item = PathBuf>) {
        self.held.lock().recent = recent.into_iter().take(MOST_RECENT).collect();
    }

    pub(crate) fn loops(&self) -> Loops {
        self.held.lock().loops.clone()
    }

    pub(crate) fn set_loops(&self, loops: Loops) {
        self.deck.set_loop(loops.active());
        self.held.lock().loops = loops;
    }

    pub(crate) fn practice(&self) -> Practice {
        Practice::of(&self.held.lock().loops, &self.deck)
    }

    pub(crate) fn set_practice(&self, practice: Practice) {
        practice.apply(&mut self.held.lock().loops, &self.deck);
    }

    /// Whether anything that is saved, but for the position, has changed since this was last asked.
    pub(crate) fn take_change(&self) -> bool {
        let mut known = self.known.lock();
        let choices = self.held.lock().choices(&self.deck);
        std::mem::replace(&mut *known, choices) != *known
    }
}

impl PersistentField<'_, Saved> for Files {
    fn set(&self, saved: Saved) {
        let mut known = self.known.lock();
        self.deck.set_mode(match saved {
            Saved { match_track: true, .. } => Mode::Match,
            Saved { free_running: true, .. } => Mode::Free,
            _ => Mode::FollowHost,
        });
        let gains_beats = saved.practice.needs_beats() && !self.practice().needs_beats();
        match saved.path.map(|path| Chosen::new(Path::new(&path))) {
            None => self.eject(),
            Some(file) => {
                let is_there = self.path().as_ref() == Some(&file.path) && !matches!(self.deck.slot(), Slot::Failed(_));
                if !is_there || gains_beats {
                    self.restore(Chosen { bytes: file.bytes.or(saved.bytes), ..file }, saved.practice.needs_beats());
                }
            }
        }
        self.set_recent(saved.recent.into_iter().map(PathBuf::from));
        self.set_practice(saved.practice);
        self.deck.seek(saved.position);
        self.restored.store(true, SeqCst);
        *known = self.held.lock().choices(&self.deck);
    }

    fn map<F: Fn(&Saved) -> R, R>(&self, f: F) -> R {
        let mut saved = self.held.lock().choices(&self.deck);
        // In the other modes the position is the host's; saving it would make every project look changed.
        if saved.free_running && saved.path.is_some() {
            saved.position = self.deck.position();
        }
        f(&saved)
    }
}
