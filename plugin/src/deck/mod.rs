//! The deck: the plugin plays a file itself, in place of the track's audio.
//!
//! This module holds what is loaded and what the listener has asked for. The [`feeder`] thread decodes ahead, and the
//! [`player`] in the callback takes its blocks from lock-free queues.

mod feeder;
pub(crate) mod player;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};

use atomic_float::AtomicF64;
use crossbeam::atomic::AtomicCell;
pub(crate) use inlay_deck::Loaded;
use inlay_offline::Mix;
use nice_plug::params::persist::PersistentField;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::task::Task;

const MOST_RECENT: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    /// No file, or one that could not be opened: the track's audio plays.
    #[default]
    Live,
    Opening,
    Ready,
}

/// What the deck holds.
#[derive(Clone, Default)]
pub(crate) enum Slot {
    #[default]
    Empty,
    Opening,
    Failed(String),
    Ready(Arc<Loaded>),
}

/// What the callback, the feeder and the editor share. The callback touches only the atomics.
#[derive(Default)]
pub(crate) struct Shared {
    slot: Mutex<Slot>,
    phase: AtomicCell<Phase>,
    /// Counts changes that make what has been read ahead useless: a new file, a new loop.
    epoch: AtomicU32,
    sources: AtomicUsize,
    seconds: AtomicF64,
    pub(crate) follows_host: AtomicBool,
    /// When not following the host.
    pub(crate) playing: AtomicBool,
    /// Start and end in seconds; no loop if the end is not after the start.
    looped: [AtomicF64; 2],
    /// Where the mix is playing, in seconds, and whether the listener has just put it there.
    position: AtomicF64,
    sought: AtomicBool,
    /// Whether the deck is making sound.
    pub(crate) sounding: AtomicBool,
}

const _: () = assert!(AtomicCell::<Phase>::is_lock_free());

impl Shared {
    pub(crate) fn slot(&self) -> Slot {
        self.slot.lock().clone()
    }

    fn set_slot(&self, slot: Slot) {
        let mut held = self.slot.lock();
        if let Slot::Ready(loaded) = &slot {
            self.sources.store(loaded.labels.len(), SeqCst);
            self.seconds.store(loaded.seconds(), SeqCst);
        }
        self.epoch.fetch_add(1, SeqCst);
        self.phase.store(match slot {
            Slot::Empty | Slot::Failed(_) => Phase::Live,
            Slot::Opening => Phase::Opening,
            Slot::Ready(_) => Phase::Ready,
        });
        *held = slot;
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase.load()
    }

    pub(crate) fn position(&self) -> f64 {
        self.position.load(SeqCst)
    }

    pub(crate) fn seek(&self, seconds: f64) {
        self.position.store(if seconds.is_finite() { seconds.clamp(0.0, 1e6) } else { 0.0 }, SeqCst);
        self.sought.store(true, SeqCst);
    }

    pub(crate) fn looped(&self) -> Option<Range<f64>> {
        Some(self.looped[0].load(SeqCst)..self.looped[1].load(SeqCst)).filter(|looped| !looped.is_empty())
    }

    pub(crate) fn set_loop(&self, looped: Option<Range<f64>>) {
        const SHORTEST_SECONDS: f64 = 0.05;
        let looped =
            looped.filter(|looped| looped.start >= 0.0 && (looped.start + SHORTEST_SECONDS..1e6).contains(&looped.end));
        let Range { start, end } = looped.unwrap_or_default();
        self.looped[0].store(start, SeqCst);
        self.looped[1].store(end, SeqCst);
        self.epoch.fetch_add(1, SeqCst);
    }
}

/// An offline render waits for the deck's threads, so even a panic in a codec has to end in a message.
fn guarded<T>(job: impl FnOnce() -> inlay_deck::Result<T>) -> Result<T, String> {
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(_) => Err("the file is damaged, and could not be read".into()),
    }
}

fn with_sidecar(path: &Path) -> Mix {
    Mix::at(path).beside(Mix::at(path).find_sidecar())
}

/// What a project saves of the deck.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Saved {
    path: Option<String>,
    free_running: bool,
    position: f64,
    #[serde(rename = "loop")]
    looped: Option<Range<f64>>,
    recent: Vec<String>,
}

#[derive(Default)]
struct Files {
    path: Option<PathBuf>,
    recent: Vec<PathBuf>,
    loading: Option<Task<()>>,
}

/// The deck, as the main thread and the editor see it.
pub(crate) struct Deck {
    pub(crate) shared: Arc<Shared>,
    files: Mutex<Files>,
}

impl Default for Deck {
    fn default() -> Self {
        Self {
            shared: Arc::new(Shared { follows_host: AtomicBool::new(true), ..Shared::default() }),
            files: Mutex::default(),
        }
    }
}

impl Deck {
    /// Starts loading a file, from its beginning, or with `None` goes back to the track's audio.
    pub(crate) fn open(&self, path: Option<&Path>) {
        let mut files = self.files.lock();
        files.loading = None;
        files.path = path.map(|path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        self.shared.set_slot(if path.is_some() { Slot::Opening } else { Slot::Empty });
        self.shared.set_loop(None);
        self.shared.seek(0.0);
        let Some(path) = files.path.clone() else { return };
        if path.is_file() {
            files.recent.retain(|recent| *recent != path);
            files.recent.insert(0, path.clone());
            files.recent.truncate(MOST_RECENT);
        }
        let shared = Arc::clone(&self.shared);
        files.loading = Some(Task::spawn("load", move |progress| {
            let loaded = guarded(|| Loaded::open(with_sidecar(&path).recording(), &|| progress.is_cancelled()));
            shared.set_slot(loaded.map_or_else(Slot::Failed, |loaded| Slot::Ready(Arc::new(loaded))));
        }));
    }

    pub(crate) fn path(&self) -> Option<PathBuf> {
        self.files.lock().path.clone()
    }

    /// The files that `loaded`, which is on the deck, was read from.
    pub(crate) fn mix(&self, loaded: &Loaded) -> Mix {
        let path = self.path().unwrap_or_default();
        if loaded.recording.uses_sidecar() { with_sidecar(&path) } else { Mix::at(&path) }
    }

    pub(crate) fn recent(&self) -> Vec<PathBuf> {
        self.files.lock().recent.clone()
    }

    pub(crate) fn set_recent(&self, recent: impl IntoIterator<Item = PathBuf>) {
        self.files.lock().recent = recent.into_iter().take(MOST_RECENT).collect();
    }
}

impl PersistentField<'_, Saved> for Deck {
    fn set(&self, saved: Saved) {
        let path = saved.path.map(PathBuf::from);
        if path != self.path() || self.shared.phase() == Phase::Live {
            self.open(path.as_deref());
        }
        self.set_recent(saved.recent.into_iter().map(PathBuf::from));
        self.shared.follows_host.store(!saved.free_running, SeqCst);
        self.shared.set_loop(saved.looped);
        self.shared.seek(saved.position);
    }

    fn map<F: Fn(&Saved) -> R, R>(&self, f: F) -> R {
        let text = |path: PathBuf| path.to_string_lossy().into_owned();
        let free_running = !self.shared.follows_host.load(SeqCst);
        f(&Saved {
            path: self.path().map(text),
            free_running,
            // Following the host, the position is the host's; saving it would make every project look changed.
            position: if free_running { self.shared.position() } else { 0.0 },
            looped: self.shared.looped(),
            recent: self.recent().into_iter().map(text).collect(),
        })
    }
}
