//! The decoder's recent input, readable as plain slices.

use crate::dsp::frame::{Frame, Planes, planes};
use crate::dsp::simd::vectorised;

/// Samples beyond this, 120 dB over full scale, are a fault upstream and not music.
const ABSURD: f32 = 1e6;

/// A ring that stores everything twice, so that no read has to wrap.
pub(super) struct History {
    channels: Planes,
    /// A power of two.
    capacity: usize,
    written: u64,
}

impl History {
    pub(super) fn new(capacity: usize) -> Self {
        Self { channels: planes(2 * capacity), capacity, written: 0 }
    }

    pub(super) fn reset(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.fill(0.0));
        self.written = 0;
    }

    /// The position of the next frame to come.
    pub(super) fn written(&self) -> u64 {
        self.written
    }

    /// Stores `frames`, no more than fit, with zero for any sample that is NaN, infinite, absurd or denormal.
    pub(super) fn push(&mut self, frames: &[Frame]) {
        let start = self.written as usize & (self.capacity - 1);
        let (before_wrap, wrapped) = frames.split_at(frames.len().min(self.capacity - start));
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let (ring, copy) = channel.split_at_mut(self.capacity);
            for (at, frames) in [(start, before_wrap), (0, wrapped)] {
                vectorised!({
                    for ((out, copy), frame) in ring[at..].iter_mut().zip(&mut copy[at..]).zip(frames) {
                        let sound = (f32::MIN_POSITIVE..ABSURD).contains(&frame[index].abs());
                        *out = if sound { frame[index] } else { 0.0 };
                        *copy = *out;
                    }
                });
            }
        }
        self.written += frames.len() as u64;
    }

    /// Both channels from `position`, which wraps: before the stream's start there is silence.
    pub(super) fn read(&self, position: u64, length: usize) -> [&[f32]; 2] {
        let index = position as usize & (self.capacity - 1);
        [0, 1].map(|channel| &self.channels[channel][index..index + length])
    }
}
