//! What is stored of the deck. Fields that release 1 lacks are left out while they are unused.

use std::ops::{Not, Range};

use inlay_deck::{Deck, Loops};
use serde::{Deserialize, Serialize};

/// What a project saves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Saved {
    pub(super) path: Option<String>,
    pub(super) free_running: bool,
    pub(super) position: f64,
    #[serde(flatten)]
    pub(super) practice: Practice,
    pub(super) recent: Vec<String>,
    #[serde(skip_serializing_if = "Not::not")]
    pub(super) match_track: bool,
    /// The file's size, by which it is known again after a move.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) bytes: Option<u64>,
}

/// How one song is being practised.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Practice {
    #[serde(rename = "loop")]
    looped: Option<Range<f64>>,
    /// The region of a loop that is switched off.
    #[serde(skip_serializing_if = "Option::is_none")]
    loop_off: Option<Range<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    named_loops: Vec<(String, Range<f64>)>,
    #[serde(skip_serializing_if = "Not::not")]
    free_edges: bool,
    #[serde(skip_serializing_if = "Not::not")]
    click: bool,
    /// In beats.
    #[serde(skip_serializing_if = "Option::is_none")]
    count_in: Option<u32>,
    #[serde(skip_serializing_if = "Not::not")]
    follows_tempo: bool,
}

impl Practice {
    pub(super) fn of(loops: &Loops, deck: &Deck) -> Self {
        Self {
            looped: loops.active(),
            loop_off: loops.region.clone().filter(|_| !loops.is_on),
            named_loops: loops.named.clone(),
            free_edges: loops.is_free,
            click: deck.click(),
            count_in: Some(deck.count_in()).filter(|&beats| beats > 0),
            follows_tempo: deck.follows_tempo(),
        }
    }

    pub(super) fn needs_beats(&self) -> bool {
        self.click || self.count_in.is_some() || self.follows_tempo
    }

    pub(super) fn apply(self, loops: &mut Loops, deck: &Deck) {
        *loops = Loops::default();
        let is_on = self.looped.is_some();
        loops.is_on = self.looped.or(self.loop_off).is_some_and(|region| loops.mark(region)) && is_on;
        (loops.named, loops.is_free) = (self.named_loops, self.free_edges);
        deck.set_loop(loops.active());
        deck.set_click(self.click);
        deck.set_count_in(self.count_in.unwrap_or(0));
        deck.set_follows_tempo(self.follows_tempo);
    }
}
