//! The host's transport: what it says, when it turns, and whether there is time to wait for the worker.

use crate::state::Deck;

/// Hosts that count in seconds or beats round differently from block to block, by up to this many frames.
const ROUNDING_FRAMES: u64 = 2;
/// A jump of more than this starts a new take. Smaller ones come of a changing tempo.
const LEAP_SECONDS: f64 = 0.05;
/// Positions are held within this many frames of zero, so that no sum of them overflows.
const FARTHEST: i64 = 1 << 40;

/// The host's transport at the start of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transport {
    /// Whether it is rolling.
    pub playing: bool,
    /// In frames, if the host says.
    pub position: Option<i64>,
}

/// What the transport did just before a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Stop,
    /// It started, or jumped far.
    Leap,
    /// It jumped a little.
    Slip,
}

/// Follows the transport from block to block.
pub(super) struct Timeline {
    leap_frames: u64,
    pub(super) playing: bool,
    /// At the start of the block, in frames.
    pub(super) position: i64,
    pub(super) turn: Option<Turn>,
}

impl Timeline {
    pub(super) fn new(sample_rate: u32) -> Self {
        Self { leap_frames: (LEAP_SECONDS * f64::from(sample_rate)) as u64, playing: false, position: 0, turn: None }
    }

    pub(super) fn observe(&mut self, transport: Transport) {
        let expected = if self.playing { self.position } else { 0 };
        let position = transport.position.unwrap_or(expected).clamp(-FARTHEST, FARTHEST);
        self.turn = match (self.playing, transport.playing, position.abs_diff(expected)) {
            (false, false, _) | (true, true, ..=ROUNDING_FRAMES) => None,
            (true, false, _) => Some(Turn::Stop),
            (true, true, frames) if frames <= self.leap_frames => Some(Turn::Slip),
            (_, true, _) => Some(Turn::Leap),
        };
        if self.turn.is_some() || !transport.playing {
            self.position = position;
        }
        self.playing = transport.playing;
    }

    pub(super) fn advance(&mut self, frames: usize) {
        self.position += if self.playing { frames as i64 } else { 0 };
    }
}

/// Waits for the worker for as long as the caller allows, and the file stays the same.
pub(super) struct Patience<'a> {
    pub(super) wait: &'a mut dyn FnMut() -> bool,
    pub(super) deck: &'a Deck,
    pub(super) edition: u32,
}

impl Patience<'_> {
    /// Whether `done` came to hold.
    pub(super) fn until(&mut self, done: impl Fn() -> bool) -> bool {
        while !done() {
            if self.deck.edition() != self.edition || !(self.wait)() {
                return false;
            }
        }
        true
    }
}
