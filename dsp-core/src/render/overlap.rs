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
        let (samples, weights) = (vec![[0.0; 2]; length], vec![0.0; length]);
        Self { origin: -MARGIN, samples, weights, settled: -MARGIN, end: -MARGIN }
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
        let first = OVERSAMPLING as i32 * (self.settled - grain.place) as i32;
        let taper = Taper::new(grain, audio.len());
        let audio = &audio[(audio.len() as i32 / 2 + first) as usize..];
        vectorised!(taper.add(audio, first, &mut self.samples[heard.clone()], &mut self.weights[heard]));
    }

    /// Whether there is only silence from `cursor` on.
    pub(super) fn is_silent_from(&self, cursor: f64) -> bool {
        cursor >= (self.end + MARGIN) as f64
    }

    /// The frame at a position before the last prepared grain.
    pub(super) fn at(&self, position: i64) -> Frame {
        self.samples[self.index(position)]
    }

    /// The audio at `cursor`, which must lie a margin before the last prepared grain.
    #[inline(always)]
    pub(super) fn read(&self, cursor: f64, resampler: &Resampler) -> Frame {
        resampler.read(&self.samples, OVERSAMPLING as f64 * (cursor - self.origin as f64))
    }
}

/// How much a grain counts at each offset from its centre, in samples.
#[derive(Clone, Copy)]
struct Taper {
    /// One over the grain's reach, over half of its analysis window, and over the length of a mask's fade.
    per_reach: f32,
    per_window: f32,
    per_fade: f32,
    /// The offsets of the nearest attacks that are not the grain's own.
    from: f32,
    to: f32,
    /// Undoes the FFT's gain.
    scale: f32,
}

impl Taper {
    /// For a grain that comes from an inverse FFT of this `length`.
    fn new(grain: &Grain, length: usize) -> Self {
        let samples_in = |frames: i64| frames as f32 * OVERSAMPLING as f32;
        Self {
            per_reach: 1.0 / samples_in(grain.reach),
            per_window: 2.0 / samples_in(grain.span as i64),
            per_fade: 1.0 / (MASK_FADE * length as f32),
            from: samples_in(grain.allowed.start),
            to: samples_in(grain.allowed.end),
            scale: OVERSAMPLING as f32 / length as f32,
        }
    }

    /// Adds `audio`, which starts at offset `first`, to `sums`, and what it weighs to `totals`.
    #[inline(always)]
    fn add(self, audio: &[Complex32], first: i32, sums: &mut [Frame], totals: &mut [f32]) {
        let (audio, totals) = (&audio[..sums.len()], &mut totals[..sums.len()]);
        for index in 0..sums.len() {
            let offset = (first + index as i32) as f32;
            let (after, before) = ((offset - self.from) * self.per_fade, (self.to - offset) * self.per_fade);
            let clear = least(after - MASK_AFTER, before - MASK_BEFORE).clamp(FAINTEST_MASK, 1.0);
            let weight = clear * hann_at(offset * self.per_reach);
            sums[index][0] += audio[index].re * (weight * self.scale);
            sums[index][1] += audio[index].im * (weight * self.scale);
            totals[index] += weight * hann_at(offset * self.per_window);
        }
    }
}

/// Like `f32::min` without its care for NaN, which costs two more instructions.
#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
