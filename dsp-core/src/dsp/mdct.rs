//! The orthonormal modified discrete cosine transform, through a complex FFT of half the hop.
//!
//! `X[k] = sqrt(2/N) sum_n w[n] x[n] cos(pi/N (n + 1/2 + N/2) (k + 1/2))` for `n` in `0..2N`.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::dsp::simd::vectorised;

/// The Vorbis power-sine window at `position` in `0..=1` of its span. It leaks less far than the sine window does.
pub(crate) fn window(position: f64) -> f64 {
    (PI / 2.0 * (PI * position).sin().powi(2)).sin()
}

/// A planned MDCT with `hop` coefficients and a window of twice that.
pub(crate) struct Mdct {
    /// The rising half of the window.
    slope: Vec<f32>,
    dct: Dct,
}

impl Mdct {
    pub(crate) fn new(hop: usize) -> Self {
        Self {
            slope: (0..hop).map(|n| window((n as f64 + 0.5) / (2 * hop) as f64) as f32).collect(),
            dct: Dct::new(hop),
        }
    }

    /// Transforms the window made of the hop `earlier` and the hop `later`.
    pub(crate) fn forward(&mut self, earlier: &[f32], later: &[f32], coefficients: &mut [f32]) {
        let (half, slope) = (self.slope.len() / 2, &self.slope[..]);
        let (low, high) = coefficients.split_at_mut(half);
        vectorised!({
            fold(low, later, slope, |near, far, small, large| -near * large - far * small);
            fold(high, earlier, slope, |far, near, small, large| far * small - near * large);
            high.reverse();
        });
        self.dct.transform(coefficients);
    }

    /// Inverts one frame and spoils its `coefficients`. `finished` gets the window's first hop added to `overlap`,
    /// which is the previous frame's second hop, still folded, and half a hop long.
    pub(crate) fn inverse(&mut self, coefficients: &mut [f32], overlap: &mut [f32], finished: &mut [f32]) {
        self.dct.transform(coefficients);
        let half = self.slope.len() / 2;
        let (outer, inner) = self.slope.split_at(half);
        let (low, high) = coefficients.split_at(half);
        let (first, second) = finished.split_at_mut(half);
        vectorised!({
            let halves = first.iter_mut().rev().zip(second).zip(high.iter().rev().zip(&*overlap));
            for (((before, after), (new, old)), (small, large)) in halves.zip(outer.iter().rev().zip(inner)) {
                (*before, *after) = (new * small - old * large, -new * large - old * small);
            }
        });
        overlap.copy_from_slice(low);
    }
}

/// Joins the samples of a hop in pairs, from its middle outwards: `join(before, after, small, large)` gets each pair
/// with the window's two values at that distance.
#[inline(always)]
fn fold(folded: &mut [f32], hop: &[f32], slope: &[f32], join: impl Fn(f32, f32, f32, f32) -> f32) {
    let [(before, after), (outer, inner)] = [hop, slope].map(|values| values.split_at(folded.len()));
    let pairs = before.iter().rev().zip(after);
    let slopes = outer.iter().rev().zip(inner);
    for ((out, (&before, &after)), (&small, &large)) in folded.iter_mut().zip(pairs).zip(slopes) {
        *out = join(before, after, small, large);
    }
}

/// The orthonormal DCT-IV, which is its own inverse.
pub(super) struct Dct {
    /// The twiddles' real parts, and their imaginary parts. Apart, they need no shuffling in a vector.
    twiddles: [Vec<f32>; 2],
    fft: Arc<dyn Fft<f32>>,
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Dct {
    pub(super) fn new(size: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(size / 2);
        let scale = (2.0 / size as f64).powf(0.25) as f32;
        let angles = (0..size / 2).map(|n| (-PI * (n as f64 + 0.125) / size as f64) as f32);
        Self {
            twiddles: [f32::cos, f32::sin].map(|part| angles.clone().map(|angle| scale * part(angle)).collect()),
            work: vec![Complex32::ZERO; size / 2],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    pub(super) fn transform(&mut self, values: &mut [f32]) {
        let (pairs, _) = values.as_chunks_mut::<2>();
        let [cosines, sines] = &self.twiddles;
        vectorised!(turn_in(pairs, cosines, sines, &mut self.work));
        self.fft.process_with_scratch(&mut self.work, &mut self.scratch);
        vectorised!(turn_out(&self.work, cosines, sines, pairs));
    }
}

/// Makes a complex number of each even value and the odd one as far from the other end, and turns it.
#[inline(always)]
fn turn_in(pairs: &[[f32; 2]], cosines: &[f32], sines: &[f32], work: &mut [Complex32]) {
    let count = work.len();
    let (pairs, cosines, sines) = (&pairs[..count], &cosines[..count], &sines[..count]);
    for front in 0..count {
        let value = Complex32::new(pairs[front][0], pairs[count - 1 - front][1]);
        work[front] = value * Complex32::new(cosines[front], sines[front]);
    }
}

/// Turns each complex number again, and deals its parts out to those same places.
#[inline(always)]
fn turn_out(work: &[Complex32], cosines: &[f32], sines: &[f32], pairs: &mut [[f32; 2]]) {
    let count = pairs.len();
    let (work, cosines, sines) = (&work[..count], &cosines[..count], &sines[..count]);
    for (front, pair) in pairs.iter_mut().enumerate() {
        let back = count - 1 - front;
        let real = work[front].re * cosines[front] - work[front].im * sines[front];
        let imaginary = work[back].re * sines[back] + work[back].im * cosines[back];
        *pair = [real, -imaginary];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn matches_its_defining_sum() {
        let hop = 64;
        let input = noise(2 * hop, 1.0, 1);
        let mut fast = vec![0.0; hop];
        Mdct::new(hop).forward(&input[..hop], &input[hop..], &mut fast);
        let size = hop as f64;
        for (k, fast) in fast.iter().enumerate() {
            let terms = input.iter().enumerate().map(|(n, &x)| {
                let n = n as f64 + 0.5;
                f64::from(x) * window(n / size / 2.0) * (PI / size * (n + size / 2.0) * (k as f64 + 0.5)).cos()
            });
            assert!((terms.sum::<f64>() * (2.0 / size).sqrt() - f64::from(*fast)).abs() < 1e-5, "bin {k}");
        }
    }

    #[test]
    fn overlapped_frames_restore_the_signal() {
        let hop = 256;
        let input = noise(3 * hop, 1.0, 2);
        let mut mdct = Mdct::new(hop);
        let [mut coefficients, mut overlap, mut output] = [hop, hop / 2, hop].map(|length| vec![0.0; length]);
        for frame in 0..2 {
            mdct.forward(&input[frame * hop..][..hop], &input[(frame + 1) * hop..][..hop], &mut coefficients);
            mdct.inverse(&mut coefficients, &mut overlap, &mut output);
        }
        assert!(output.iter().zip(&input[hop..]).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}
