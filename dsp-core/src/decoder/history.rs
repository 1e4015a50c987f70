//! The decoder's recent input, readable as plain slices.

use crate::layout::{Frame, Planes, planes};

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

    /// Stores `frames`, with zero for any sample that is NaN, infinite, absurd or denormal.
    pub(super) fn push(&mut self, frames: &[Frame]) {
        for frame in frames {
            let index = self.written as usize & (self.capacity - 1);
            for (channel, &sample) in self.channels.iter_mut().zip(frame) {
                let sample = if sample.abs() < ABSURD && !sample.is_subnormal() { sample } else { 0.0 };
                channel[index] = sample;
                channel[index + self.capacity] = sample;
            }
            self.written += 1;
        }
    }

    /// Both channels from `position`, which wraps: before the stream's start there is silence.
    pub(super) fn read(&self, position: u64, length: usize) -> [&[f32]; 2] {
        let index = position as usize & (self.capacity - 1);
        [0, 1].map(|channel| &self.channels[channel][index..index + length])
    }
}
