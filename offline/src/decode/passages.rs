//! Collects stretches of a song, joining those that nearly touch.

use std::ops::Range;

use inlay_core::{Lane, Stems};

pub(crate) struct Passages {
    sample_rate: u32,
    frames: Vec<Range<u64>>,
}

impl Passages {
    pub(crate) fn new(sample_rate: u32) -> Self {
        Self { sample_rate, frames: Vec::new() }
    }

    pub(crate) fn add(&mut self, frames: Range<u64>) {
        match self.frames.last_mut() {
            Some(last) if frames.start <= last.end + u64::from(self.sample_rate / 10) => last.end = frames.end,
            _ => self.frames.push(frames),
        }
    }

    /// Adds the block at `position` if some of its sound belongs to no source.
    pub(crate) fn add_rest(&mut self, position: u64, stems: &Stems) {
        if !is_silent(stems.lane(Lane::Rest)) {
            self.add(position..position + stems.mix().len() as u64);
        }
    }

    pub(crate) fn seconds(&self) -> Vec<Range<f64>> {
        let seconds = |frame: u64| frame as f64 / f64::from(self.sample_rate);
        self.frames.iter().map(|frames| seconds(frames.start)..seconds(frames.end)).collect()
    }
}

pub(crate) fn is_silent(frames: &[inlay_core::Frame]) -> bool {
    frames.as_flattened().iter().fold(true, |silent, &sample| silent & (sample == 0.0))
}

/// A time as `m:ss.cc`.
pub fn clock(seconds: f64) -> String {
    let hundredths = (seconds.max(0.0) * 100.0).round() as u64;
    format!("{}:{:02}.{:02}", hundredths / 6000, hundredths / 100 % 60, hundredths % 100)
}

/// Passages as a line of text; of many, the first few.
pub fn describe_passages(passages: &[Range<f64>]) -> String {
    const MOST: usize = 8;
    let listed: Vec<String> = passages
        .iter()
        .take(MOST)
        .map(|passage| format!("{} to {}", clock(passage.start), clock(passage.end)))
        .collect();
    match passages.len().saturating_sub(MOST) {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}
