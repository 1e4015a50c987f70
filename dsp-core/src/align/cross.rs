//! The two-by-two filter that turns one stereo spectrum into another, by least squares.

use rustfft::num_complex::{Complex32, Complex64};

use crate::dsp::stft::Bins;

/// By rows: each output channel, from the left and the right input.
pub(super) type Matrix = [[Complex32; 2]; 2];
type WideMatrix = [[Complex64; 2]; 2];

/// Where the input says little about the stereo side, the filter leans this much towards treating both channels alike.
const CAUTION: f64 = 1e-3;

/// Sums of products of an input and an output, at one frequency.
#[derive(Clone, Copy, Default)]
pub(super) struct CrossSpectra {
    /// The input against itself.
    own: WideMatrix,
    /// The output against the input.
    cross: WideMatrix,
    /// The output's power.
    pub(super) power: f64,
}

/// Both channels of one bin.
pub(super) fn pair(bins: &Bins, bin: usize) -> [Complex32; 2] {
    [bins[0][bin], bins[1][bin]]
}

pub(super) fn power([left, right]: [Complex32; 2]) -> f32 {
    left.norm_sqr() + right.norm_sqr()
}

pub(super) fn filtered(matrix: &Matrix, [left, right]: [Complex32; 2]) -> [Complex32; 2] {
    matrix.map(|row| row[0] * left + row[1] * right)
}

impl CrossSpectra {
    /// Those of one observation.
    pub(super) fn of(input: [Complex32; 2], output: [Complex32; 2]) -> Self {
        let widen = |bin: Complex32| Complex64::new(bin.re.into(), bin.im.into());
        let (input, output) = (input.map(widen), output.map(widen));
        let against_input = |bin: Complex64| input.map(|input| bin * input.conj());
        Self {
            own: input.map(against_input),
            cross: output.map(against_input),
            power: output[0].norm_sqr() + output[1].norm_sqr(),
        }
    }

    pub(super) fn add(&mut self, other: &Self, weight: f64) {
        for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            self.own[row][column] += other.own[row][column] * weight;
            self.cross[row][column] += other.cross[row][column] * weight;
        }
        self.power += other.power * weight;
    }

    /// Makes the sums what they would be had the input and the output been multiplied by these gains.
    pub(super) fn rescale(&mut self, input_gain: f64, output_gain: f64) {
        self.own.as_flattened_mut().iter_mut().for_each(|sum| *sum *= input_gain * input_gain);
        self.cross.as_flattened_mut().iter_mut().for_each(|sum| *sum *= input_gain * output_gain);
        self.power *= output_gain * output_gain;
    }

    /// The filter that fits best, and how much of the output's power it explains.
    pub(super) fn fit(&self) -> (Matrix, f64) {
        let (mut own, mut cross) = (self.own, self.cross);
        let energy = own[0][0].re + own[1][1].re + 1e-12;
        let alike = (cross[0][0] + cross[1][1]) / energy;
        for channel in 0..2 {
            own[channel][channel] += CAUTION * energy;
            cross[channel][channel] += CAUTION * energy * alike;
        }
        let determinant = own[0][0] * own[1][1] - own[0][1] * own[1][0];
        let solve = |[a, b]: [Complex64; 2]| {
            [(a * own[1][1] - b * own[1][0]) / determinant, (b * own[0][0] - a * own[0][1]) / determinant]
        };
        let matrix = cross.map(solve);
        let entries = matrix.as_flattened().iter().zip(self.cross.as_flattened());
        let explained = entries.map(|(entry, measured)| (entry * measured.conj()).re).sum();
        (matrix.map(|row| row.map(|entry| Complex32::new(entry.re as f32, entry.im as f32))), explained)
    }
}
