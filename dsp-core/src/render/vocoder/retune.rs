//! Moves some notes of a chord and leaves the others, inside one grain's spectrum.
//!
//! Each partial of a moved note is lifted out with its skirts, so that its attack and vibrato go with it, and put
//! down at its new frequency. Where another note's partial lies within those skirts, the two are first fitted
//! together, and the other's part is left where it is.

use std::f32::consts::TAU;

use arrayvec::ArrayVec;
use rustfft::num_complex::Complex32;

use crate::dsp::Semitones;
use crate::dsp::hearing::hertz_of;
use crate::dsp::reassignment::hann_response;
use crate::dsp::stereo_fft::sign;
use crate::dsp::stft::Bins;
use crate::stems::snapshot::MOST_AT_ONCE;

/// The keys that sound in or near a grain.
pub(super) type Keys = ArrayVec<u8, { 2 * MOST_AT_ONCE }>;

const MOST_PARTIALS: usize = 48;
/// A partial's skirts reach this many of the window's bins, or this share of its frequency if vibrato needs more...
const SKIRT_BINS: f32 = 3.5;
const SKIRT_SHARE: f32 = 0.015;
/// ...and never more than this many bins of the spectrum.
const WIDEST: f32 = 14.0;
/// The bins around a partial that are worked on.
const STRETCH: usize = 64;

/// One partial of a note.
#[derive(Clone, Copy)]
struct Harmonic {
    /// 1 is the fundamental.
    number: f32,
    frequency: f32,
}

/// What is done to a partial.
struct Move {
    bins: f32,
    turn: Complex32,
}

/// One grain's spectrum. Frequencies here are in its bins.
pub(super) struct Chord<'a> {
    pub(super) bins: &'a Bins,
    pub(super) power: &'a [f32],
    pub(super) bins_per_hertz: f32,
    /// The spectrum's bins in one of the window's.
    pub(super) lobe: f32,
}

/// The harmonic of `fundamental` that is nearest to `frequency`.
fn nearest(fundamental: f32, frequency: f32) -> Harmonic {
    let number = (frequency / fundamental).round().max(1.0);
    Harmonic { number, frequency: number * fundamental }
}

impl Chord<'_> {
    /// Makes the changes in `output`, a copy of the bins. `phases` has how far each key has been turned so far, and
    /// `advance` is the share of the FFT's length since the last grain.
    pub(super) fn retune(
        &self,
        keys: &Keys,
        intervals: &[Semitones; 12],
        phases: &mut [f32; 128],
        advance: f32,
        output: &mut Bins,
    ) {
        let nominal: ArrayVec<f32, { 2 * MOST_AT_ONCE }> =
            keys.iter().map(|&key| hertz_of(key.into()) * self.bins_per_hertz).collect();
        let fundamentals: ArrayVec<f32, { 2 * MOST_AT_ONCE }> =
            (0..keys.len()).map(|note| self.tune(note, &nominal)).collect();
        for (note, &key) in keys.iter().enumerate().filter(|&(_, key)| intervals[usize::from(key % 12)].0 != 0.0) {
            let fundamental = fundamentals[note];
            let phase = &mut phases[usize::from(key % 128)];
            let shift = fundamental * (intervals[usize::from(key % 12)].ratio() as f32 - 1.0);
            *phase = (*phase + TAU * shift * advance) % TAU;
            let others = fundamentals.iter().enumerate().filter(|&(other, _)| other != note).map(|(_, &other)| other);
            for number in (1..=MOST_PARTIALS)
                .map(|m| m as f32)
                .take_while(|m| m * fundamental + (STRETCH as f32) < self.power.len() as f32)
            {
                let reach =
                    (SKIRT_BINS * self.lobe).max(SKIRT_SHARE * number * fundamental).min(fundamental / 2.0).min(WIDEST);
                let neighbours = others.clone().map(|other| nearest(other, number * fundamental));
                self.move_partial(
                    Harmonic { number, frequency: number * fundamental },
                    reach,
                    neighbours,
                    Move { bins: number * shift, turn: Complex32::cis(number * *phase) },
                    output,
                );
            }
        }
    }

    /// A note's true fundamental, from those of its first partials that no other note is near.
    fn tune(&self, note: usize, nominal: &[f32]) -> f32 {
        let (mut fundamental, mut trust) = (nominal[note], 1e-12);
        for number in (1..=8).map(|m| m as f32) {
            let centre = number * fundamental;
            let reach = (0.03 * fundamental).max(self.lobe);
            let bins = ((centre - reach).round() as usize).max(1)
                ..=((centre + reach).round() as usize).min(self.power.len() - 2);
            let summits =
                bins.filter(|&bin| self.power[bin] > self.power[bin - 1] && self.power[bin] >= self.power[bin + 1]);
            let Some(bin) = summits.max_by(|&a, &b| self.power[a].total_cmp(&self.power[b])) else { continue };
            let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| (self.power[bin] + 1e-30).ln());
            let found = bin as f32 + 0.5 * (below - above) / (below - 2.0 * at + above).min(-1e-9);
            let crowded = nominal.iter().enumerate().any(|(other, &rival)| {
                other != note && (nearest(rival, centre).frequency - centre).abs() < 2.5 * self.lobe
            });
            let weight = self.power[bin] * number * number * if crowded { 1e-3 } else { 1.0 };
            trust += weight;
            fundamental += (found / number - fundamental) * weight / trust;
        }
        fundamental.max(2.0)
    }

    fn move_partial(
        &self,
        own: Harmonic,
        reach: f32,
        neighbours: impl Iterator<Item = Harmonic>,
        Move { bins: shift, turn }: Move,
        output: &mut Bins,
    ) {
        let first = (own.frequency as usize).saturating_sub(STRETCH / 2);
        let close =
            neighbours.filter(|other| (other.frequency - own.frequency).abs() < reach + 2.0 * self.lobe).take(3);
        let partials: ArrayVec<Harmonic, 4> = std::iter::once(own).chain(close).collect();
        let shape = |&Harmonic { frequency, .. }: &Harmonic| -> [f32; STRETCH] {
            std::array::from_fn(|index| {
                Some(((first + index) as f32 - frequency) / self.lobe)
                    .filter(|offset| offset.abs() < 4.0)
                    .map_or(0.0, hann_response)
            })
        };
        let shapes: ArrayVec<[f32; STRETCH], 4> = partials.iter().filter(|_| partials.len() > 1).map(shape).collect();
        let inside =
            (own.frequency - reach).ceil().max(0.0) as usize - first..(own.frequency + reach).ceil() as usize - first;
        for (bins, output) in self.bins.iter().zip(output) {
            let mut part: [Complex32; STRETCH] = std::array::from_fn(|index| bins[first + index] * sign(first + index));
            for (shape, amplitude) in shapes.iter().zip(fit(&part, &shapes, &partials)).skip(1) {
                part.iter_mut().zip(shape).for_each(|(value, shape)| *value -= amplitude * shape);
            }
            let (whole, x) = (shift.floor() as isize, shift - shift.floor());
            // Cubic interpolation between bins is exact enough over the middle half of the window, which is what is
            // heard.
            let taps = [
                -x * (x - 1.0) * (x - 2.0) / 6.0,
                (x + 1.0) * (x - 1.0) * (x - 2.0) / 2.0,
                -(x + 1.0) * x * (x - 2.0) / 2.0,
                (x + 1.0) * x * (x - 1.0) / 6.0,
            ];
            for index in inside.clone() {
                output[first + index] -= part[index] * sign(first + index);
                for (tap, to) in taps.iter().zip((first + index) as isize + whole - 1..) {
                    if let Some(bin) = output.get_mut(to as usize) {
                        *bin += part[index] * turn * (tap * sign(to as usize));
                    }
                }
            }
        }
    }
}

/// The amplitudes that best make up `values` from `shapes`. Partials too close to tell apart keep the shares that
/// they start with, which fall with their numbers.
fn fit(values: &[Complex32; STRETCH], shapes: &[[f32; STRETCH]], partials: &[Harmonic]) -> [Complex32; 4] {
    let dot = |a: usize, b: usize| shapes[a].iter().zip(&shapes[b]).map(|(x, y)| x * y).sum::<f32>();
    let mut overlaps = [[0.0; 4]; 4];
    let mut seen = [Complex32::ZERO; 4];
    let mut amplitudes = [Complex32::ZERO; 4];
    for own in 0..shapes.len() {
        (0..shapes.len()).for_each(|other| overlaps[own][other] = dot(own, other));
        seen[own] = values.iter().zip(&shapes[own]).map(|(value, shape)| value * shape).sum();
        let claims: f32 =
            partials.iter().zip(overlaps[own]).map(|(partial, overlap)| overlap.abs() / partial.number).sum();
        amplitudes[own] = seen[own] / partials[own].number / (claims + 1e-9);
    }
    for own in (0..12).flat_map(|_| 0..shapes.len()) {
        let made: Complex32 =
            amplitudes.iter().zip(overlaps[own]).map(|(amplitude, overlap)| amplitude * overlap).sum();
        amplitudes[own] += (seen[own] - made) / (overlaps[own][own] + 1e-9);
    }
    amplitudes
}
