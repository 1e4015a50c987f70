//! Carries out what the listener asks for.

use std::sync::atomic::Ordering::SeqCst;

use inlay_core::{Controls, Role};
use inlay_deck::{Bars, Loops, Mode};

use super::controllers::Target;
use super::{Action, Desk};
use crate::params::FaderParams;

const SKIP_SECONDS: f64 = 5.0;
/// In per cent.
const SPEED_STEP: f32 = 5.0;
/// A step back from this early in a bar goes to the bar before.
const BAR_GRACE: f64 = 0.25;
/// Reset leaves these, which say how Inlay is used and not how the song sounds.
const KEPT_BY_RESET: [&str; 5] = ["volume", "resync", "bypass", "live_controls", "without_stems"];

impl Desk {
    /// The controls as they are heard.
    pub(crate) fn controls(&self) -> Controls {
        let role = |source: usize| self.labels.get(source).map_or(Role::Other, |label| label.role());
        let mut controls = self.params.reading().controls_for(|| std::array::from_fn(role));
        controls.all.stretch =
            self.deck().stretch_for(Some(self.link.tempo.load(SeqCst))).unwrap_or(controls.all.stretch);
        controls
    }

    /// Those of the strips on show.
    pub(crate) fn faders(&self) -> Vec<&FaderParams> {
        let sources = self.params.sources.iter().take(self.labels.len()).map(|source| &source.fader);
        sources.chain(self.params.layers.iter().filter(|_| self.labels.is_empty()).map(|layer| &layer.fader)).collect()
    }

    /// Whether a song is on the deck to be played, and not to be matched.
    pub(crate) fn plays_song(&self) -> bool {
        self.song.is_some() && self.deck().mode() != Mode::Match
    }

    /// Using the deck's own controls means that the listener no longer wants it to follow the host.
    pub(crate) fn take_over(&self) {
        self.deck().set_playing(self.deck().is_playing());
        self.deck().set_mode(Mode::Free);
    }

    pub(crate) fn seek(&self, seconds: f64) {
        self.take_over();
        self.deck().seek(seconds.min(self.bars().seconds));
        self.last_position.set(None);
    }

    fn bars(&self) -> Bars<'_> {
        self.song.as_ref().map_or(Bars { starts: &[], seconds: 0.0 }, |song| song.bars())
    }

    /// Changes the loops in a way that can be undone.
    pub(crate) fn edit_loops(&self, edit: impl FnOnce(&mut Loops, Bars<'_>)) {
        let (before, mut after) = (self.files().loops(), self.files().loops());
        edit(&mut after, self.bars());
        if after != before {
            self.hands.note_loops(before, after.clone());
            self.set_loops(after);
        }
    }

    /// A deck that runs free goes into a loop that it is outside of.
    fn set_loops(&self, loops: Loops) {
        let entered = loops.active().filter(|looped| !looped.contains(&self.deck().position()));
        self.files().set_loops(loops);
        if let Some(looped) = entered.filter(|_| self.deck().mode() == Mode::Free) {
            self.seek(looped.start);
        }
    }

    pub(crate) fn reset_all(&self) {
        let handles = self.hands.handles.iter().enumerate();
        for (index, handle) in handles.filter(|(_, handle)| !KEPT_BY_RESET.contains(&handle.id.as_str())) {
            if handle.setting().is_some() {
                self.hands.note(index, handle.normalize(None));
                self.hands.send(handle, handle.normalize(None));
            }
        }
        self.hands.last_moved.take();
    }

    /// Does what a key or a button asks, which has this `name`. While a controller is being taught, it only chooses it.
    pub(crate) fn ask(&self, action: Action, name: &str) {
        if self.controllers.borrow().is_learning {
            self.controllers.borrow_mut().chosen = Some((Target::Action(action), name.to_owned()));
        } else {
            self.perform(action);
        }
    }

    pub(super) fn perform(&self, action: Action) {
        let (params, hands) = (&self.params, &self.hands);
        let speed_in_steps = params.speed.value() / SPEED_STEP;
        match action {
            Action::Slower => hands.set(&params.speed, ((speed_in_steps - 0.01).ceil() - 1.0) * SPEED_STEP),
            Action::Faster => hands.set(&params.speed, ((speed_in_steps + 0.01).floor() + 1.0) * SPEED_STEP),
            Action::KeyDown => hands.set(&params.key, params.key.value() - 1.0),
            Action::KeyUp => hands.set(&params.key, params.key.value() + 1.0),
            Action::Solo(strip) => self.faders().get(strip).into_iter().for_each(|fader| hands.flip(&fader.solo)),
            Action::Mute(strip) => self.faders().get(strip).into_iter().for_each(|fader| hands.flip(&fader.mute)),
            Action::Original => hands.flip(&params.original),
            Action::Resync => hands.set_unnoted(&params.resync, !params.resync.value()),
            Action::Undo => hands.undo().into_iter().for_each(|loops| self.set_loops(loops)),
            Action::Redo => hands.redo().into_iter().for_each(|loops| self.set_loops(loops)),
            _ if self.plays_song() => self.perform_on_deck(action),
            _ => {}
        }
    }

    fn perform_on_deck(&self, action: Action) {
        let (deck, bars, zoom) = (self.deck(), self.bars(), self.zoom.get());
        let (position, is_playing) = (deck.position(), deck.is_playing());
        match action {
            Action::PlayOrPause => {
                self.take_over();
                deck.set_playing(!is_playing);
            }
            Action::Back => self.seek(position - SKIP_SECONDS),
            Action::Forward => self.seek(position + SKIP_SECONDS),
            Action::BarBack => self.seek(bars.time_of((bars.at(position) - BAR_GRACE).floor())),
            Action::BarForward => self.seek(bars.time_of((bars.at(position) + 0.01).floor() + 1.0)),
            Action::ToStart => self.seek(deck.looped().map_or(0.0, |looped| looped.start)),
            Action::StartLoopHere => self.edit_loops(|loops, bars| loops.start_at(loops.snapped(position, bars), bars)),
            Action::EndLoopHere => self.edit_loops(|loops, bars| loops.end_at(loops.snapped(position, bars), bars)),
            Action::SwitchLoop => self.edit_loops(|loops, bars| loops.switch(position, bars)),
            Action::HalveLoop => self.edit_loops(|loops, bars| loops.scale(0.5, bars)),
            Action::DoubleLoop => self.edit_loops(|loops, bars| loops.scale(2.0, bars)),
            Action::LoopEarlier => self.edit_loops(|loops, bars| loops.shift(-1.0, bars)),
            Action::LoopLater => self.edit_loops(|loops, bars| loops.shift(1.0, bars)),
            Action::NextNamedLoop => self.edit_loops(|loops, _| {
                let current = loops.named.iter().position(|(name, _)| Some(name.as_str()) == loops.name());
                let next = loops.named.get(current.map_or(0, |index| (index + 1) % loops.named.len())).cloned();
                next.into_iter().for_each(|(_, region)| _ = loops.mark(region));
            }),
            Action::Snap => self.edit_loops(|loops, _| loops.is_free = !loops.is_free),
            Action::Trainer => self.trains.set(!self.trains.get()),
            Action::Click => deck.set_click(!deck.click()),
            Action::CountIn => {
                let bar = self.song.as_ref().map_or(0, |song| song.metre());
                deck.set_count_in(if deck.count_in() > bar { 0 } else { deck.count_in() + bar });
            }
            Action::ZoomIn => self.zoom.set(zoom.closer(2.0, position).showing(position)),
            Action::ZoomOut => self.zoom.set(zoom.closer(0.5, position)),
            _ => {}
        }
    }
}
