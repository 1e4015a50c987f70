//! The short-time Fourier transform of a stereo stream, under a Hann window with three-quarters overlap.

use rustfft::num_complex::Complex32;

use super::spectrum::{Spectrum, hann};
use crate::dsp::frame::Frame;

/// Left and right spectra.
pub(crate) type Bins = [Vec<Complex32>; 2];

pub(crate) fn bins(size: usize) -> Bins {
    [0, 1].map(|_| vec![Complex32::ZERO; size / 2 + 1])
}

/// Slides `window` along by the length of `frames`, padded with silence to `hop`.
pub(crate) fn slide(window: &mut [Frame], frames: &[Frame], hop: usize) {
    let kept = window.len() - hop;
    window.copy_within(hop.., 0);
    window[kept..].fill([0.0; 2]);
    window[kept..kept + frames.len()].copy_from_slice(frames);
}

pub(crate) struct Stft {
    window: Vec<f32>,
    spectrum: Spectrum,
}

impl Stft {
    pub(crate) fn new(size: usize) -> Self {
        Self { window: hann(size), spectrum: Spectrum::new(size) }
    }

    pub(crate) fn analyse(&mut self, frames: &[Frame], bins: &mut Bins) {
        for (channel, bins) in bins.iter_mut().enumerate() {
            bins.copy_from_slice(
                self.spectrum.analyse(frames.iter().zip(&self.window).map(|(frame, w)| frame[channel] * w)),
            );
        }
    }

    /// Adds the windowed frames of `bins`, each times its gain, to `sum`. Four overlapping windows restore the stream.
    pub(crate) fn add(&mut self, bins: &Bins, gains: &[f32], sum: &mut [Frame]) {
        let scale = 1.0 / (1.5 * self.window.len() as f32);
        for (channel, bins) in bins.iter().enumerate() {
            self.spectrum.bins.iter_mut().zip(bins.iter().zip(gains)).for_each(|(out, (bin, gain))| *out = bin * gain);
            for ((sum, sample), w) in sum.iter_mut().zip(self.spectrum.synthesise()).zip(&self.window) {
                sum[channel] += sample * w * scale;
            }
        }
    }
}
