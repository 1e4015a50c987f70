//! Judges whether a moment of sound was taken from one place in a recording, and from exactly where.
//!
//! Only phases are compared, and each narrow band may have a turn of its own, so gain and EQ do not count against a
//! place. Every bin has an equal say. The quiet ones hold what tells two repeats of a loop apart, such as the mark.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::dsp::spectrum::{Spectrum, hann};

/// Narrower bands forgive steeper filters, and agree more by chance.
const BAND_HERTZ: f64 = 170.0;
/// Lossy copies have nothing above this.
const TOP_HERTZ: f64 = 16_000.0;
/// A place is a match when its coherence is this much more than chance gives.
const CONVINCING: f32 = 0.28;
/// No band counts as clearer than this share of noise.
const CLEAREST: f32 = 1e-4;

/// How well a place explains an excerpt.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Likeness {
    /// How many samples later than the place the excerpt starts.
    pub lag: f64,
    /// The ratio of what is explained to what is not, averaged over the bands. It ranks places.
    pub clarity_db: f32,
}

/// A moment of mono sound, ready to be compared with places in a recording.
pub struct Excerpt {
    window: Vec<f32>,
    spectrum: Spectrum,
    band_bins: usize,
    /// Each bin at a size of one.
    phases: Vec<Complex32>,
    /// By band. They add up to one.
    weights: Vec<f32>,
    /// The coherence that unrelated sound with the same rise and fall would have.
    chance: f32,
}

fn phase_of(bin: Complex32) -> Complex32 {
    bin / (bin.norm_sqr().sqrt() + 1e-20)
}

impl Excerpt {
    /// Of these `samples`, at a rate in hertz. A tenth of a second is enough.
    pub fn new(samples: &[f32], sample_rate: u32) -> Self {
        let size = samples.len().next_power_of_two().max(256);
        let bin_hertz = f64::from(sample_rate) / size as f64;
        let band_bins = ((BAND_HERTZ / bin_hertz) as usize).clamp(2, size / 4);
        let bands = ((TOP_HERTZ / bin_hertz) as usize).clamp(band_bins, size / 2) / band_bins;
        let (window, mut spectrum) = (hann(samples.len()), Spectrum::new(size));
        let bins = &spectrum.analyse(samples.iter().zip(&window).map(|(x, w)| x * w))[..bands * band_bins];

        // Loud bands count for a little more, and each octave for about the same.
        let weight = |(band, bins): (usize, &[Complex32])| {
            bins.iter().map(Complex32::norm_sqr).sum::<f32>().powf(0.25) / (band + 6) as f32
        };
        let mut weights: Vec<f32> = bins.chunks(band_bins).enumerate().map(weight).collect();
        let total = weights.iter().sum::<f32>() + f32::MIN_POSITIVE;
        weights.iter_mut().for_each(|weight| *weight /= total);
        let phases: Vec<Complex32> = bins.iter().copied().map(phase_of).collect();
        Self { chance: chance(&phases, &weights, band_bins), window, spectrum, band_bins, phases, weights }
    }

    /// How many samples a place may be off, either way.
    pub fn margin(&self) -> usize {
        self.spectrum.samples.len() / self.band_bins / 2 + 1
    }

    /// `around` is a place as long as the excerpt, with a [margin](Self::margin) on both sides. `None` if the excerpt
    /// is not from there.
    pub fn compare(&mut self, around: &[f32]) -> Option<Likeness> {
        let margin = self.margin();
        let rough = self.turns(around.get(margin..)?);
        let whole_lag = self.lag_of(&rough).round();
        let turns = self.turns(around.get(margin.checked_add_signed(whole_lag as isize)?..)?);
        let mean = |of: fn(f32) -> f32| -> f32 {
            turns.iter().zip(&self.weights).map(|(turn, weight)| weight * of(turn.norm_sqr())).sum()
        };
        let clarity_db = mean(|explained| -10.0 * (1.0 - explained).max(CLEAREST).log10());
        let lag = whole_lag + self.lag_of(&turns);
        (mean(f32::sqrt) >= self.chance + CONVINCING).then_some(Likeness { lag, clarity_db })
    }

    /// By band: the mean turn from the phases of `place` to the excerpt's. Its size is the band's coherence.
    fn turns(&mut self, place: &[f32]) -> Vec<Complex32> {
        let bins = self.spectrum.analyse(place.iter().zip(&self.window).map(|(x, w)| x * w));
        let turn = |(own, other): (&[Complex32], &[Complex32])| {
            own.iter().zip(other).map(|(own, &other)| own * phase_of(other).conj()).sum::<Complex32>()
                / own.len() as f32
        };
        self.phases.chunks(self.band_bins).zip(bins.chunks(self.band_bins)).map(turn).collect()
    }

    /// A lag turns each band a little further than the one below it.
    fn lag_of(&self, turns: &[Complex32]) -> f64 {
        let step: Complex32 = turns.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
        f64::from(step.arg()) / TAU * self.spectrum.samples.len() as f64 / self.band_bins as f64
    }
}

/// In a short burst, neighbouring bins move together, so a band holds few independent phases and agrees more easily.
fn chance(phases: &[Complex32], weights: &[f32], band_bins: usize) -> f32 {
    let kinship = |distance: usize| {
        let pairs = phases.iter().zip(&phases[distance..]).enumerate();
        let sum: Complex32 = pairs.map(|(bin, (a, b))| a * b.conj() * weights[bin / band_bins]).sum();
        (sum / band_bins as f32).norm_sqr()
    };
    let pairs_at = |distance: usize| 2.0 * (band_bins - distance) as f32;
    let shared: f32 = (1..band_bins).map(|distance| pairs_at(distance) * kinship(distance)).sum();
    (band_bins as f32 + shared).sqrt() / band_bins as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn the_true_place_gives_its_lag_and_beats_a_near_repeat() {
        let song = noise(6000, 0.1, 1);
        let halfway: Vec<f32> = song[1020..].windows(2).take(4096).map(|pair| -pair[0] - pair[1]).collect();
        let mut excerpt = Excerpt::new(&halfway, 44_100);
        let from = 1000 - excerpt.margin();
        let found = excerpt.compare(&song[from..]).unwrap();
        assert!((found.lag - 20.5).abs() < 0.05, "{found:?}");

        let repeat: Vec<f32> = song.iter().zip(noise(6000, 0.003, 2)).map(|(a, b)| a + b).collect();
        assert!(excerpt.compare(&repeat[from..]).unwrap().clarity_db < found.clarity_db - 3.0);
        assert!(excerpt.compare(&noise(6000, 0.1, 3)).is_none());
    }

    #[test]
    fn one_click_is_not_taken_for_another() {
        let click = |seed: u64, at: usize| [vec![0.0; at], noise(100, 0.5, seed), vec![0.0; 3000]].concat();
        let mut excerpt = Excerpt::new(&click(1, 2000)[..4096], 44_100);
        assert!(excerpt.compare(&click(2, 2000 + excerpt.margin())).is_none());
    }
}
