//! Entropy-constrained unrestricted spherical quantisation: equations 35 to 37 of *Informed spectral analysis*.
//!
//! Amplitude has a uniform step. Phase and frequency get point densities in proportion to the quantised amplitude,
//! so that an error of one step in any of the three costs the same distortion.

use std::f32::consts::TAU;

use crate::dsp::reassignment::Sinusoid;

/// Amplitude is sent as a number of this many bits.
pub(crate) const AMPLITUDE_DEPTH: u32 = 6;
/// Frequency is sent as an offset from the mask's bin, within a span of this many bins.
const SPAN_BINS: f32 = 4.0;

/// Cell numbers of amplitude, frequency and phase, in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Quantised(pub(crate) [u32; 3]);

/// The amplitude step, with full scale at 1.
pub(crate) fn step(fineness: u32) -> f32 {
    (-0.5 * fineness as f32).exp2()
}

/// The bits of each parameter for an amplitude cell: the ceiling of the logarithm of its number of cells.
pub(crate) fn depths(amplitude: u32) -> [u32; 3] {
    // Phase has 2 pi cells per amplitude step. Frequency has `sigma` cells per radian, where the Hann window's
    // `sigma` is 0.1414 of its length, which comes to 32/9 over the span.
    let amplitude = amplitude.max(1);
    [AMPLITUDE_DEPTH, (amplitude * 32 / 9).ilog2() + 1, (amplitude * 44 / 7).ilog2() + 1]
}

/// The first cell that a parameter may be in, and the bits that count from there. At a track's birth the mask has
/// given the frequency to within a bin, which is the middle quarter of its span.
pub(crate) fn range(parameter: usize, amplitude: u32, birth: bool) -> (u32, u32) {
    let depth = depths(amplitude)[parameter];
    if birth && parameter == 1 { ((1 << depth >> 1) - (1 << depth >> 3), depth - 2) } else { (0, depth) }
}

/// Cells per unit of amplitude, per bin and per radian, for an amplitude cell.
pub(crate) fn densities(step: f32, amplitude: u32) -> [f32; 3] {
    let [_, frequency, phase] = depths(amplitude).map(|depth| (1u32 << depth) as f32);
    [1.0 / step, frequency / SPAN_BINS, phase / TAU]
}

/// A sinusoid's parameters in cells, not yet rounded, on the grid of an amplitude cell.
pub(crate) fn coordinates(sinusoid: Sinusoid, bin: usize, step: f32, amplitude: u32) -> [f32; 3] {
    let densities = densities(step, amplitude);
    [
        (sinusoid.amplitude * densities[0]).min(((1 << AMPLITUDE_DEPTH) - 1) as f32),
        (sinusoid.bins - bin as f32 + SPAN_BINS / 2.0) * densities[1],
        sinusoid.phase.rem_euclid(TAU) * densities[2],
    ]
}

impl Quantised {
    /// The cell of a sinusoid that is less than one and a half bins from `bin`.
    pub(crate) fn of(sinusoid: Sinusoid, bin: usize, step: f32) -> Self {
        let amplitude = coordinates(sinusoid, bin, step, 1)[0].round() as u32;
        let coordinates = coordinates(sinusoid, bin, step, amplitude);
        let depths = depths(amplitude);
        let cell = |index: usize| coordinates[index].round() as u32;
        Self([amplitude, cell(1).min((1 << depths[1]) - 1), cell(2) % (1 << depths[2])])
    }

    /// The mask and the cell of a track's first sinusoid.
    pub(crate) fn at_birth(sinusoid: Sinusoid, step: f32) -> (usize, Self) {
        let bin = sinusoid.bins.round() as usize;
        let Self([amplitude, frequency, phase]) = Self::of(sinusoid, bin, step);
        // Rounding may reach the next bin's first cell.
        let (first, depth) = range(1, amplitude, true);
        let cells = frequency.saturating_sub(first);
        (bin + (cells >> depth) as usize, Self([amplitude, first + cells % (1 << depth), phase]))
    }

    pub(crate) fn sinusoid(self, bin: usize, step: f32) -> Sinusoid {
        let densities = densities(step, self.0[0]);
        let [amplitude, offset, phase] = std::array::from_fn(|index| self.0[index] as f32 / densities[index]);
        Sinusoid { bins: bin as f32 + offset - SPAN_BINS / 2.0, amplitude, phase }
    }

    /// The bin nearest to this frequency, which is the mask at the track's next instant (section 4.3).
    pub(crate) fn next_bin(self, bin: usize) -> usize {
        let depth = depths(self.0[0])[1];
        (bin + ((4 * self.0[1] + (1 << depth >> 1)) >> depth) as usize).saturating_sub(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Equation 27: with the densities in balance, distortion does not depend on amplitude.
    #[test]
    fn distortion_is_the_same_for_loud_and_soft_partials() {
        let mut random = fastrand::Rng::with_seed(2);
        for amplitude in [3.0, 12.0, 55.0] {
            let errors = (0..2000).map(|_| {
                let truth = Sinusoid {
                    bins: 19.5 + random.f32(),
                    amplitude: amplitude + random.f32(),
                    phase: TAU * random.f32(),
                };
                let coded = Quantised::of(truth, 20, 1.0).sinusoid(20, 1.0);
                let drift = 0.1414 * TAU * (coded.bins - truth.bins);
                (coded.amplitude - truth.amplitude).powi(2)
                    + amplitude.powi(2) * ((coded.phase - truth.phase).sin().powi(2) + drift.powi(2))
            });
            let distortion = errors.sum::<f32>() / 2000.0;
            assert!((1.4 / 12.0..3.1 / 12.0).contains(&distortion), "{amplitude}: {distortion}");
        }
    }
}
