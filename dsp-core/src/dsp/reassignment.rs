//! The reassignment estimator: equations 13 to 16 of *Informed spectral analysis*.
//!
//! The spectra under the Hann window and under its derivative are both three-bin combinations of one plain FFT.

use std::f32::consts::PI;

use rustfft::num_complex::Complex32;

use crate::dsp::simd::{energy, vectorised};
use crate::dsp::spectrum::Spectrum;

/// A stationary real sinusoid, `amplitude * cos(2 pi bins n / size + phase)`, with `n` zero at the window's centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sinusoid {
    /// Frequency in bins of the analysis.
    pub(crate) bins: f32,
    pub(crate) amplitude: f32,
    /// Radians.
    pub(crate) phase: f32,
}

pub(crate) struct Estimator {
    spectrum: Spectrum,
    /// The root mean square of the samples last analysed.
    level: f32,
}

/// The Hann window's spectrum `offset` bins from its peak, relative to the peak (equation 18).
pub(crate) fn hann_response(offset: f32) -> f32 {
    match offset.abs() {
        distance if distance < 1e-3 => 1.0,
        distance if (distance - 1.0).abs() < 1e-3 => 0.5,
        distance => (PI * distance).sin() / (PI * distance * (1.0 - distance * distance)),
    }
}

impl Estimator {
    pub(crate) fn new(size: usize) -> Self {
        Self { spectrum: Spectrum::new(size), level: 0.0 }
    }

    pub(crate) fn size(&self) -> usize {
        self.spectrum.samples.len()
    }

    /// Analyses the mean of two channels.
    pub(crate) fn analyse(&mut self, left: &[f32], right: &[f32]) {
        let samples = &mut self.spectrum.samples;
        let means = left[..samples.len()].iter().zip(right).map(|(left, right)| 0.5 * (left + right));
        vectorised!(samples.iter_mut().zip(means).for_each(|(sample, mean)| *sample = mean));
        self.level = (energy(samples) / samples.len() as f64).sqrt() as f32;
        self.spectrum.transform();
    }

    /// The highest bin that can be estimated at. The lowest is 1.
    pub(crate) fn last_bin(&self) -> usize {
        self.spectrum.bins.len() - 2
    }

    #[inline]
    pub(crate) fn read(&self, bin: usize) -> Reading {
        let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| self.spectrum.bins[bin]);
        let scale = if bin.is_multiple_of(2) { 4.0 } else { -4.0 } / self.size() as f32;
        Reading { bin, value: (at * 0.5 - (below + above) * 0.25) * scale, slope: (above - below) * scale }
    }

    /// The squared amplitude that a sinusoid centred on each of the first `count` bins would have.
    pub(crate) fn powers(&self, count: usize) -> Vec<f32> {
        let scale = (4.0 / self.size() as f32).powi(2);
        let mut powers = vec![0.0; count];
        vectorised!({
            for (power, [below, at, above]) in powers[1..].iter_mut().zip(self.spectrum.bins.array_windows()) {
                *power = (at * 0.5 - (below + above) * 0.25).norm_sqr() * scale;
            }
        });
        powers[0] = powers[1];
        powers
    }

    /// The sinusoid that explains the spectrum at `bin`, whether or not that is a peak.
    pub(crate) fn estimate(&self, bin: usize) -> Sinusoid {
        self.read(bin).sinusoid()
    }

    /// How far, relative to its size, a `reading` may move when noise of this standard deviation joins the samples, or
    /// when another CPU rounds the FFT differently.
    pub(crate) fn uncertainty(&self, reading: Reading, noise: f32) -> f32 {
        const ROUNDING: f32 = 2e-5;
        (noise + ROUNDING * self.level + 1e-12) * (6.0 / self.size() as f32).sqrt() / (reading.value.norm() + 1e-20)
    }
}

/// The spectrum at one bin, with time zero at the window's centre.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    bin: usize,
    /// Under the Hann window. A sinusoid centred on the bin gives its own amplitude and phase.
    value: Complex32,
    /// The difference of the neighbouring bins, which is the spectrum under the window's derivative.
    slope: Complex32,
}

impl Reading {
    /// As if the main lobe of a `known` sinusoid were not there.
    pub(crate) fn without(self, known: &Sinusoid) -> Self {
        let offset = known.bins - self.bin as f32;
        if offset.abs() >= 2.0 {
            return self;
        }
        let part = Complex32::from_polar(known.amplitude * hann_response(offset), known.phase);
        Self { value: self.value - part, slope: self.slope + 4.0 * offset * part, ..self }
    }

    pub(crate) fn sinusoid(self) -> Sinusoid {
        let Self { bin, value, slope } = self;
        let offset = (-0.25 * (slope * value.conj()).re / (value.norm_sqr() + 1e-30)).clamp(-1.0, 1.0);
        Sinusoid { bins: bin as f32 + offset, amplitude: value.norm() / hann_response(offset), phase: value.arg() }
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_known_neighbour_is_taken_out() {
        let [loud, soft] =
            [(50.3, 1.0, 2.0), (51.1, 0.05, -1.0)].map(|(bins, amplitude, phase)| Sinusoid { bins, amplitude, phase });
        let value = |s: Sinusoid, n: usize| s.amplitude * (TAU * s.bins * (n as f32 / 512.0 - 0.5) + s.phase).cos();
        let samples = (0..512).map(|n| value(loud, n) + value(soft, n)).collect::<Vec<_>>();
        let mut estimator = Estimator::new(512);
        estimator.analyse(&samples, &samples);
        let found = estimator.read(51).without(&loud).sinusoid();
        assert!(
            [found.bins - soft.bins, found.amplitude / soft.amplitude - 1.0, found.phase - soft.phase]
                .iter()
                .all(|error| error.abs() < 0.01)
        );
    }

    /// The bounds are equations 20 to 22 for a real sinusoid. The Hann window costs a known factor over them.
    #[test]
    fn errors_stay_near_the_cramer_rao_bound() {
        let (size, trials) = (512, 400);
        let mut estimator = Estimator::new(size);
        let mut random = fastrand::Rng::with_seed(1);
        for deviation in [0.5f32, 0.05, 0.005] {
            let mut variances = [0.0; 3];
            for trial in 0..trials {
                let (bins, phase) = (40.0 + 150.0 * random.f32(), 6.0 * random.f32() - 3.0);
                let mut samples = noise(size, deviation, trial);
                for (n, sample) in samples.iter_mut().enumerate() {
                    *sample += (TAU * bins * (n as f32 / size as f32 - 0.5) + phase).cos();
                }
                estimator.analyse(&samples, &samples);
                let found = estimator.estimate(bins.round() as usize);
                let errors =
                    [found.amplitude - 1.0, (found.bins - bins) * TAU / size as f32, (found.phase - phase).sin()];
                variances = std::array::from_fn(|i| variances[i] + errors[i].powi(2) / trials as f32);
            }
            let n = size as f32;
            let bounds = [2.0 / n, 24.0 / n.powi(3), 2.0 / n].map(|bound| bound * deviation * deviation);
            for (variance, (bound, allowed)) in variances.iter().zip(bounds.iter().zip([2.2, 5.0, 2.2])) {
                assert!((1.0..allowed).contains(&(variance / bound)), "{deviation}: {}", variance / bound);
            }
        }
    }
}
