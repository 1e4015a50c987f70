//! An MDCT that maps integers to integers and back exactly, so that a mark survives rounding to PCM.
//!
//! Each window rotation is three lifting steps, and two blocks share three matrix lifting steps for their DCT-IV
//! (Geiger, Yokotani and Schuller's multi-dimensional lifting). The outer edges of a stretch of samples do not
//! overlap their neighbours, so each packet stands alone.
//!
//! Values are integers held in `f64` and tables are multiples of 2^-16, so every product and sum is exact and
//! every CPU gets the same result, in any order of summation.

use std::f64::consts::PI;

use crate::dsp::simd::{round, vectorised};

/// Coefficients in a block. Short blocks keep the mark tight in time and the search for a packet cheap.
pub(crate) const BLOCK: usize = 64;
/// The transform takes a whole number of pairs of blocks.
pub(crate) const PAIR: usize = 2 * BLOCK;
/// Samples that decide the first block's coefficients.
pub(crate) const FIRST_BLOCK_SPAN: usize = PAIR + HALF;
const HALF: usize = BLOCK / 2;
const TABLE_SCALE: f64 = 65536.0;

type Block = [f64; BLOCK];

/// The DCT-IV matrix, which is symmetric. It is aligned, since vectors that straddle cache lines take half as long again.
#[repr(align(64))]
struct Matrix([Block; BLOCK]);

/// The tables of the transform.
pub(crate) struct IntegerMdct {
    dct: Box<Matrix>,
    /// Lifting factors by distance from a block boundary.
    half_tangents: [f64; HALF],
    sines: [f64; HALF],
}

fn dct_entry(row: usize, column: usize) -> f64 {
    (2.0 / BLOCK as f64).sqrt() * (PI / BLOCK as f64 * (row as f64 + 0.5) * (column as f64 + 0.5)).cos()
}

fn fold_angle(distance: usize) -> f64 {
    PI / 4.0 - PI * (distance as f64 + 0.5) / PAIR as f64
}

impl IntegerMdct {
    pub(crate) fn new() -> Self {
        let fix = |value: f64| round(value * TABLE_SCALE) / TABLE_SCALE;
        let row = |row: usize| std::array::from_fn(|column| fix(dct_entry(row, column)));
        Self {
            dct: Box::new(Matrix(std::array::from_fn(row))),
            half_tangents: std::array::from_fn(|i| fix((fold_angle(i) / 2.0).tan())),
            sines: std::array::from_fn(|i| fix(fold_angle(i).sin())),
        }
    }

    /// Samples to coefficients, block after block, in place.
    pub(crate) fn forward(&self, values: &mut [f64]) {
        self.fold(values, 1.0);
        for [a, b] in values.as_chunks_mut::<BLOCK>().0.as_chunks_mut::<2>().0 {
            lift(&self.dct, a, b, 1.0);
            lift(&self.dct, b, a, -1.0);
            lift(&self.dct, a, b, 1.0);
            (*a, *b) = (b.map(|value| -value), *a);
        }
    }

    /// Undoes [`Self::forward`] exactly.
    pub(crate) fn inverse(&self, values: &mut [f64]) {
        for [a, b] in values.as_chunks_mut::<BLOCK>().0.as_chunks_mut::<2>().0 {
            (*a, *b) = (*b, a.map(|value| -value));
            lift(&self.dct, a, b, -1.0);
            lift(&self.dct, b, a, 1.0);
            lift(&self.dct, a, b, -1.0);
        }
        self.fold(values, -1.0);
    }

    /// The first block's coefficients, each worked out only when asked for: a search rejects most places after two.
    pub(crate) fn first_block(&self, mut samples: [f64; FIRST_BLOCK_SPAN]) -> impl Iterator<Item = f64> {
        self.fold(&mut samples, 1.0);
        let mut a: Block = std::array::from_fn(|i| samples[i]);
        let b: Block = std::array::from_fn(|i| samples[BLOCK + i]);
        lift(&self.dct, &mut a, &b, 1.0);
        self.dct.0.iter().zip(b).map(move |(row, b)| {
            let mut sums = [0.0; 8];
            for (row, a) in row.as_chunks::<8>().0.iter().zip(a.as_chunks::<8>().0) {
                sums = std::array::from_fn(|lane| sums[lane] + row[lane] * a[lane]);
            }
            round(sums.iter().sum()) - b
        })
    }

    /// Rotates the samples on either side of each block boundary into each other; `direction` -1 undoes it.
    fn fold(&self, values: &mut [f64], direction: f64) {
        let (boundaries, _) = values[HALF..].as_chunks_mut::<HALF>().0.as_chunks_mut::<2>();
        vectorised!({
            for [before, after] in boundaries {
                let factors = self.half_tangents.iter().zip(&self.sines);
                for ((before, after), (tangent, sine)) in before.iter_mut().rev().zip(after).zip(factors) {
                    *before -= direction * round(tangent * *after);
                    *after += direction * round(sine * *before);
                    *before -= direction * round(tangent * *after);
                }
            }
        })
    }
}

fn lift(Matrix(dct): &Matrix, target: &mut Block, source: &Block, sign: f64) {
    vectorised!({
        for (part, target) in target.as_chunks_mut::<HALF>().0.iter_mut().enumerate() {
            let mut sums = [0.0; HALF];
            for (row, value) in dct.iter().zip(source) {
                for (sum, entry) in sums.iter_mut().zip(&row[part * HALF..][..HALF]) {
                    *sum += entry * value;
                }
            }
            target.iter_mut().zip(sums).for_each(|(target, sum)| *target += sign * round(sum));
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn samples(seed: u64) -> Vec<f64> {
        noise(4 * PAIR, 8000.0, seed).iter().map(|&x| f64::from(x).round()).collect()
    }

    #[test]
    fn matches_its_defining_sum_within_rounding() {
        let input = samples(1);
        let mut fast = input.clone();
        IntegerMdct::new().forward(&mut fast);
        for block in 1..7 {
            for k in 0..BLOCK {
                let terms = (0..PAIR).map(|n| {
                    let phase = PI / BLOCK as f64 * (n as f64 + 0.5 - HALF as f64) * (k as f64 + 0.5);
                    input[block * BLOCK - HALF + n] * (PI * (n as f64 + 0.5) / PAIR as f64).sin() * phase.cos()
                });
                let exact = terms.sum::<f64>() * (2.0 / BLOCK as f64).sqrt();
                assert!((exact - fast[block * BLOCK + k]).abs() < 3.0, "block {block}, bin {k}");
            }
        }
    }

    #[test]
    fn inverts_exactly_and_agrees_with_the_lazy_first_block() {
        let (mdct, input) = (IntegerMdct::new(), samples(2));
        let mut values = input.clone();
        mdct.forward(&mut values);
        let lazy: Vec<f64> = mdct.first_block(input[..FIRST_BLOCK_SPAN].try_into().unwrap()).collect();
        assert_eq!(lazy, values[..BLOCK]);
        mdct.inverse(&mut values);
        assert_eq!(values, input);
    }

    /// The mark's digits are these integers' remainders, so equal integers are equal symbols.
    #[test]
    fn the_simd_path_agrees_with_scalar_integer_arithmetic() {
        let mdct = IntegerMdct::new();
        for (seed, loudness) in (0..200).zip([2.0, 8000.0, 4e6].into_iter().cycle()) {
            let source: Block = noise(BLOCK, loudness, seed).as_array().unwrap().map(|x| f64::from(x).round());
            let mut simd = [0.0; BLOCK];
            lift(&mdct.dct, &mut simd, &source, 1.0);
            let scalar: Block = std::array::from_fn(|k| {
                let sum: i64 = (0..BLOCK).map(|n| (mdct.dct.0[n][k] * TABLE_SCALE) as i64 * source[n] as i64).sum();
                ((sum + 0x7fff + (sum >> 16 & 1)) >> 16) as f64
            });
            assert_eq!(simd, scalar);
        }
    }

    #[test]
    fn no_table_entry_depends_on_a_platforms_last_bit() {
        let entries = (0..BLOCK * BLOCK).map(|i| dct_entry(i / BLOCK, i % BLOCK));
        let factors = (0..HALF).flat_map(|i| [(fold_angle(i) / 2.0).tan(), fold_angle(i).sin()]);
        assert!(entries.chain(factors).all(|x| ((x * TABLE_SCALE).abs().fract() - 0.5).abs() > 1e-4));
    }
}
