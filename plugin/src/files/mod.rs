//! The deck's file as a project has it: its path, its loading, the recent ones, and what is saved of all that.

mod relocate;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use inlay_deck::{Deck, Loaded, Mode, Slot};
use inlay_offline::Mix;
use nice_plug::params::persist::PersistentField;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::task::Task;

const MOST_RECENT: usize = 10;

/// What a project saves of the deck.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Saved {
    path: Option<String>,
    free_running: bool,
    position: f64,
    #[serde(rename = "loop")]
    looped: Option<Range<f64>>,
    recent: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    match_track: bool,
    /// The file's size, by which it is known again after a move.
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes: Option<u64>,
}

#[derive(Clone)]
struct Chosen {
    path: PathBuf,
    bytes: Option<u64>,
    /// It will be gone when the project is next opened, so it is never saved.
    is_temporary: bool,
}

impl Chosen {
    fn new(path: &Path) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self { bytes: relocate::size_of_file(&path), path, is_temporary: false }
    }
}

#[derive(Default)]
pub(crate) struct Files {
    pub(crate) deck: Arc<Deck>,
    /// Set whenever a project or a preset has been loaded.
    pub(crate) restored: AtomicBool,
    /// The loading thread changes this when it finds that the file has moved.
    chosen: Arc<Mutex<Option<Chosen>>>,
    recent: Mutex<Vec<PathBuf>>,
    loading: Mutex<Option<Task<()>>>,
}

fn with_sidecar(path: &Path) -> Mix {
    Mix::at(path).beside(Mix::at(path).find_sidecar())
}

impl Files {
    /// Starts loading a file, from its beginning.
    pub(crate) fn open(&self, path: &Path) {
        let chosen = Chosen::new(path);
        if chosen.bytes.is_some() {
            let others = self.recent().into_iter().filter(|recent| *recent != chosen.path);
            self.set_recent(std::iter::once(chosen.path.clone()).chain(others));
        }
        self.load(Some(chosen), false);
    }

    /// Like [`Self::open`], for a file that no project and no list is to remember.
    pub(crate) fn open_temporary(&self, path: &Path) {
        self.load(Some(Chosen { is_temporary: true, ..Chosen::new(path) }), false);
    }

    /// Goes back to the track's audio.
    pub(crate) fn eject(&self) {
        self.load(None, false);
    }

    fn load(&self, chosen: Option<Chosen>, may_have_moved: bool) {
        let mut loading = self.loading.lock();
        *loading = None;
        self.chosen.lock().clone_from(&chosen);
        if chosen.is_some() {
            self.deck.expect_file()
        } else {
            self.deck.eject()
        }
        self.deck.set_loop(None);
        self.deck.seek(0.0);
        let Some(mut file) = chosen else { return };
        let (deck, chosen) = (Arc::clone(&self.deck), Arc::clone(&self.chosen));
        *loading = Some(Task::spawn("load", move |progress| {
            let cancelled = || progress.is_cancelled();
            if may_have_moved && let Some(found) = relocate::find(&file.path, file.bytes, &cancelled) {
                file = Chosen::new(&found);
                *chosen.lock() = Some(file.clone());
            }
            deck.load(with_sidecar(&file.path).recording(), &cancelled);
        }));
    }

    pub(crate) fn path(&self) -> Option<PathBuf> {
        self.chosen.lock().as_ref().map(|chosen| chosen.path.clone())
    }

    /// The files that `loaded`, which is on the deck, was read from.
    pub(crate) fn mix(&self, loaded: &Loaded) -> Mix {
        let path = self.path().unwrap_or_default();
        if loaded.recording.uses_sidecar() { with_sidecar(&path) } else { Mix::at(&path) }
    }

    pub(crate) fn recent(&self) -> Vec<PathBuf> {
        self.recent.lock().clone()
    }

    pub(crate) fn set_recent(&self, recent: impl IntoIterator<Item = PathBuf>) {
        *self.recent.lock() = recent.into_iter().take(MOST_RECENT).collect();
    }

    /// What is saved, apart from the position. A change to this is a change to the project.
    pub(crate) fn choices(&self) -> Saved {
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let chosen = self.chosen.lock().clone().filter(|chosen| !chosen.is_temporary);
        Saved {
            path: chosen.as_ref().map(|chosen| text(&chosen.path)),
            free_running: self.deck.mode() == Mode::Free,
            position: 0.0,
            looped: self.deck.looped().filter(|_| chosen.is_some()),
            recent: self.recent().iter().map(|path| text(path)).collect(),
            match_track: self.deck.mode() == Mode::Match,
            bytes: chosen.and_then(|chosen| chosen.bytes),
        }
    }
}

impl PersistentField<'_, Saved> for Files {
    fn set(&self, saved: Saved) {
        self.deck.set_mode(match saved {
            Saved { match_track: true, .. } => Mode::Match,
            Saved { free_running: true, .. } => Mode::Free,
            _ => Mode::FollowHost,
        });
        let path = saved.path.map(PathBuf::from);
        if path != self.path() || matches!(self.deck.slot(), Slot::Failed(_)) {
            let chosen = path.map(|path| Chosen::new(&path));
            self.load(chosen.map(|chosen| Chosen { bytes: chosen.bytes.or(saved.bytes), ..chosen }), true);
        }
        self.set_recent(saved.recent.into_iter().map(PathBuf::from));
        self.deck.set_loop(saved.looped);
        self.deck.seek(saved.position);
        self.restored.store(true, SeqCst);
    }

    fn map<F: Fn(&Saved) -> R, R>(&self, f: F) -> R {
        let mut saved = self.choices();
        // In the other modes the position is the host's; saving it would make every project look changed.
        if saved.free_running && saved.path.is_some() {
            saved.position = self.deck.position();
        }
        f(&saved)
    }
}
