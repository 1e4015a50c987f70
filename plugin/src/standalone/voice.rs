//! The plugin's callback behind any kind of device, at that device's rate and for blocks of any length.

use std::sync::Arc;

use inlay_core::{BLOCK_FRAMES, Frame, MAX_SOURCES};
use inlay_deck::Transport;

use super::midi::Notes;
use crate::editor::Shown;
use crate::host::callback::{Callback, midi_message};

/// A live input never stops and has no position.
const TRANSPORT: Transport = Transport { playing: true, position: None };
const CONTROL_CHANGE: u8 = 0xb0;
const ALL_NOTES_OFF: u8 = 123;

pub(super) struct Voice {
    callback: Box<Callback>,
    channels: usize,
    notes: Option<Notes>,
}

impl Voice {
    /// The song goes on from where an earlier voice, which must have been dropped, has left it.
    pub(super) fn new(shown: &Shown, sample_rate: u32, channels: usize, notes: Option<Notes>) -> Self {
        let deck = &shown.params.files.deck;
        deck.seek(deck.position());
        let (params, link, monitor) = (Arc::clone(&shown.params), Arc::clone(&shown.link), Arc::clone(&shown.monitor));
        let mut callback = Box::new(Callback::new(sample_rate, params, link, monitor, None));
        callback.reset();
        Self { callback, channels, notes }
    }

    /// Makes one of the device's blocks. Each closure is given a frame's place in it; `send` takes MIDI messages.
    pub(super) fn play(
        &mut self,
        frames: usize,
        mut input: impl FnMut(usize) -> Frame,
        mut output: impl FnMut(usize, Frame),
        mut send: impl FnMut(usize, [u8; 3]),
    ) {
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let length = BLOCK_FRAMES.min(frames - start);
            let (mut left, mut right) = ([0.0; BLOCK_FRAMES], [0.0; BLOCK_FRAMES]);
            for frame in 0..length {
                [left[frame], right[frame]] = input(start + frame);
            }
            let mut channels = [&mut left[..length], &mut right[..length]];
            self.callback.process(&mut channels[..self.channels], &mut [], TRANSPORT, &mut |change, frame| {
                send(start + frame, midi_message(change));
                self.notes.as_ref().map(|notes| notes.force_push(midi_message(change)));
            });
            for (frame, (&left, &right)) in channels[0].iter().zip(&*channels[self.channels - 1]).enumerate() {
                output(start + frame, [left, right]);
            }
        }
    }
}

impl Drop for Voice {
    fn drop(&mut self) {
        let Some(notes) = &self.notes else { return };
        for channel in 0..MAX_SOURCES as u8 {
            notes.force_push([CONTROL_CHANGE + channel, ALL_NOTES_OFF, 0]);
        }
    }
}
