//! The spectra of both channels from one complex FFT, and the way back at twice the sample rate.
//!
//! The left channel is the real part and the right channel the imaginary one.

use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::frame::Frame;
use super::simd::vectorised;
use super::stft::Bins;

/// Samples that come back for each frame that went in. With room above the audio, a short interpolator leaves no images.
pub(crate) const OVERSAMPLING: usize = 2;

pub(crate) struct StereoFft {
    size: usize,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    input: Vec<Complex32>,
    output: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

/// Audio in the middle of an FFT turns every other bin over. This turns it back.
#[inline(always)]
pub(crate) fn sign(bin: usize) -> f32 {
    if bin.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl StereoFft {
    pub(crate) fn new(size: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(OVERSAMPLING * size));
        let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
        let zeros = |length: usize| vec![Complex32::ZERO; length];
        let (input, output) = (zeros(OVERSAMPLING * size), zeros(OVERSAMPLING * size));
        Self { size, forward, inverse, input, output, scratch: zeros(scratch) }
    }

    /// Fills `bins` from `frames` under `window`. They lie in the middle of the FFT, so phases agree between lengths.
    pub(crate) fn analyse(&mut self, frames: &[Frame], window: &[f32], [left, right]: &mut Bins) {
        let (size, half) = (self.size, self.size / 2);
        let (input, output) = (&mut self.input[..size], &mut self.output[..size]);
        vectorised!({
            let (before, rest) = input.split_at_mut((size - window.len()) / 2);
            let (middle, after) = rest.split_at_mut(window.len());
            before.fill(Complex32::ZERO);
            after.fill(Complex32::ZERO);
            for (sample, (frame, weight)) in middle.iter_mut().zip(frames.iter().zip(window)) {
                *sample = Complex32::new(frame[0] * weight, frame[1] * weight);
            }
        });
        self.forward.process_outofplace_with_scratch(input, output, &mut self.scratch);
        (left[0], right[0]) = (output[0].re.into(), output[0].im.into());
        vectorised!({
            let pairs = output[1..=half].iter().zip(output[half..].iter().rev());
            for ((left, right), (own, mirrored)) in left[1..].iter_mut().zip(&mut right[1..]).zip(pairs) {
                *left = Complex32::new(0.5 * (own.re + mirrored.re), 0.5 * (own.im - mirrored.im));
                *right = Complex32::new(0.5 * (own.im + mirrored.im), 0.5 * (mirrored.re - own.re));
            }
        });
    }

    /// The oversampled audio of the first `count` of `bins`, too strong by a factor of the FFT's size.
    pub(crate) fn synthesise(&mut self, [left, right]: &Bins, count: usize) -> &mut [Complex32] {
        let (positive, rest) = self.input.split_at_mut(count);
        let (empty, negative) = rest.split_at_mut(rest.len() + 1 - count);
        empty.fill(Complex32::ZERO);
        positive[0] = Complex32::new(left[0].re, right[0].re);
        vectorised!({
            let pairs = positive[1..].iter_mut().zip(negative.iter_mut().rev());
            for ((own, mirrored), (left, right)) in pairs.zip(left[1..].iter().zip(&right[1..])) {
                *own = Complex32::new(left.re - right.im, left.im + right.re);
                *mirrored = Complex32::new(left.re + right.im, right.re - left.im);
            }
        });
        // The bin at half the sample rate now stands twice.
        if count > self.size / 2 {
            positive[count - 1] *= 0.5;
            negative[0] *= 0.5;
        }
        self.inverse.process_outofplace_with_scratch(&mut self.input, &mut self.output, &mut self.scratch);
        &mut self.output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::spectrum::Spectrum;
    use crate::dsp::stft::bins;
    use crate::testing::noise;

    #[test]
    fn it_gives_each_channels_own_spectrum_and_inverts() {
        let frames: Vec<Frame> = noise(128, 1.0, 3).as_chunks().0.to_vec();
        let (mut fft, mut both, mut single) = (StereoFft::new(64), bins(64), Spectrum::new(64));
        fft.analyse(&frames, &[1.0; 64], &mut both);
        for (channel, bins) in both.iter().enumerate() {
            let expected = single.analyse(frames.iter().map(|frame| frame[channel]));
            assert!(bins.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-4));
        }
        let back = fft.synthesise(&both, 33).iter().step_by(OVERSAMPLING);
        assert!(back.zip(&frames).all(|(a, b)| (a / 64.0 - Complex32::new(b[0], b[1])).norm() < 1e-5));
    }
}
