//! Adds grains up into stretched audio, and reads that at any place. Positions are frames of stretched audio.

use rustfft::num_complex::Complex32;

use super::pacing::Grain;
use crate::dsp::frame::Frame;
use crate::dsp::interpolator::Interpolator;
use crate::dsp::simd::vectorised;
use crate::dsp::spectrum::hann_at;
use crate::dsp::stereo_fft::OVERSAMPLING;

/// Enough for oversampled audio.
pub(super) type Resampler = Interpolator<12>;
/// A reading takes in less than this many frames on either side of its place.
pub(super) const MARGIN: i64 = 8;
/// A grain fades around another grain's attack over this share of the FFT: 1.5 ms...
const MASK_FADE: f32 = 1.0 / 64.0;
/// ...starting this many fades after one, and ending this many before.
const MASK_AFTER: f32 = 4.0;
const MASK_BEFORE: f32 = 0.5;
/// A masked grain still counts where there is no other.
const FAINTEST_MASK: f32 = 1e-3;

pub(super) struct Overlap {
    /// The position of the first sample.
    origin: i64,
    /// Oversampled: finished audio up to `settled`, and weighted sums of grains after it.
    samples: Vec<Frame>,
    weights: Vec<f32>,
    settled: i64,
    /// No grain reaches beyond this.
    end: i64,
}

impl Overlap {
    pub(super) fn new(hop: usize) -> Self {
        let length = OVERSAMPLING * 2 * hop;
        Self { origin: 0, samples: vec![[0.0; 2]; length], weights: vec![0.0; length], settled: 0, end: 0 }
    }

    /// Forgets everything. Reading starts at position 0.
    pub(super) fn reset(&mut self) {
        self.samples.fill([0.0; 2]);
        self.weights.fill(0.0);
        (self.origin, self.settled, self.end) = (-MARGIN, -MARGIN, -MARGIN);
    }

    fn index(&self, position: i64) -> usize {
        OVERSAMPLING * (position - self.origin).max(0) as usize
    }

    /// Finishes the audio before `grain`, and makes room for the grain by dropping what lies behind `cursor`.
    pub(super) fn prepare(&mut self, grain: &Grain, cursor: f64) {
        let start = (grain.place - grain.reach).max(self.settled);
        let finishing = self.index(self.settled)..self.index(start.min(self.end).max(self.settled));
        vectorised!({
            for (sample, weight) in self.samples[finishing.clone()].iter_mut().zip(&self.weights[finishing]) {
                let scale = 1.0 / (weight + 1e-9);
                *sample = [sample[0] * scale, sample[1] * scale];
            }
        });
        self.settled = start;

        if self.index(grain.place + grain.reach) > self.samples.len() {
            let origin = cursor as i64 - MARGIN;
            let (used, kept) = (self.index(self.end), self.index(origin)..self.index(self.end.max(origin)));
            self.samples.copy_within(kept.clone(), 0);
            self.weights.copy_within(kept.clone(), 0);
            self.samples[kept.len()..used].fill([0.0; 2]);
            self.weights[kept.len()..used].fill(0.0);
            self.origin = origin;
        }
    }

    /// Adds the middle of `audio`, which an inverse FFT has made of a [prepared](Self::prepare) grain.
    pub(super) fn add(&mut self, grain: &Grain, audio: &[Complex32]) {
        let heard = self.index(self.settled)..self.index((grain.place + grain.reach).max(self.settled));
        self.end = self.end.max(grain.place + grain.reach);
        // Offsets count samples from the grain's centre.
        let first = OVERSAMPLING as i32 * (self.settled - grain.place) as i32;
        let samples_in = |frames: i64| frames as f32 * OVERSAMPLING as f32;
        let (per_reach, per_window) = (1.0 / samples_in(grain.reach), 2.0 / samples_in(grain.span as i64));
        let per_fade = 1.0 / (MASK_FADE * audio.len() as f32);
        let (from, to) = (samples_in(grain.allowed.start), samples_in(grain.allowed.end));
        let scale = OVERSAMPLING as f32 / audio.len() as f32;
        let audio = &audio[(audio.len() as i32 / 2 + first) as usize..];
        vectorised!({
            let sums = self.samples[heard.clone()].iter_mut().zip(&mut self.weights[heard]);
            for (((sum, total), sample), offset) in sums.zip(audio).zip(first..i32::MAX) {
                let offset = offset as f32;
                let clear = least((offset - from) * per_fade - MASK_AFTER, (to - offset) * per_fade - MASK_BEFORE);
                let weight = hann_at(offset * per_reach) * clear.clamp(FAINTEST_MASK, 1.0);
                *sum = [sum[0] + sample.re * (weight * scale), sum[1] + sample.im * (weight * scale)];
                *total += weight * hann_at(offset * per_window);
            }
        });
    }

    /// Whether there is only silence from `cursor` on.
    pub(super) fn is_silent_from(&self, cursor: f64) -> bool {
        cursor >= (self.end + MARGIN) as f64
    }

    /// The audio at `cursor`, which must lie a margin before the last prepared grain.
    #[inline(always)]
    pub(super) fn read(&self, cursor: f64, resampler: &Resampler) -> Frame {
        resampler.read(&self.samples, OVERSAMPLING as f64 * (cursor - self.origin as f64))
    }
}

/// Like `f32::min` without its care for NaN, which costs two more instructions.
#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
