//! The fixed part of mastering: a two-by-two filter from the sum of the stems to the master, fitted by least squares.

use rustfft::num_complex::{Complex32, Complex64};

use crate::dsp::frame::Frame;
use crate::dsp::stft::{Bins, Stft, bins, slide};
use crate::stems::layout::Layout;

type Matrix = [[Complex64; 2]; 2];

/// Where the stems say little about the stereo side, the filter leans this much towards treating both channels alike.
const CAUTION: f64 = 1e-3;

/// Gathers cross-spectra over a song.
pub struct ResponseMeter {
    hop: usize,
    sample_rate: u32,
    stft: Stft,
    windows: [Vec<Frame>; 2],
    spectra: [Bins; 2],
    /// For each bin: the sum against itself, the master against the sum, and the master's power.
    totals: Vec<(Matrix, Matrix, f64)>,
}

/// The filter, by bin and by rows.
#[derive(Clone)]
pub struct Response {
    pub(super) matrices: Vec<[[Complex32; 2]; 2]>,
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
        for (bin, (own, cross, power)) in self.totals.iter_mut().enumerate() {
            let [sum, master] = self
                .spectra
                .each_ref()
                .map(|bins| [0, 1].map(|c| Complex64::new(bins[c][bin].re.into(), bins[c][bin].im.into())));
            for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                own[row][column] += sum[row] * sum[column].conj();
                cross[row][column] += master[row] * sum[column].conj();
            }
            *power += master[0].norm_sqr() + master[1].norm_sqr();
        }
    }

    /// The filter that fits best.
    pub fn finish(self) -> Response {
        let (mut coherence, mut weights) = (0.0, 1e-30);
        let fit = |(bin, &(mut own, mut cross, power)): (usize, &(Matrix, Matrix, f64))| {
            let energy = own[0][0].re + own[1][1].re + 1e-12;
            let alike = (cross[0][0] + cross[1][1]) / energy;
            let measured = cross;
            for channel in 0..2 {
                own[channel][channel] += CAUTION * energy;
                cross[channel][channel] += CAUTION * energy * alike;
            }
            let determinant = own[0][0] * own[1][1] - own[0][1] * own[1][0];
            let matrix = cross.map(|[a, b]| {
                [(a * own[1][1] - b * own[1][0]) / determinant, (b * own[0][0] - a * own[0][1]) / determinant]
            });
            let hertz = bin as f64 * f64::from(self.sample_rate) / (2 * self.hop) as f64;
            if (40.0..6000.0).contains(&hertz) {
                let explained: f64 =
                    matrix.as_flattened().iter().zip(measured.as_flattened()).map(|(h, c)| (h * c.conj()).re).sum();
                let weight = power.powf(0.25) / hertz;
                coherence += weight * explained / (power + 1e-30);
                weights += weight;
            }
            matrix.map(|row| row.map(|entry| Complex32::new(entry.re as f32, entry.im as f32)))
        };
        let matrices = self.totals.iter().enumerate().map(fit).collect();
        Response { matrices, coherence: (coherence / weights) as f32 }
    }
}
