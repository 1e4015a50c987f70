//! The fixed part of mastering: a two-by-two filter from the sum of the stems to the master, fitted by least squares.

use super::cross::{CrossSpectra, Matrix, pair};
use crate::dsp::frame::Frame;
use crate::dsp::stft::{Bins, Stft, bins, slide};
use crate::stems::layout::Layout;

/// Gathers cross-spectra over a song.
pub struct ResponseMeter {
    hop: usize,
    sample_rate: u32,
    stft: Stft,
    windows: [Vec<Frame>; 2],
    spectra: [Bins; 2],
    /// By bin, from the sum to the master.
    totals: Vec<CrossSpectra>,
}

/// The filter, by bin and by rows.
#[derive(Clone)]
pub struct Response {
    pub(super) matrices: Vec<Matrix>,
    /// The share of the master that the filtered stems account for, averaged over the octaves where music has its
    /// notes. It is near 1 for the same song and near 0 for another.
    pub coherence: f32,
}

impl ResponseMeter {
    /// A meter that has heard nothing.
    pub fn new(sample_rate: u32) -> Self {
        let hop = Layout::new(sample_rate).hop;
        Self {
            hop,
            sample_rate,
            stft: Stft::new(2 * hop),
            windows: [0, 1].map(|_| vec![[0.0; 2]; 2 * hop]),
            spectra: [0, 1].map(|_| bins(2 * hop)),
            totals: vec![Default::default(); hop + 1],
        }
    }

    /// Takes the next chunk of the stems' sum and of the aligned master.
    pub fn push(&mut self, sum: &[Frame], master: &[Frame]) {
        for ((window, spectra), frames) in self.windows.iter_mut().zip(&mut self.spectra).zip([sum, master]) {
            slide(window, frames, self.hop);
            self.stft.analyse(window, spectra);
        }
        let [sum, master] = &self.spectra;
        for (bin, total) in self.totals.iter_mut().enumerate() {
            total.add(&CrossSpectra::of(pair(sum, bin), pair(master, bin)), 1.0);
        }
    }

    /// The filter that fits best.
    pub fn finish(self) -> Response {
        let (mut coherence, mut weights) = (0.0, 1e-30);
        let fit = |(bin, total): (usize, &CrossSpectra)| {
            let (matrix, explained) = total.fit();
            let hertz = bin as f64 * f64::from(self.sample_rate) / (2 * self.hop) as f64;
            if (40.0..6000.0).contains(&hertz) {
                let weight = total.power.powf(0.25) / hertz;
                coherence += weight * explained / (total.power + 1e-30);
                weights += weight;
            }
            matrix
        };
        let matrices = self.totals.iter().enumerate().map(fit).collect();
        Response { matrices, coherence: (coherence / weights) as f32 }
    }
}
