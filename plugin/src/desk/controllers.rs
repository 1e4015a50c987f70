//! MIDI controllers: which of their knobs and keys works what, and the learning of that.

use serde::{Deserialize, Serialize};

use super::action::Action;
use crate::preferences::Preferences;

const PREFERENCE: &str = "controllers.json";
const NOTE_ON: u8 = 0x90;
const CONTROL_CHANGE: u8 = 0xb0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Target {
    /// By its ID.
    Parameter(String),
    Action(Action),
}

/// What a message does to its target.
#[derive(Clone, Copy)]
pub(super) struct Movement {
    /// From 0 to 1, with a knob's middle at exactly a half. A key has none.
    pub(super) place: Option<f32>,
    /// Whether a key or a button has gone down.
    pub(super) is_press: bool,
}

#[derive(Default)]
pub(crate) struct Controllers {
    /// Each with a message's first two bytes.
    bindings: Vec<([u8; 2], Target)>,
    /// Those that are in the upper half of their travel.
    down: Vec<[u8; 2]>,
    pub(crate) is_learning: bool,
    /// What the next message will be bound to, and its name.
    pub(super) chosen: Option<(Target, String)>,
    /// The name of what was last bound.
    learnt: Option<String>,
}

impl Controllers {
    pub(super) fn recall(preferences: &Preferences) -> Self {
        Self { bindings: serde_json::from_str(&preferences.recall(PREFERENCE)).unwrap_or_default(), ..Self::default() }
    }

    pub(super) fn remember(&self, preferences: &Preferences) {
        let _ = serde_json::to_string(&self.bindings).map(|text| preferences.remember(PREFERENCE, &text));
    }

    pub(super) fn switch_learning(&mut self) {
        (self.is_learning, self.chosen, self.learnt) = (!self.is_learning, None, None);
    }

    pub(super) fn forget_all(&mut self) {
        (self.bindings, self.learnt) = (Vec::new(), None);
    }

    /// What to do next, while learning.
    pub(crate) fn prompt(&self) -> Option<String> {
        self.is_learning.then(|| match (&self.chosen, &self.learnt) {
            (Some((_, name)), _) => format!("Now move the knob or press the key that is to work {name}."),
            (None, Some(name)) => format!("Learnt {name}. Use another control here, or switch Learn off."),
            (None, None) => "Use a control here, and then one on your MIDI controller.".into(),
        })
    }

    /// Binds the message to what has been chosen. Returns whether it did.
    pub(super) fn learn(&mut self, [status, number, _]: [u8; 3]) -> bool {
        let is_usable = matches!(status & 0xf0, NOTE_ON | CONTROL_CHANGE);
        let Some((target, name)) = self.chosen.take_if(|_| is_usable) else { return false };
        self.bindings.retain(|(address, bound)| *address != [status, number] && *bound != target);
        self.bindings.push(([status, number], target));
        self.learnt = Some(name);
        true
    }

    pub(super) fn interpret(&mut self, [status, number, value]: [u8; 3]) -> Option<(Target, Movement)> {
        let (address, target) = self.bindings.iter().find(|(address, _)| *address == [status, number])?;
        if status & 0xf0 == NOTE_ON {
            return Some((target.clone(), Movement { place: None, is_press: value > 0 }));
        }
        let is_press = value >= 64 && !self.down.contains(address);
        self.down.retain(|down| down != address);
        self.down.extend((value >= 64).then_some(*address));
        let place = (0.5 + (f32::from(value) - 64.0) / 126.0).clamp(0.0, 1.0);
        Some((target.clone(), Movement { place: Some(place), is_press }))
    }
}
