//! What the editor does, apart from how it is drawn: the song, its loops, undo, and what keys and controllers ask for.

mod acting;
mod action;
mod controllers;
mod hands;
mod memory;
pub(crate) mod names;
mod song;
mod zoom;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use inlay_core::Label;
use inlay_deck::{Deck, Slot};
use nice_plug::context::gui::GuiContext;

pub(crate) use self::action::Action;
use self::controllers::{Controllers, Target};
pub(crate) use self::hands::Hands;
use self::memory::{Memory, Snapshot};
pub(crate) use self::song::Song;
pub(crate) use self::zoom::Zoom;
use crate::files::{Files, Purpose};
use crate::link::Link;
use crate::output::Output;
use crate::params::InlayParams;
use crate::preferences::Preferences;

/// A new song's settings are given this long to reach the callback, before it plays.
const SETTLING_SECONDS: f64 = 0.15;
/// Each time round the loop, the trainer adds this many per cent, up to the song's own speed.
const TRAINER_STEP: f32 = 2.0;

pub(crate) struct Desk {
    pub(crate) params: Arc<InlayParams>,
    link: Arc<Link>,
    /// Only the standalone player has these.
    pub(crate) preferences: Option<Preferences>,
    pub(crate) hands: Hands,
    pub(crate) slot: Slot,
    pub(crate) song: Option<Song>,
    /// The sources that have strips. With none, the layers have them.
    pub(crate) labels: Vec<Label>,
    memory: Option<Memory>,
    /// When the song will have settled, until it has.
    settles_at: Option<f64>,
    starts_when_settled: bool,
    pub(crate) zoom: Cell<Zoom>,
    pub(crate) trains: Cell<bool>,
    /// Where the deck was in the last frame; `None` after a jump.
    last_position: Cell<Option<f64>>,
    pub(crate) controllers: RefCell<Controllers>,
}

impl Desk {
    pub(crate) fn new(params: Arc<InlayParams>, link: Arc<Link>, preferences: Option<Preferences>) -> Self {
        Self {
            hands: Hands::new(&params, Arc::clone(&link)),
            controllers: preferences.as_ref().map(Controllers::recall).unwrap_or_default().into(),
            params,
            link,
            preferences,
            slot: Slot::Empty,
            song: None,
            labels: Vec::new(),
            memory: None,
            settles_at: None,
            starts_when_settled: false,
            zoom: Zoom::whole(0.0).into(),
            trains: false.into(),
            last_position: None.into(),
        }
    }

    /// A window has opened, or with `None` closed.
    pub(crate) fn attach(&mut self, host: Option<GuiContext>) {
        self.hands.host = host;
        self.hands.release_all();
    }

    pub(crate) fn is_standalone(&self) -> bool {
        self.preferences.is_some()
    }

    pub(crate) fn files(&self) -> &Files {
        &self.params.files
    }

    pub(crate) fn deck(&self) -> &Deck {
        &self.params.files.deck
    }

    pub(crate) fn output(&self) -> Output {
        self.link.output.lock().clone()
    }

    /// By its ID, or with `None` the system's own.
    pub(crate) fn choose_device(&self, id: Option<String>) {
        let text = id.as_deref().unwrap_or_default();
        self.preferences.as_ref().inspect(|preferences| preferences.remember(Output::PREFERENCE, text));
        self.link.output.lock().chosen = id;
    }

    /// Whether something is under way that needs another frame soon.
    pub(crate) fn is_busy(&self) -> bool {
        let is_opening = self.files().is_opening() || matches!(self.slot, Slot::Opening);
        is_opening || self.settles_at.is_some() || self.song.as_ref().is_some_and(Song::awaits_notes)
    }

    /// Takes in what has happened, at a time in seconds. Returns how the opening of a file has ended, if one has.
    pub(crate) fn start_frame(&mut self, now: f64) -> Option<Result<Purpose, String>> {
        // This is taken before the slot is looked at, so that it is never of a song that has come meanwhile.
        let snapshot = self.memory.is_some().then(|| Snapshot::take(&self.hands, self.files()));
        let outcome = self.files().take_outcome();
        self.starts_when_settled |= matches!(outcome, Some(Ok(Purpose::Play | Purpose::Demo)));
        self.follow_slot(now);
        if let (Some(memory), Some(snapshot), None) = (&mut self.memory, snapshot, self.settles_at) {
            memory.keep(snapshot);
        }
        self.settles_at.take_if(|&mut time| now >= time);
        if self.settles_at.is_none() && std::mem::take(&mut self.starts_when_settled) {
            self.deck().set_playing(true);
        }
        self.song.iter_mut().for_each(|song| song.poll(&self.params.files.deck));
        self.follow_playhead();
        while let Some(message) = self.link.controller.pop() {
            self.obey(message);
        }
        outcome
    }

    pub(crate) fn finish_frame(&mut self) {
        let mut controllers = self.controllers.borrow_mut();
        let moved = self.hands.last_moved.take().filter(|_| controllers.is_learning);
        if let Some(handle) = moved.map(|index| &self.hands.handles[index]) {
            controllers.chosen = Some((Target::Parameter(handle.id.clone()), handle.name().to_owned()));
        }
        self.hands.finish_step();
        if self.files().take_change() {
            self.link.project_changed();
        }
    }

    fn follow_slot(&mut self, now: f64) {
        let (slot, path) = self.files().slot();
        self.slot = slot;
        let Slot::Ready(loaded) = &self.slot else {
            (self.song, self.memory) = (None, None);
            return;
        };
        if self.song.as_ref().is_some_and(|song| Arc::ptr_eq(&song.loaded, loaded)) {
            return;
        }
        let song = Song::new(Arc::clone(loaded), path);
        self.memory = None;
        // In a host the parameters are the project's, whatever song is on the deck.
        if let Some(preferences) = &self.preferences {
            self.memory = Some(Memory::recall(preferences.clone(), &song, &self.hands, self.files()));
            let recent: String = self.files().recent().iter().map(|path| format!("{}\n", path.display())).collect();
            preferences.remember("recent", &recent);
        }
        self.hands.forget();
        self.zoom.set(Zoom::whole(song.loaded.seconds()));
        self.trains.set(false);
        self.last_position.set(None);
        (self.song, self.settles_at) = (Some(song), Some(now + SETTLING_SECONDS));
    }

    /// Keeps the playhead in view, and has the trainer act when a loop has come round.
    fn follow_playhead(&self) {
        let (position, zoom) = (self.deck().position(), self.zoom.get());
        let last = self.last_position.replace(Some(position));
        if last.is_none_or(|last| zoom.shown().contains(&last)) {
            self.zoom.set(zoom.showing(position));
        }
        let has_come_round = self.deck().looped().zip(last).is_some_and(|(looped, last)| {
            looped.contains(&position) && last - position > 0.5 * (looped.end - looped.start)
        });
        let speed = self.params.speed.value();
        if has_come_round && self.trains.get() && speed < 100.0 {
            self.hands.set_unnoted(&self.params.speed, (speed + TRAINER_STEP).min(100.0));
        }
    }

    fn obey(&self, message: [u8; 3]) {
        if self.controllers.borrow_mut().learn(message) {
            return self.remember_controllers();
        }
        let Some((target, movement)) = self.controllers.borrow_mut().interpret(message) else { return };
        match target {
            Target::Action(action) if movement.is_press => self.perform(action),
            Target::Action(_) => {}
            Target::Parameter(id) => {
                let Some(handle) = self.hands.handles.iter().find(|handle| handle.id == id) else { return };
                match movement.place.filter(|_| !handle.is_switch()) {
                    // A stretch is shown as a speed, so its knob turns the other way.
                    Some(place) => self.hands.send(handle, if id.starts_with("stretch") { 1.0 - place } else { place }),
                    None if movement.is_press => self.hands.send(handle, 1.0 - handle.normalized().round()),
                    None => {}
                }
            }
        }
    }

    pub(crate) fn switch_learning(&self) {
        self.controllers.borrow_mut().switch_learning();
    }

    pub(crate) fn forget_controllers(&self) {
        self.controllers.borrow_mut().forget_all();
        self.remember_controllers();
    }

    fn remember_controllers(&self) {
        self.preferences.as_ref().inspect(|preferences| self.controllers.borrow().remember(preferences));
    }
}
