//! Keeps the sound that lanes share coherent.
//!
//! Real stems bleed into each other. If each turned its copy of a sound in its own way, the copies would partly cancel
//! in the sum. So where a lane's phase has kept step with that of the loudest lane there, it takes that lane's turn.
//! Where it has not, the sound is its own, and so is the turn.

use rustfft::num_complex::Complex32;

use super::regions::{Regions, Tally};
use crate::dsp::simd::{choose, vectorised};
use crate::dsp::stft::Bins;
use crate::stems::layout::Layout;

/// The share of the past that each grain keeps: about 0.1 s. Longer tells closer notes apart, and is slower to follow.
const MEMORY: f32 = 0.88;
/// A region follows when its coherence, from 0 to 1, is above this. Less keeps more of the level of a sum with bleed,
/// and roughens more of what is a lane's own.
const COHERENT: f32 = 0.7;
/// Keeps sums that only decay from becoming denormal. They end with a coherence of a half.
const FLOOR: f32 = 1e-16;

/// By bin, the loudest of the lanes that move alike.
pub(in crate::render) struct Loudest {
    lanes: usize,
    power: Vec<f32>,
    /// The sum of its channels, before turning.
    sums: Vec<Complex32>,
    turns: Vec<Complex32>,
}

impl Loudest {
    pub(in crate::render) fn new(layout: Layout) -> Self {
        let count = layout.hop + 1;
        Self {
            lanes: 0,
            power: vec![0.0; count],
            sums: vec![Complex32::ZERO; count],
            turns: vec![Complex32::ONE; count],
        }
    }

    pub(in crate::render) fn clear(&mut self) {
        self.lanes = 0;
    }

    pub(super) fn has_rivals(&self) -> bool {
        self.lanes > 1
    }

    /// Enters one lane's grain.
    pub(super) fn enter(&mut self, [left, right]: &Bins, power: &[f32], turns: &[Complex32]) {
        if self.lanes == 0 {
            self.power.fill(-1.0);
        }
        self.lanes += 1;
        vectorised!({
            let best = self.power.iter_mut().zip(self.sums.iter_mut().zip(&mut self.turns));
            let own = power.iter().zip(left.iter().zip(right).zip(turns));
            for ((most, (sum, turn)), (&power, ((left, right), &own_turn))) in best.zip(own) {
                let is_louder = power > *most;
                *most = if is_louder { power } else { *most };
                *sum = choose(is_louder, left + right, *sum);
                *turn = choose(is_louder, own_turn, *turn);
            }
        });
    }
}

/// How one lane has lately gone with the louder ones, by bin.
pub(super) struct Bleed {
    /// The sum of its products with them, and the sum of those products' sizes.
    products: Vec<Complex32>,
    sizes: Vec<f32>,
}

impl Bleed {
    pub(super) fn new(bins: usize) -> Self {
        Self { products: vec![Complex32::ZERO; bins], sizes: vec![0.0; bins] }
    }

    pub(super) fn reset(&mut self) {
        self.products.fill(Complex32::ZERO);
        self.sizes.fill(0.0);
    }

    /// Takes in a grain. Each bin's tally starts with a figure that is positive if the bin is coherent.
    pub(super) fn measure(&mut self, [left, right]: &Bins, power: &[f32], loudest: &Loudest, tallies: &mut [Tally]) {
        vectorised!({
            let past = self.products.iter_mut().zip(&mut self.sizes).zip(tallies);
            let now = left.iter().zip(right).zip(power).zip(loudest.sums.iter().zip(&loudest.power));
            for (((products, sizes), tally), (((left, right), power), (louder, most))) in past.zip(now) {
                let product = choose(power < most, (left + right) * louder.conj(), Complex32::ZERO);
                *products = *products * MEMORY + product + Complex32::new(FLOOR, FLOOR);
                *sizes = *sizes * MEMORY + product.norm_sqr().sqrt() + 3.0 * FLOOR;
                *tally = [products.norm_sqr().sqrt() - COHERENT * *sizes, 0.0, 0.0, 0.0];
            }
        });
    }

    /// Gives the regions that were [measured](Self::measure) as coherent the `turns` of the loudest lane.
    pub(super) fn follow(regions: &Regions, tallies: &mut [Tally], loudest: &Loudest, turns: &mut [Complex32]) {
        let tallies = regions.add_up(tallies);
        for ((turn, louder), [excess, ..]) in turns.iter_mut().zip(&loudest.turns).zip(regions.by_bin(tallies)) {
            *turn = *std::hint::select_unpredictable(excess > 0.0, louder, turn);
        }
    }
}
