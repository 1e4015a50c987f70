//! Turns the notes that each source is playing into MIDI, a channel for each source, in time with the audio.

use arrayvec::ArrayVec;
use inlay_core::{Controls, Lane, MAX_SOURCES, Renderer};

use crate::monitor::heard_key;

/// More than any source plays at once.
const MOST_HELD: usize = 8;

/// A note's start, or with a velocity of 0 its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoteChange {
    /// The MIDI channel, counted from 0, which is the source's index.
    pub channel: u8,
    /// The MIDI key, as it is heard.
    pub key: u8,
    /// The MIDI velocity.
    pub velocity: u8,
}

#[derive(Default)]
pub(crate) struct NoteSender {
    /// By source: the keys that are on, and the instant that was last looked at.
    sources: [(ArrayVec<u8, MOST_HELD>, i64); MAX_SOURCES],
    /// What has to be sent for the last block.
    pub(crate) changes: ArrayVec<NoteChange, { 2 * MOST_HELD * MAX_SOURCES }>,
}

impl NoteSender {
    /// Without a `renderer` nothing is playing, and every note ends. A muted source still sends, so that an
    /// instrument can take its place.
    pub(crate) fn update(&mut self, renderer: Option<&Renderer>, controls: &Controls) {
        self.changes.clear();
        for ((on, last), channel) in self.sources.iter_mut().zip(0u8..) {
            let (instant, notes) =
                renderer.map_or((i64::MIN, &[][..]), |renderer| renderer.notes(Lane::Source(channel.into())));
            let is_new = std::mem::replace(last, instant) != instant;
            on.retain(|&mut key| {
                let stays = notes.iter().any(|note| heard_key(note, controls) == key && !(note.struck && is_new));
                self.changes.extend((!stays).then_some(NoteChange { channel, key, velocity: 0 }));
                stays
            });
            for (key, velocity) in notes.iter().map(|note| (heard_key(note, controls), note.velocity)) {
                if !on.contains(&key) && on.try_push(key).is_ok() {
                    self.changes.push(NoteChange { channel, key, velocity });
                }
            }
        }
    }
}
