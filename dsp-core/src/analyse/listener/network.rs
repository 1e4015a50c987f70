//! A small neural network that says of one key at one step whether it is struck, and whether it sounds.
//!
//! It sees the levels at the key's harmonics, its subharmonics and its neighbours, a fifth of a second to either side.
//! All keys share its weights. `dsp-core/train` makes those from synthesised playing, and has the same taps.

use std::sync::LazyLock;

use super::pitchgram::{BINS, Levels, OCTAVE, TWELFTH, bin_of};
use crate::dsp::simd::vectorised;

/// The steps to either side that are in view.
pub(super) const REACH: usize = 24;
/// For each window: the steps that are looked at, and the bins, counted from the key's.
const TIMES: [[isize; 8]; 2] = [[-15, -9, -5, 0, 4, 8, 13, 19], [-8, -5, -3, -1, 1, 3, 5, 8]];
const PLACES: [&[isize]; 2] = [
    &[
        -84, -72, -57, -36, -21, -15, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 12, 15, 21, 27, 33, 34, 35, 36, 37,
        38, 39, 48, 56, 57, 58, 71, 72, 73, 83, 84, 85, 93, 101, 108,
    ],
    &[-36, -6, -3, -1, 0, 1, 3, 6, 21, 33, 36, 39, 48, 54, 57, 60, 72, 84, 93, 108, 120],
];
/// The taps, and then the key itself.
const INPUTS: usize = 8 * (PLACES[0].len() + PLACES[1].len()) + 1;
const HIDDEN: [usize; 2] = [160, 64];
/// Levels are seen down to this far under the reference.
const RANGE_DB: f32 = 66.0;
/// A key is asked about only if it has spectral peaks within this of the reference,
const GATE_DB: f32 = 42.0;
/// or any level within this, as in the middle of a wide vibrato.
const LOUD_DB: f32 = 20.0;
/// The file holds each layer's weights by input and then its biases, as 16-bit multiples of this.
const WEIGHT_STEP: f32 = 1.0 / 2048.0;
const WEIGHTS: &[u8; 2 * ((INPUTS + 1) * HIDDEN[0] + (HIDDEN[0] + 1) * HIDDEN[1] + (HIDDEN[1] + 1) * 2)] =
    include_bytes!("weights.bin");

/// Probabilities.
#[derive(Clone, Copy, Default)]
pub(super) struct Belief {
    pub(super) struck: f32,
    pub(super) held: f32,
}

/// Each layer is cut into strips of outputs whose sums fit in the registers.
struct Layer<const STRIP: usize> {
    /// By strip, then by input, with the biases last.
    strips: Vec<Vec<[f32; STRIP]>>,
}

impl<const STRIP: usize> Layer<STRIP> {
    fn read(numbers: &mut impl Iterator<Item = f32>, inputs: usize, outputs: usize) -> Self {
        let mut strips = vec![Vec::new(); outputs / STRIP];
        for _ in 0..=inputs {
            strips.iter_mut().for_each(|strip| strip.push(std::array::from_fn(|_| numbers.next().unwrap_or(0.0))));
        }
        Self { strips }
    }

    /// Outputs under `floor` are raised to it.
    #[inline(always)]
    fn apply(&self, inputs: &[f32], floor: f32, outputs: &mut [f32]) {
        for (strip, outputs) in self.strips.iter().zip(outputs.as_chunks_mut::<STRIP>().0) {
            let mut sums = strip[inputs.len()];
            for (weights, input) in strip.iter().zip(inputs) {
                for index in 0..STRIP {
                    sums[index] += weights[index] * input;
                }
            }
            *outputs = sums;
        }
        outputs.iter_mut().for_each(|output| *output = output.max(floor));
    }
}

static LAYERS: LazyLock<(Layer<80>, Layer<64>, Layer<2>)> = LazyLock::new(|| {
    let numbers = &mut WEIGHTS.as_chunks().0.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) * WEIGHT_STEP);
    (
        Layer::read(numbers, INPUTS, HIDDEN[0]),
        Layer::read(numbers, HIDDEN[0], HIDDEN[1]),
        Layer::read(numbers, HIDDEN[1], 2),
    )
});

/// The steps around one, and the level that they are judged against.
pub(super) struct View<'a> {
    /// The step in question has [`REACH`] before it.
    pub(super) steps: &'a [Levels],
    pub(super) reference_db: f32,
}

impl View<'_> {
    /// Whether a key has its fundamental, or its next two harmonics, now or in a moment.
    fn is_worth_asking(&self, key: u8) -> bool {
        [REACH, REACH + 4].into_iter().any(|step| {
            let levels = &self.steps[step][0];
            let is_peak = |bin: usize| {
                levels[bin] > self.reference_db - GATE_DB && levels[bin] >= levels[bin - 1].max(levels[bin + 1])
            };
            let has_peak = |above: usize| (bin_of(key) + above - 2..=bin_of(key) + above + 2).any(is_peak);
            has_peak(0) || (has_peak(OCTAVE) && has_peak(TWELFTH)) || levels[bin_of(key)] > self.reference_db - LOUD_DB
        })
    }

    pub(super) fn belief(&self, key: u8) -> Belief {
        if !self.is_worth_asking(key) {
            return Belief::default();
        }
        let mut inputs = [(f32::from(key) - 62.0) / 20.0; INPUTS];
        let mut taps = inputs.iter_mut();
        for (window, (times, places)) in TIMES.iter().zip(PLACES).enumerate() {
            for &time in times {
                let levels = &self.steps[REACH.wrapping_add_signed(time)][window];
                for (&place, tap) in places.iter().zip(&mut taps) {
                    let level = levels[bin_of(key).wrapping_add_signed(place).min(BINS - 1)];
                    *tap = (1.0 + (level - self.reference_db) * (2.0 / RANGE_DB)).max(-1.0);
                }
            }
        }
        let (layers, mut first, mut second, mut odds) = (&*LAYERS, [0.0; HIDDEN[0]], [0.0; HIDDEN[1]], [0.0; 2]);
        vectorised!({
            layers.0.apply(&inputs, 0.0, &mut first);
            layers.1.apply(&first, 0.0, &mut second);
            layers.2.apply(&second, f32::MIN, &mut odds);
        });
        let [struck, held] = odds.map(|odds| 1.0 / (1.0 + (-odds).exp()));
        Belief { struck, held }
    }
}
