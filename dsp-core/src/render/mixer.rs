//! Gain and pan, gliding in straight lines so that they arrive exactly and do not depend on the block size.

use std::ops::RangeInclusive;

use super::filter::Filter;
use super::range::within;
use crate::dsp::frame::Frame;

/// Maps a frame to a frame; by rows.
pub(super) type Matrix = [[f32; 2]; 2];

pub(super) const UNITY: Matrix = [[1.0, 0.0], [0.0, 1.0]];

/// Gains are held within 60 dB of boost, in either polarity.
const GAINS: RangeInclusive<f32> = -1000.0..=1000.0;

pub(super) fn matrix(gain: f32, pan: f32) -> Matrix {
    let (gain, pan) = (within(gain, GAINS, 1.0), within(pan, -1.0..=1.0, 0.0));
    // The far channel moves across at constant power, and the sum is scaled so that a centred source keeps its power.
    let (moved, kept) = (pan.abs() * std::f32::consts::FRAC_PI_2).sin_cos();
    let (kept, gain) = (kept.max(0.0), gain / (1.0 + moved).sqrt());
    let shape = if pan < 0.0 { [[1.0, moved], [0.0, kept]] } else { [[kept, 0.0], [moved, 1.0]] };
    shape.map(|row| row.map(|entry| entry * gain))
}

#[inline(always)]
pub(super) fn add(sum: &mut [Frame], frames: &[Frame]) {
    sum.as_flattened_mut().iter_mut().zip(frames.as_flattened()).for_each(|(sum, sample)| *sum += sample);
}

/// The smoothed filter, gain and pan of one lane.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    now: Matrix,
    target: Matrix,
    frames_left: usize,
    /// Whether the next setting applies at once.
    abrupt: bool,
    filter: Filter,
}

impl Channel {
    pub(super) fn new() -> Self {
        Self { now: UNITY, target: UNITY, frames_left: 0, abrupt: false, filter: Filter::default() }
    }

    /// To be called before [`Self::set`]. A lane that is not heard has nothing to glide from.
    pub(super) fn set_filter(&mut self, knob: f32, sample_rate: u32, glide: bool) {
        self.filter.set(knob, sample_rate, glide && !self.abrupt && !self.is_silent());
    }

    /// Starts a glide of `frames` if the setting has changed.
    pub(super) fn set(&mut self, gain: f32, pan: f32, frames: usize) {
        let target = matrix(gain, pan);
        let frames = if std::mem::take(&mut self.abrupt) { 0 } else { frames };
        if target != self.target || frames == 0 {
            (self.target, self.frames_left) = (target, frames);
        }
        if self.frames_left == 0 {
            self.now = target;
        }
    }

    pub(super) fn skip_next_glide(&mut self) {
        self.abrupt = true;
    }

    pub(super) fn is_unity(&self) -> bool {
        self.frames_left == 0 && self.now == UNITY && self.filter.is_neutral()
    }

    pub(super) fn is_silent(&self) -> bool {
        self.frames_left == 0 && self.now == [[0.0; 2]; 2]
    }

    #[inline(always)]
    pub(super) fn apply(&mut self, frames: &mut [Frame]) {
        self.filter.apply(frames);
        let through = |matrix: &Matrix, frame: Frame| matrix.map(|row| row[0] * frame[0] + row[1] * frame[1]);
        let (gliding, steady) = frames.split_at_mut(self.frames_left.min(frames.len()));
        for frame in gliding {
            for (now, target) in self.now.as_flattened_mut().iter_mut().zip(self.target.as_flattened()) {
                *now = if self.frames_left == 1 { *target } else { *now + (target - *now) / self.frames_left as f32 };
            }
            self.frames_left -= 1;
            *frame = through(&self.now, *frame);
        }
        if !self.is_unity() {
            steady.iter_mut().for_each(|frame| *frame = through(&self.now, *frame));
        }
    }
}
