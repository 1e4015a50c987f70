//! Gives the listener's loop to the deck, and tells the page what it is.

use inlay_deck::{Deck, Loops};
use serde_json::json;

use crate::host::{self, Topic};

/// The deck goes into a loop that it is outside of.
pub(crate) fn apply(loops: &Loops, deck: &Deck) {
    deck.set_loop(loops.active());
    if let Some(entered) = loops.active().filter(|looped| !looped.contains(&deck.position())) {
        deck.seek(entered.start);
    }
    let region = loops.region.as_ref().map(|region| json!({ "start": region.start, "end": region.end }));
    host::send_json(Topic::Loop, &json!({ "region": region, "isOn": loops.is_on, "seconds": deck.position() }));
}
