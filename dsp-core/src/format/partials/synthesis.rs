//! Synthesis from partials (equation 40), straight into a window's MDCT coefficients.
//!
//! The sinusoids of the two instants are crossfaded across the half hop between them. Under the MDCT's window each is
//! then a known spectral shape, so a partial costs a dozen coefficients and not thousands of samples.

use std::f64::consts::PI;

use rustfft::num_complex::{Complex32, Complex64};

use super::{INSTANTS, Track, analysis_size, analysis_start};
use crate::dsp::frame::Planes;
use crate::dsp::mdct::window;
use crate::dsp::simd::vectorised;

/// A partial reaches this many coefficients either way.
const REACH: usize = 7;
/// Points of the spectral shape per coefficient.
const OVERSAMPLING: usize = 64;

pub(crate) struct Synthesiser {
    hop: usize,
    /// For each instant, the spectrum of its share of the window, from `-REACH` to `REACH` coefficients.
    shapes: [Vec<Complex32>; INSTANTS],
    /// For each instant, the phase of each MDCT basis function there.
    turns: [Vec<Complex32>; INSTANTS],
}

impl Synthesiser {
    pub(crate) fn new(hop: usize) -> Self {
        let centre = |instant: usize| (analysis_start(hop, instant) + analysis_size(hop) / 2) as f64 / hop as f64;
        let shape = |instant: usize| {
            const POINTS: usize = 128;
            let shares = (0..POINTS).map(|point| {
                let hops = (point as f64 + 0.5) * 2.0 / POINTS as f64;
                let later = ((hops - centre(0)) / (centre(1) - centre(0))).clamp(0.0, 1.0);
                (hops - centre(instant), window(hops / 2.0) * if instant == 0 { 1.0 - later } else { later })
            });
            // Each point's term, and the turn that takes it from one offset to the next.
            let scale = (2.0 * hop as f64).sqrt() / POINTS as f64;
            let term = |(hops, share): (f64, f64)| {
                (
                    Complex64::from_polar(scale * share, -PI * REACH as f64 * hops),
                    Complex64::cis(PI * hops / OVERSAMPLING as f64),
                )
            };
            let mut terms: Vec<(Complex64, Complex64)> = shares.map(term).collect();
            let spectrum = (0..=2 * REACH * OVERSAMPLING).map(|_| {
                let sum: Complex64 = terms.iter_mut().map(|(term, turn)| std::mem::replace(term, *term * *turn)).sum();
                Complex32::new(sum.re as f32, sum.im as f32)
            });
            spectrum.collect()
        };
        let turns = |instant: usize| {
            let shift = centre(instant) + 0.5 + 0.5 / hop as f64;
            (0..hop).map(|k| Complex32::cis((-PI * ((k as f64 + 0.5) * shift % 2.0)) as f32)).collect()
        };
        Self { hop, shapes: std::array::from_fn(shape), turns: std::array::from_fn(turns) }
    }

    /// Calls `add(coefficient, value)` for each coefficient that `track` reaches, once for each instant.
    #[inline(always)]
    pub(crate) fn synthesise(&self, track: &Track, mut add: impl FnMut(usize, f32)) {
        for instant in 0..INSTANTS {
            let Some(sinusoid) = track.sinusoid(instant) else { continue };
            let centre = sinusoid.bins * (2 * self.hop) as f32 / analysis_size(self.hop) as f32 - 0.5;
            let phasor = Complex32::from_polar(sinusoid.amplitude, sinusoid.phase);
            for k in (centre - REACH as f32).ceil() as usize..((centre + REACH as f32) as usize + 1).min(self.hop) {
                let index = ((centre - k as f32 + REACH as f32) * OVERSAMPLING as f32 + 0.5) as usize;
                if let Some(shape) = self.shapes[instant].get(index) {
                    add(k, (phasor * shape * self.turns[instant][k]).re);
                }
            }
        }
    }

    /// Adds `sign` times the track to each of `targets`. In mono only the left channels are used.
    pub(crate) fn add<const COUNT: usize>(
        &self,
        track: &Track,
        stereo: bool,
        sign: f32,
        mut targets: [&mut Planes; COUNT],
    ) {
        let gains = track.channel_gains(stereo);
        vectorised!(self.synthesise(track, |k, value| {
            for [left, right] in &mut targets {
                left[k] += sign * gains[0] * value;
                right[k] += sign * gains[1] * value;
            }
        }));
    }
}
