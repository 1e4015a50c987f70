//! Turns partials one by one where they are too close to have a peak each.
//!
//! Two partials under one peak would get one turn, which pulls their pitches together. But once their frequencies are
//! known, a least-squares fit tells their amplitudes and phases apart, in a window far too short to resolve them.

use std::ops::Range;

use arrayvec::ArrayVec;
use rustfft::num_complex::Complex32;

use super::Turner;
use super::lens::Scale;
use super::steady::{MOST_STEADY, Steady};
use crate::dsp::stereo_fft::sign;
use crate::dsp::stft::Bins;

/// Partials within this many of the window's bins of each other are fitted: their main lobes overlap.
const CLOSE_LOBES: f32 = 4.0;
/// The bins around a partial that its shape covers.
const WIDTH: usize = 16;
/// A partial's own bins lie within this many of the window's.
const OWN_LOBES: f32 = 1.5;
/// A fit is used where it leaves less than this share of the partial's power in its own bins...
const MOST_LEFT: f32 = 0.05;
/// ...and makes it no more than this many times as strong as the long window found it.
const MOST_GROWTH: f32 = 2.0;
/// Added to the diagonal, as a share of it, so that partials which cannot be told apart do not grow and cancel.
const DAMPING: f32 = 1e-3;

/// The three spectra that a turn is measured from.
pub(super) struct Spectra<'a> {
    /// The grain, and the tape one advance before it.
    pub(super) now: &'a Bins,
    pub(super) before: &'a Bins,
    /// The last grain, as it was turned.
    pub(super) last: &'a Bins,
}

/// One partial in the fit. Frequencies are in bins.
struct Fitted {
    frequency: f32,
    /// The most that its spectrum may reach.
    ceiling: f32,
    /// What a partial of size one gives, from bin `first` on.
    first: usize,
    shape: [f32; WIDTH],
    /// Its size in the spectra `now`, `before` and `last`, in each channel.
    sizes: [[Complex32; 2]; 3],
    /// `None` if the fit is not to be trusted.
    turn: Option<Complex32>,
}

impl Fitted {
    fn peak(&self) -> usize {
        self.frequency.round() as usize
    }

    fn bins(&self) -> Range<usize> {
        self.first..self.first + WIDTH
    }

    /// The dot product of its shape with that of a partial that is no lower.
    fn overlap(&self, upper: &Self) -> f32 {
        self.shape.iter().skip(upper.first - self.first).zip(&upper.shape).map(|(a, b)| a * b).sum()
    }

    fn own_bins(&self, lobe: f32) -> Range<usize> {
        (self.frequency - OWN_LOBES * lobe).ceil() as usize..(self.frequency + OWN_LOBES * lobe).ceil() as usize
    }

    /// Takes `factor` times some `sizes` from its own.
    fn subtract(&mut self, factor: f32, sizes: [[Complex32; 2]; 3]) {
        self.sizes
            .as_flattened_mut()
            .iter_mut()
            .zip(sizes.as_flattened())
            .for_each(|(own, size)| *own -= size * factor);
    }
}

/// The close partials of one lane's last grain.
#[derive(Default)]
pub(super) struct Close {
    /// By rising frequency.
    partials: ArrayVec<Fitted, MOST_STEADY>,
}

impl Close {
    /// Whether any fit was good.
    pub(super) fn is_used(&self) -> bool {
        self.partials.iter().any(|partial| partial.turn.is_some())
    }

    /// Fits the close ones among the `steady` partials, and gives each one's own bins its turn.
    pub(super) fn fit(
        &mut self,
        steady: &Steady,
        spectra: &Spectra<'_>,
        scale: Scale<'_>,
        turner: Turner,
        turns: &mut [Complex32],
    ) {
        self.choose(steady, spectra, scale);
        self.solve();
        for index in 0..self.partials.len() {
            let partial = &self.partials[index];
            let [_, before, last] = partial.sizes;
            // A peak that an attack has just brought has no turn, and keeps its phases.
            let is_new = turns[partial.peak()] == Complex32::ONE;
            let turn = turner.turn(last[0] * before[0].conj() + last[1] * before[1].conj());
            self.partials[index].turn = (!is_new && self.explains(partial, spectra.now, scale.lobe)).then_some(turn);
        }
        let mut lower = f32::MIN;
        for partial in &self.partials {
            let Some(turn) = partial.turn else { continue };
            let (own, midway) = (partial.own_bins(scale.lobe), (lower + partial.frequency) / 2.0);
            turns[own.start.max(midway.ceil() as usize).min(partial.peak())..own.end].fill(turn);
            lower = partial.frequency;
        }
    }

    /// In a spectrum whose bins have had their `turns`, gives the whole shape of each fitted partial its own instead.
    pub(super) fn correct(&self, turns: &[Complex32], turned: &mut Bins) {
        for partial in &self.partials {
            // A partial that has turned out to be bleed goes with its bins.
            let Some(own_turn) = partial.turn.filter(|&turn| turn == turns[partial.peak()]) else { continue };
            for (bins, size) in turned.iter_mut().zip(partial.sizes[0]) {
                for ((bin, turn), shape) in
                    bins[partial.bins()].iter_mut().zip(&turns[partial.bins()]).zip(partial.shape)
                {
                    *bin += size * shape * (own_turn - turn);
                }
            }
        }
    }

    /// Takes the partials that have a close neighbour. Their sizes start as the spectra's projections on their shapes.
    fn choose(&mut self, steady: &Steady, spectra: &Spectra<'_>, Scale { bins_per_hertz, lobe, response }: Scale<'_>) {
        self.partials.clear();
        let window = 2.0 * (spectra.now[0].len() - 1) as f32 / lobe;
        for (index, line) in steady.lines.iter().enumerate() {
            let mut neighbours = [index.wrapping_sub(1), index + 1].into_iter().filter_map(|at| steady.lines.get(at));
            if !neighbours.any(|other| (other.hertz - line.hertz).abs() * bins_per_hertz < CLOSE_LOBES * lobe) {
                continue;
            }
            let frequency = line.hertz * bins_per_hertz;
            let first = (frequency as usize + 1).saturating_sub(WIDTH / 2);
            let shape: [f32; WIDTH] =
                std::array::from_fn(|n| sign(first + n) * response.at(((first + n) as f32 - frequency) / lobe));
            let project = |bins: &Vec<Complex32>| bins[first..].iter().zip(&shape).map(|(a, b)| a * b).sum();
            let sizes = [spectra.now, spectra.before, spectra.last].map(|bins| bins.each_ref().map(project));
            let ceiling = MOST_GROWTH * line.amplitude * window / 4.0;
            self.partials.push(Fitted { frequency, ceiling, first, shape, sizes, turn: None });
        }
    }

    /// Turns the projections into sizes, by Gaussian elimination. Only shapes that overlap have to do with each other.
    fn solve(&mut self) {
        if self.partials.is_empty() {
            return;
        }
        // The upper half of the matrix of the normal equations.
        let (partials, mut overlaps) = (&mut self.partials, [[0.0; MOST_STEADY]; MOST_STEADY]);
        let reach = |partials: &[Fitted], row: usize| {
            row + 1..partials.partition_point(|upper| upper.first < partials[row].first + WIDTH)
        };
        for (row, partial) in partials.iter().enumerate() {
            overlaps[row][row] = (1.0 + DAMPING) * partial.overlap(partial);
            reach(partials, row).for_each(|column| overlaps[row][column] = partial.overlap(&partials[column]));
        }
        for pivot in 0..partials.len() {
            let (rows, sizes) = (reach(partials, pivot), partials[pivot].sizes);
            for row in rows.clone() {
                let factor = overlaps[pivot][row] / overlaps[pivot][pivot];
                (row..rows.end).for_each(|column| overlaps[row][column] -= factor * overlaps[pivot][column]);
                partials[row].subtract(factor, sizes);
            }
        }
        for row in (0..partials.len()).rev() {
            for column in reach(partials, row) {
                let sizes = partials[column].sizes;
                partials[row].subtract(overlaps[row][column], sizes);
            }
            partials[row].sizes.as_flattened_mut().iter_mut().for_each(|size| *size *= 1.0 / overlaps[row][row]);
        }
    }

    /// Whether the fit accounts for what the grain has in a partial's own bins.
    fn explains(&self, partial: &Fitted, now: &Bins, lobe: f32) -> bool {
        let own = partial.own_bins(lobe);
        let mut left = [[Complex32::ZERO; WIDTH]; 2];
        left.iter_mut().zip(now).for_each(|(left, now)| left[..own.len()].copy_from_slice(&now[own.clone()]));
        for other in self.partials.iter().filter(|other| other.first < own.end && own.start < other.bins().end) {
            for bin in own.start.max(other.first)..own.end.min(other.bins().end) {
                let shape = other.shape[bin - other.first];
                left.iter_mut().zip(other.sizes[0]).for_each(|(left, size)| left[bin - own.start] -= size * shape);
            }
        }
        let peak_power: f32 = partial.sizes[0].iter().map(Complex32::norm_sqr).sum();
        let left_power: f32 = left.as_flattened().iter().map(Complex32::norm_sqr).sum();
        peak_power < partial.ceiling.powi(2) && left_power < MOST_LEFT * peak_power * partial.overlap(partial)
    }
}
