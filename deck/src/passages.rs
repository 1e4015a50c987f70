//! Collects stretches of a song, joining those that nearly touch.

use std::ops::Range;

use inlay_core::{Frame, Lane, Stems};

/// Stretches of a song, added in order.
pub struct Passages {
    sample_rate: u32,
    frames: Vec<Range<u64>>,
}

impl Passages {
    /// None yet, of a song at a rate in hertz.
    pub fn new(sample_rate: u32) -> Self {
        Self { sample_rate, frames: Vec::new() }
    }

    /// Adds these frames, which start no earlier than the last did.
    pub fn add(&mut self, frames: Range<u64>) {
        match self.frames.last_mut() {
            Some(last) if frames.start <= last.end + u64::from(self.sample_rate / 10) => last.end = frames.end,
            _ => self.frames.push(frames),
        }
    }

    /// Adds the block at `position` if some of its sound belongs to no source.
    pub fn add_rest(&mut self, position: u64, stems: &Stems) {
        if !is_silent(stems.lane(Lane::Rest)) {
            self.add(position..position + stems.mix().len() as u64);
        }
    }

    /// All of them, in seconds.
    pub fn seconds(&self) -> Vec<Range<f64>> {
        let seconds = |frame: u64| frame as f64 / f64::from(self.sample_rate);
        self.frames.iter().map(|frames| seconds(frames.start)..seconds(frames.end)).collect()
    }
}

/// Whether every sample is zero.
pub fn is_silent(frames: &[Frame]) -> bool {
    frames.as_flattened().iter().fold(true, |silent, &sample| silent & (sample == 0.0))
}
