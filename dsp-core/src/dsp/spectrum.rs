//! The discrete Fourier transform of real signals, with its buffers planned ahead.

use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex32;

/// The periodic Hann window, whose peak is at `size / 2`.
pub(crate) fn hann(size: usize) -> Vec<f32> {
    (0..size).map(|n| (0.5 - 0.5 * (TAU * n as f64 / size as f64).cos()) as f32).collect()
}

/// The Hann window at `offset` from its peak, where its ends are -1 and 1. It is within a millionth, and vectorises.
#[inline(always)]
pub(crate) fn hann_at(offset: f32) -> f32 {
    let square = offset * offset;
    let cosine = (1.0 - square) * (1.0 + square * (-0.233_698_84 + square * (0.019_953_89 + square * -0.000_858_85)));
    cosine * cosine
}

/// A real FFT of one size with the buffers that it works in. Neither direction is scaled.
pub(crate) struct Spectrum {
    pub(crate) samples: Vec<f32>,
    /// From 0 Hz to half the rate, both included.
    pub(crate) bins: Vec<Complex32>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Vec<Complex32>,
}

impl Spectrum {
    pub(crate) fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(size);
        let inverse = planner.plan_fft_inverse(size);
        Self {
            samples: vec![0.0; size],
            bins: forward.make_output_vec(),
            scratch: vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            forward,
            inverse,
        }
    }

    /// Transforms `input`, padded with zeros to the FFT's size.
    pub(crate) fn analyse(&mut self, input: impl IntoIterator<Item = f32>) -> &[Complex32] {
        let filled = self.samples.iter_mut().zip(input).map(|(sample, value)| *sample = value).count();
        self.samples[filled..].fill(0.0);
        self.transform()
    }

    /// Transforms `samples`, which spoils them.
    pub(crate) fn transform(&mut self) -> &[Complex32] {
        // The only failure is a buffer of the wrong size, and the sizes are fixed in `new`.
        let _ = self.forward.process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);
        &self.bins
    }

    /// Transforms `bins` back, which spoils them.
    pub(crate) fn synthesise(&mut self) -> &[f32] {
        // The transform still runs when it complains of imaginary parts at either end, and ignores them.
        let _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
        &self.samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn the_polynomial_is_the_window() {
        assert!(hann(200).iter().zip(-100..).all(|(exact, n)| (hann_at(n as f32 / 100.0) - exact).abs() < 1e-6));
    }

    #[test]
    fn matches_its_defining_sum_and_inverts() {
        let input = noise(96, 1.0, 3);
        let mut spectrum = Spectrum::new(96);
        for (k, fast) in spectrum.analyse(input.iter().copied()).iter().enumerate() {
            let turn = |n: usize| Complex32::cis(-(TAU * (n * k % 96) as f64 / 96.0) as f32);
            let exact: Complex32 = input.iter().enumerate().map(|(n, x)| turn(n) * x).sum();
            assert!((exact - fast).norm() < 1e-4, "bin {k}");
        }
        assert!(spectrum.synthesise().iter().zip(&input).all(|(a, b)| (a / 96.0 - b).abs() < 1e-5));
    }
}
