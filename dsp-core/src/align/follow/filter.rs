//! The slow part of what a host does to a track: a stereo filter that is smooth in frequency, learnt as the track plays.

use std::f32::consts::PI;

use rustfft::num_complex::Complex32;

use crate::align::cross::{CrossSpectra, Matrix, filtered, pair, power};
use crate::dsp::stft::Bins;

/// Bands are this many to a factor of e in frequency, but a bin apart at least and `WIDEST_BINS` at most.
const BANDS_PER_E: usize = 8;
const WIDEST_BINS: usize = 32;
/// What has been learnt fades by this factor in each step: a memory of 0.3 s.
const MEMORY: f64 = 0.93;
/// A band that was predicted badly forgets faster, by this much for each unit of its misfit.
const HASTE: f64 = 4.0;
/// The gain curve and the filter could trade level without end. Past this ratio the filter hands it over.
const MOST_DRIFT: f32 = 4.0;

#[derive(Clone, Copy, Default)]
struct Band {
    /// The bin where it counts in full. It counts for less and less out to its neighbours' centres.
    centre: usize,
    sums: CrossSpectra,
    matrix: Matrix,
    /// The share of the track's power that the last prediction missed, from this centre to the next.
    misfit: f32,
}

pub(super) struct Filter {
    /// The last one's centre is just past the last bin.
    bands: Vec<Band>,
    /// By bin: the turn of the known fraction of a frame, and the whole filter.
    rotors: Vec<Complex32>,
    matrices: Vec<Matrix>,
    /// Its gain on the last window that it judged.
    gain: f32,
    pub(super) is_blank: bool,
}

impl Filter {
    pub(super) fn new(bins: usize) -> Self {
        let next =
            |&centre: &usize| (centre < bins).then(|| bins.min(centre + (centre / BANDS_PER_E).clamp(1, WIDEST_BINS)));
        Self {
            bands: std::iter::successors(Some(0), next).map(|centre| Band { centre, ..Band::default() }).collect(),
            rotors: vec![Complex32::ONE; bins],
            matrices: vec![Matrix::default(); bins],
            gain: 1.0,
            is_blank: true,
        }
    }

    /// Forgets everything. The track is `lead` of a frame ahead of the file.
    pub(super) fn restart(&mut self, lead: f32) {
        let per_bin = PI * lead / (self.rotors.len() - 1) as f32;
        self.rotors.iter_mut().enumerate().for_each(|(bin, rotor)| *rotor = Complex32::cis(per_bin * bin as f32));
        self.bands.iter_mut().for_each(|band| *band = Band { centre: band.centre, ..Band::default() });
        (self.gain, self.is_blank) = (1.0, true);
    }

    pub(super) fn apply(&self, [left, right]: &mut Bins) {
        for ((left, right), matrix) in left.iter_mut().zip(right).zip(&self.matrices) {
            [*left, *right] = filtered(matrix, [*left, *right]);
        }
    }

    /// How badly it predicts `track` from `file`, from 0 to 1. Every octave that has sound counts about the same.
    pub(super) fn judge(&mut self, file: &Bins, track: &Bins) -> f32 {
        let (mut misfit, mut weights) = (0.0, 0.0);
        let (mut before, mut after) = (0.0, 0.0);
        for band in 0..self.bands.len() - 1 {
            let bins = self.bands[band].centre..self.bands[band + 1].centre;
            let (mut heard, mut missed) = (f32::MIN_POSITIVE, 0.0);
            for bin in bins.clone() {
                let (predicted, actual) = (filtered(&self.matrices[bin], pair(file, bin)), pair(track, bin));
                heard += power(actual);
                missed += power([actual[0] - predicted[0], actual[1] - predicted[1]]);
                before += power(pair(file, bin));
                after += power(predicted);
            }
            self.bands[band].misfit = (missed / heard).min(1.0);
            let weight = heard.powf(0.25) * bins.len() as f32 / (bins.end + BANDS_PER_E) as f32;
            misfit += weight * self.bands[band].misfit;
            weights += weight;
        }
        self.gain = (after / before).sqrt();
        misfit / weights
    }

    /// Takes in one more window.
    pub(super) fn learn(&mut self, file: &Bins, track: &Bins) {
        for band in &mut self.bands {
            let kept = (MEMORY / (1.0 + HASTE * f64::from(band.misfit))).sqrt();
            band.sums.rescale(kept, kept);
        }
        for band in 0..self.bands.len() - 1 {
            let (low, high) = (self.bands[band].centre, self.bands[band + 1].centre);
            for bin in low..high {
                let seen = CrossSpectra::of(pair(file, bin).map(|x| x * self.rotors[bin]), pair(track, bin));
                let upper_share = (bin - low) as f64 / (high - low) as f64;
                self.bands[band].sums.add(&seen, 1.0 - upper_share);
                self.bands[band + 1].sums.add(&seen, upper_share);
            }
        }
        self.refit();
        self.is_blank = false;
    }

    /// Brings its gain back to one if that has drifted. Call it only between windows.
    pub(super) fn level(&mut self) {
        let gain = std::mem::replace(&mut self.gain, 1.0);
        if gain.is_normal() && !(1.0 / MOST_DRIFT..MOST_DRIFT).contains(&gain) {
            self.bands.iter_mut().for_each(|band| band.sums.rescale(gain.into(), 1.0));
            self.refit();
        }
    }

    fn refit(&mut self) {
        self.bands.iter_mut().for_each(|band| band.matrix = band.sums.fit().0);
        for [low, high] in self.bands.array_windows() {
            for bin in low.centre..high.centre {
                let upper_share = (bin - low.centre) as f32 / (high.centre - low.centre) as f32;
                let entry = |row: usize, column: usize| {
                    let (low, high) = (low.matrix[row][column], high.matrix[row][column]);
                    (low + (high - low) * upper_share) * self.rotors[bin]
                };
                self.matrices[bin] = [[entry(0, 0), entry(0, 1)], [entry(1, 0), entry(1, 1)]];
            }
        }
    }
}
