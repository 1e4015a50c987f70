//! Trades frequency for time in a stretch of one window's MDCT coefficients, with no help from the windows beside it.
//!
//! An inverse DCT-IV turns the stretch back into time, still folded at its ends. That is cut into overlapping blocks,
//! and each is transformed by itself. The whole is orthonormal.

use super::mdct::{Dct, window};
use super::simd::vectorised;

/// A planned change between a number of coefficients and that many in equal blocks. The latest block comes first.
pub(crate) struct Blocks {
    whole: Dct,
    block: Dct,
    /// The window at each distance from a boundary: on the far side, and on the near side.
    slopes: [Vec<f32>; 2],
}

impl Blocks {
    pub(crate) fn new(length: usize, blocks: usize) -> Self {
        let size = length / blocks;
        let slope = |side: f64| {
            let at = |distance: usize| window(0.25 + side * (distance as f64 + 0.5) / (2 * size) as f64) as f32;
            (0..size / 2).map(at).collect()
        };
        Self { whole: Dct::new(length), block: Dct::new(size), slopes: [slope(-1.0), slope(1.0)] }
    }

    pub(crate) fn split(&mut self, values: &mut [f32]) {
        self.whole.transform(values);
        self.fold(values, 1.0);
        values.chunks_exact_mut(self.size()).for_each(|block| self.block.transform(block));
    }

    pub(crate) fn join(&mut self, values: &mut [f32]) {
        values.chunks_exact_mut(self.size()).for_each(|block| self.block.transform(block));
        self.fold(values, -1.0);
        self.whole.transform(values);
    }

    fn size(&self) -> usize {
        2 * self.slopes[0].len()
    }

    /// Rotates the pairs of samples around each boundary between blocks, one way or the other.
    fn fold(&self, values: &mut [f32], way: f32) {
        let ([far, near], half) = (&self.slopes, self.size() / 2);
        vectorised!({
            for around in values[half..].chunks_exact_mut(2 * half) {
                let (before, after) = around.split_at_mut(half);
                for ((before, after), (far, near)) in before.iter_mut().rev().zip(after).zip(far.iter().zip(near)) {
                    (*before, *after) = (*before * near - *after * far * way, *after * near + *before * far * way);
                }
            }
        })
    }
}

/// The share of a block's energy at a `position` in `0..=1` of the long window, per unit of position.
pub(crate) fn density(block: usize, blocks: usize, position: f64) -> f64 {
    // The window is folded at its quarters, and the blocks run backwards from the later fold.
    let folded = if position < 0.5 { 1.0 - 2.0 * (position - 0.25).abs() } else { 2.0 * (position - 0.75).abs() };
    let from_centre = folded * blocks as f64 - (block as f64 + 0.5);
    let is_at_fold = if from_centre < 0.0 { block == 0 } else { block + 1 == blocks };
    let fade = if is_at_fold { 1.0 } else { window(0.5 + 0.5 * from_centre.clamp(-1.0, 1.0)) };
    2.0 * blocks as f64 * (fade * window(position)).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::mdct::Mdct;
    use crate::dsp::simd::energy;
    use crate::testing::noise;

    #[test]
    fn joining_undoes_splitting_and_both_keep_the_energy() {
        let (original, mut blocks) = (noise(96, 1.0, 1), Blocks::new(96, 4));
        let mut values = original.clone();
        blocks.split(&mut values);
        assert!((energy(&values) / energy(&original) - 1.0).abs() < 1e-5);
        blocks.join(&mut values);
        assert!(values.iter().zip(&original).all(|(a, b)| (a - b).abs() < 1e-5));
    }

    #[test]
    fn a_click_lands_in_the_blocks_that_their_densities_say() {
        for frame in [300, 800, 1100, 1500] {
            let (mut click, mut coefficients) = (vec![0.0; 2048], vec![0.0; 1024]);
            click[frame] = 1.0;
            Mdct::new(1024).forward(&click[..1024], &click[1024..], &mut coefficients);
            Blocks::new(384, 4).split(&mut coefficients[128..512]);
            for (block, values) in coefficients[128..512].chunks(96).enumerate() {
                let expected = density(block, 4, frame as f64 / 2048.0) * 96.0 / 2048.0;
                assert!((energy(values) - expected).abs() < 0.01, "frame {frame}, block {block}");
            }
        }
    }
}
