//! The moving part of mastering: gains by band for a compressor, then one fast gain for a limiter.
//!
//! Each gain is the least-squares factor from the stems' sum to the master, and is applied to every stem alike.

use super::response::Response;
use crate::dsp::frame::Frame;
use crate::dsp::stft::{Bins, Stft, bins, slide};
use crate::stems::layout::Layout;

/// No gain goes beyond this: where the stems have next to nothing, the master's noise is not theirs.
const MOST_GAIN: f32 = 4.0;

/// Turns stems into the stems of a master, as a stream.
pub struct Conformer {
    hop: usize,
    response: Response,
    stft: Stft,
    /// The last window of each stem, then of the master.
    windows: Vec<Vec<Frame>>,
    spectra: Vec<Bins>,
    /// Each stem's output being overlapped.
    sums: Vec<Vec<Frame>>,
    /// The last finished frames of each stem and of the master, which the limiter's gain is measured over.
    finished: Vec<Vec<Frame>>,
}

impl Conformer {
    /// Output comes this many chunks after its input.
    pub const DELAY_CHUNKS: usize = 2;

    /// For this many stems.
    pub fn new(sample_rate: u32, stems: usize, response: Response) -> Self {
        let hop = Layout::new(sample_rate).hop;
        let window = vec![[0.0; 2]; 2 * hop];
        Self {
            hop,
            response,
            stft: Stft::new(2 * hop),
            windows: vec![window.clone(); stems + 1],
            spectra: vec![bins(2 * hop); stems + 1],
            sums: vec![window.clone(); stems],
            finished: vec![window; stems + 1],
        }
    }

    /// Replaces a whole chunk of each stem and of the master with the conformed chunk from [`Self::DELAY_CHUNKS`] ago.
    pub fn process(&mut self, stems: &mut [Vec<Frame>], master: &mut Vec<Frame>) {
        let step = self.hop / 2;
        for half in [0..step, step..self.hop] {
            for ((window, spectra), frames) in
                self.windows.iter_mut().zip(&mut self.spectra).zip(stems.iter().chain([&*master]))
            {
                slide(window, &frames[half.clone()], step);
                self.stft.analyse(window, spectra);
            }
            self.filter();
            let gains = self.band_gains();
            for ((sum, spectra), finished) in self.sums.iter_mut().zip(&self.spectra).zip(&mut self.finished) {
                slide(sum, &[], step);
                self.stft.add(spectra, &gains, sum);
                slide(finished, &sum[..step], step);
            }
            slide(&mut self.finished[stems.len()], &self.windows[stems.len()][..step], step);
        }
        let gains = self.limiter_gains();
        for (stem, finished) in stems.iter_mut().zip(&self.finished) {
            *stem = finished
                .iter()
                .zip(&gains)
                .skip(step)
                .take(self.hop)
                .map(|(frame, gain)| frame.map(|x| x * gain))
                .collect();
        }
        *master = self.finished[stems.len()][step..][..self.hop].to_vec();
    }

    fn filter(&mut self) {
        for [left, right] in &mut self.spectra[..self.sums.len()] {
            for ((left, right), matrix) in left.iter_mut().zip(right).zip(&self.response.matrices) {
                [*left, *right] = matrix.map(|row| row[0] * *left + row[1] * *right);
            }
        }
    }

    fn band_gains(&self) -> Vec<f32> {
        let (stems, master) = self.spectra.split_at(self.sums.len());
        let products = (0..=self.hop).map(|bin| {
            let sums = [0, 1]
                .map(|channel| stems.iter().map(|stem| stem[channel][bin]).sum::<rustfft::num_complex::Complex32>());
            [(0..2).map(|c| (master[0][c][bin] * sums[c].conj()).re).sum(), sums[0].norm_sqr() + sums[1].norm_sqr()]
        });
        // About two thirds of an octave either way, which is finer than any multiband compressor.
        smoothed_ratios(products, |bin| 6 + bin / 3)
    }

    fn limiter_gains(&self) -> Vec<f32> {
        let (stems, master) = self.finished.split_at(self.sums.len());
        let products = master[0].iter().enumerate().map(|(n, master)| {
            let sum = [0, 1].map(|channel| stems.iter().map(|stem| stem[n][channel]).sum::<f32>());
            [master[0] * sum[0] + master[1] * sum[1], sum[0] * sum[0] + sum[1] * sum[1]]
        });
        // A millisecond or two either way.
        smoothed_ratios(products, |_| self.hop / 48)
    }
}

/// The ratio of the two series, each smoothed twice over `reach` either way. Where the second is empty it is 1.
fn smoothed_ratios(pairs: impl Iterator<Item = [f32; 2]>, reach: impl Fn(usize) -> usize) -> Vec<f32> {
    let smooth = |values: Vec<[f64; 2]>| {
        let mut totals = vec![[0.0; 2]];
        totals.extend(values.iter().scan([0.0; 2], |total, value| {
            *total = [total[0] + value[0], total[1] + value[1]];
            Some(*total)
        }));
        let span = |index: usize| (index.saturating_sub(reach(index)), (index + reach(index) + 1).min(values.len()));
        (0..values.len())
            .map(span)
            .map(|(from, to)| [0, 1].map(|i| totals[to][i] - totals[from][i]))
            .collect::<Vec<_>>()
    };
    let smoothed = smooth(smooth(pairs.map(|pair| pair.map(f64::from)).collect()));
    smoothed.iter().map(|[shared, own]| (((shared + 1e-9) / (own + 1e-9)) as f32).clamp(0.0, MOST_GAIN)).collect()
}
