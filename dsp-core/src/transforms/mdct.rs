//! The orthonormal modified discrete cosine transform, through a complex FFT of half the hop.
//!
//! `X[k] = sqrt(2/N) sum_n w[n] x[n] cos(pi/N (n + 1/2 + N/2) (k + 1/2))` for `n` in `0..2N`.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

/// The Vorbis power-sine window at `position` in `0..=1` of its span. It leaks less far than the sine window does.
pub(crate) fn window(position: f64) -> f64 {
    (PI / 2.0 * (PI * position).sin().powi(2)).sin()
}

/// A planned MDCT with `hop` coefficients and a window of twice that.
pub(crate) struct Mdct {
    /// The rising half of the window.
    slope: Vec<f32>,
    twiddles: Vec<Complex32>,
    fft: Arc<dyn Fft<f32>>,
    folded: Vec<f32>,
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Mdct {
    pub(crate) fn new(hop: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(hop / 2);
        let scale = (2.0 / hop as f64).powf(0.25) as f32;
        Self {
            slope: (0..hop).map(|n| window((n as f64 + 0.5) / (2 * hop) as f64) as f32).collect(),
            twiddles: (0..hop / 2)
                .map(|n| Complex32::from_polar(scale, (-PI * (n as f64 + 0.125) / hop as f64) as f32))
                .collect(),
            folded: vec![0.0; hop],
            work: vec![Complex32::ZERO; hop / 2],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// Transforms the window made of the hop `earlier` and the hop `later`.
    pub(crate) fn forward(&mut self, earlier: &[f32], later: &[f32], coefficients: &mut [f32]) {
        let half = self.slope.len() / 2;
        let (outer, inner) = self.slope.split_at(half);
        let (low, high) = self.folded.split_at_mut(half);
        let slopes = || outer.iter().rev().zip(inner);
        let later = later[..half].iter().rev().zip(&later[half..]);
        for ((out, (near, far)), (small, large)) in low.iter_mut().zip(later).zip(slopes()) {
            *out = -near * large - far * small;
        }
        let earlier = earlier[..half].iter().rev().zip(&earlier[half..]);
        for ((out, (far, near)), (small, large)) in high.iter_mut().rev().zip(earlier).zip(slopes()) {
            *out = far * small - near * large;
        }
        self.load_folded();
        self.finish_dct(coefficients);
    }

    /// Inverts one frame. `finished` gets the window's first hop added to `overlap`, which then holds its second.
    pub(crate) fn inverse(&mut self, coefficients: &[f32], overlap: &mut [f32], finished: &mut [f32]) {
        self.folded.copy_from_slice(coefficients);
        self.load_folded();
        self.finish_dct(finished);
        self.folded.copy_from_slice(finished);
        let half = self.slope.len() / 2;
        let (outer, inner) = self.slope.split_at(half);
        let (low, high) = self.folded.split_at(half);
        let slopes = || outer.iter().rev().zip(inner);
        let (first, second) = finished.split_at_mut(half);
        for (((far, near), value), (small, large)) in
            first.iter_mut().rev().zip(second).zip(high.iter().rev()).zip(slopes())
        {
            (*far, *near) = (value * small, -value * large);
        }
        finished.iter_mut().zip(&*overlap).for_each(|(out, earlier)| *out += earlier);
        let (first, second) = overlap.split_at_mut(half);
        for (((near, far), value), (small, large)) in first.iter_mut().rev().zip(second).zip(low).zip(slopes()) {
            (*near, *far) = (-value * large, -value * small);
        }
    }

    /// First half of a DCT-IV: pairs up the folded samples and transforms them.
    fn load_folded(&mut self) {
        let (pairs, _) = self.folded.as_chunks::<2>();
        for (((out, front), back), twiddle) in
            self.work.iter_mut().zip(pairs).zip(pairs.iter().rev()).zip(&self.twiddles)
        {
            *out = Complex32::new(front[0], back[1]) * twiddle;
        }
        self.fft.process_with_scratch(&mut self.work, &mut self.scratch);
    }

    fn finish_dct(&mut self, output: &mut [f32]) {
        self.work.iter_mut().zip(&self.twiddles).for_each(|(value, twiddle)| *value *= twiddle);
        let (pairs, _) = output.as_chunks_mut::<2>();
        for ((pair, front), back) in pairs.iter_mut().zip(&self.work).zip(self.work.iter().rev()) {
            *pair = [front.re, -back.im];
        }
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
        let [mut coefficients, mut overlap, mut output] = [(); 3].map(|()| vec![0.0; hop]);
        for frame in 0..2 {
            mdct.forward(&input[frame * hop..][..hop], &input[(frame + 1) * hop..][..hop], &mut coefficients);
            mdct.inverse(&coefficients, &mut overlap, &mut output);
        }
        assert!(output.iter().zip(&input[hop..]).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}
