//! Turns the notes that each source is playing into MIDI, a channel for each source, in time with the audio.

use arrayvec::ArrayVec;
use inlay_core::{Controls, HeldNote, Lane, MAX_SOURCES, Renderer};

/// More than any source plays at once.
const MOST_HELD: usize = 8;

/// A note's start, or with a velocity of 0 its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NoteChange {
    pub(crate) channel: u8,
    pub(crate) key: u8,
    pub(crate) velocity: u8,
}

/// The key that a note is heard at, once its source has been shifted and retuned.
pub(crate) fn heard_key(note: &HeldNote, controls: &Controls) -> u8 {
    let shift = Lane::Source(note.source).motion(controls).semitones
        + controls.sources[note.source].retune[usize::from(note.key % 12)];
    (f32::from(note.key) + shift).round().clamp(0.0, 127.0) as u8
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
