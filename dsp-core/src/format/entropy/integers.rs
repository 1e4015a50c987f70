//! Entropy coding of signed integers whose likely size is known: the one probability model of every format here.
//!
//! The law is Student's t with seven degrees of freedom, which is what a Gaussian of uncertain variance looks like.
//! The tables are built at compile time in integer arithmetic.

use std::sync::LazyLock;

use super::range::{ALPHABET, Coder, PROBABILITY_BITS, Table};

/// A spread is a standard deviation in units of `1 / UNIT_SPREAD`.
pub(crate) const UNIT_SPREAD: u32 = 256;
/// The largest magnitude that can be coded.
pub(crate) const LARGEST: i32 = (1 << 22) - 1;

/// Tables cover spreads from 1/8 up to 4, four to an octave. Wider laws send their low bits plainly.
const NARROWEST_OCTAVE: u32 = 5;
const TABLE_OCTAVES: u32 = 5;
const WIDEST_OCTAVE: u32 = 24;
/// Symbols stand for `-REACH..=REACH`; the last one escapes to an exponential Golomb code.
const REACH: i32 = 15;
const ESCAPE: usize = ALPHABET - 1;

const TABLE_COUNT: usize = 4 * TABLE_OCTAVES as usize;

/// What the integers stand for, which decides their probabilities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grid {
    /// Themselves.
    Whole,
    /// Zero, and otherwise half a unit less than their magnitude.
    Halves,
}

/// By grid, then by spread.
static TABLES: [[Table; TABLE_COUNT]; 2] = [tables(Grid::Whole), tables(Grid::Halves)];

const fn tables(grid: Grid) -> [Table; TABLE_COUNT] {
    let (mut tables, mut index) = ([table(grid, 1); TABLE_COUNT], 0);
    while index < TABLE_COUNT {
        tables[index] = table(grid, (9 + 2 * (index as u128 % 4)) << (NARROWEST_OCTAVE as usize + index / 4 - 3));
        index += 1;
    }
    tables
}

/// The law's density summed over the eighths of a unit that are nearest to what `value` stands for.
const fn mass(grid: Grid, spread: u128, value: i32) -> u128 {
    let (mut eighth, end) = match (grid, value.abs()) {
        (Grid::Whole, size) => (8 * size - 4, 8 * size + 4),
        (Grid::Halves, 0) => (-2, 2),
        (Grid::Halves, 1) => (2, 8),
        (Grid::Halves, size) => (8 * size - 8, 8 * size),
    };
    let (width, mut sum) = (5 * spread * spread, 0);
    while eighth < end {
        let distance = (32 * eighth + 16).unsigned_abs() as u128;
        let ratio = (width << 24) / (width + distance * distance);
        sum += ratio.pow(4) >> 56;
        eighth += 1;
    }
    sum
}

const fn table(grid: Grid, spread: u128) -> Table {
    let (mut total, mut value) = (0, -4 * REACH);
    while value <= 4 * REACH {
        total += mass(grid, spread, value);
        value += 1;
    }
    let shared = (1 << PROBABILITY_BITS) - ALPHABET as u128;
    let (mut starts, mut below, mut symbol) = ([0; ALPHABET + 1], 0, 0);
    while symbol < ESCAPE {
        below += mass(grid, spread, symbol as i32 - REACH);
        symbol += 1;
        starts[symbol] = (symbol as u128 + below * shared / total) as u16;
    }
    starts[ALPHABET] = 1 << PROBABILITY_BITS;
    Table::new(starts)
}

/// Which of a grid's tables a spread has, and how many low bits are sent plainly beside it.
#[inline(always)]
fn law(spread: u32) -> (usize, u32) {
    let spread = spread.clamp(1 << NARROWEST_OCTAVE, 1 << WIDEST_OCTAVE);
    let octave = spread.ilog2();
    let plain_bits = octave.saturating_sub(NARROWEST_OCTAVE + TABLE_OCTAVES - 1);
    let index = 4 * (octave - plain_bits - NARROWEST_OCTAVE) + (spread >> (octave - 2) & 3);
    (index as usize, plain_bits)
}

/// The bits that each magnitude takes, from 0 up.
type Costs = [f32; REACH as usize + 1];

/// All zero for a law so wide that neighbours cost about the same. For encoders only: its first call takes a lock.
#[inline]
pub(crate) fn costs(grid: Grid, spread: u32) -> &'static Costs {
    fn of(table: &Table) -> Costs {
        std::array::from_fn(|size| PROBABILITY_BITS as f32 - (table.interval(REACH as usize + size).1 as f32).log2())
    }
    static COSTS: LazyLock<[[Costs; TABLE_COUNT]; 2]> =
        LazyLock::new(|| TABLES.each_ref().map(|tables| tables.each_ref().map(of)));
    match law(spread) {
        (index, 0) => &COSTS[grid as usize][index],
        _ => &[0.0; REACH as usize + 1],
    }
}

/// Codes a `value` expected to lie about `spread` from zero.
#[inline(always)]
pub(crate) fn signed(coder: &mut impl Coder, grid: Grid, spread: u32, value: i32) -> i32 {
    let (index, plain_bits) = law(spread);
    // With any plain bits, the grid no longer matters.
    let table = &TABLES[grid as usize & usize::from(plain_bits == 0)][index];
    let half = 1 << plain_bits >> 1;
    let centred = value.clamp(-LARGEST, LARGEST) + half;
    let high = centred >> plain_bits;
    let high = match coder.symbol(table, if high.abs() <= REACH { (high + REACH) as usize } else { ESCAPE }) {
        ESCAPE => escaped(coder, high).clamp(!(LARGEST >> plain_bits), (LARGEST >> plain_bits) + 1),
        symbol => symbol as i32 - REACH,
    };
    let low = if plain_bits == 0 { 0 } else { coder.bits(plain_bits, centred as u32) as i32 };
    (high << plain_bits) + low - half
}

#[cold]
fn escaped(coder: &mut impl Coder, value: i32) -> i32 {
    let beyond = (value.abs() - REACH + 3).max(4) as u32;
    let mut length = 2;
    while length < 22 && coder.flag(beyond >> (length + 1) != 0) {
        length += 1;
    }
    let magnitude = (1 << length | coder.bits(length, beyond)) as i32 + REACH - 3;
    if coder.flag(value < 0) { -magnitude } else { magnitude }
}

/// Codes a series of values, expecting each to be about as large as the last few.
#[derive(Clone, Copy)]
pub(crate) struct Series {
    spread: u32,
}

impl Series {
    /// `spread` is the standard deviation expected of the first value.
    pub(crate) const fn new(spread: f32) -> Self {
        Self { spread: (spread * UNIT_SPREAD as f32) as u32 }
    }

    /// Codes `value` as its distance from `expected`.
    pub(crate) fn near(&mut self, coder: &mut impl Coder, expected: i32, value: i32) -> i32 {
        let distance = signed(coder, Grid::Whole, self.spread + UNIT_SPREAD / 8, value.saturating_sub(expected));
        self.spread = self.spread - self.spread / 8 + distance.unsigned_abs().min(1 << 16) * (UNIT_SPREAD * 5 / 32);
        expected.saturating_add(distance)
    }

    /// Codes a `value` that is never negative.
    pub(crate) fn count(&mut self, coder: &mut impl Coder, value: usize) -> usize {
        let half = value.div_ceil(2) as i32;
        let folded = self.near(coder, 0, if value % 2 == 1 { half } else { -half });
        (2 * folded.unsigned_abs() - u32::from(folded > 0)) as usize
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::entropy::range::{Reader, Writer};
    use crate::testing::{noise, seeded};

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn any_value_survives_any_spread(
            items in prop::collection::vec((any::<u32>(), 0..32u32, -LARGEST..=LARGEST, 0..23u32), 1..100),
            grid in prop::sample::select(vec![Grid::Whole, Grid::Halves]),
        ) {
            let mut writer = Writer::new();
            for &(spread, a, value, b) in &items {
                prop_assert_eq!(signed(&mut writer, grid, spread >> a, value >> b), value >> b);
            }
            let bytes = writer.finish();
            let mut reader = Reader::new(&bytes);
            for &(spread, a, value, b) in &items {
                prop_assert_eq!(signed(&mut reader, grid, spread >> a, 0), value >> b);
            }
        }
    }

    #[test]
    fn gaussian_values_cost_little_more_than_their_entropy() {
        for deviation in [1.0f32, 3.0, 50.0] {
            let mut writer = Writer::new();
            for value in noise(20000, deviation, 4) {
                signed(&mut writer, Grid::Whole, (1.1 * deviation * UNIT_SPREAD as f32) as u32, value.round() as i32);
            }
            let entropy = 0.5 * (17.08 * (deviation * deviation + 1.0 / 12.0)).log2();
            assert!((writer.finish().len() as f32 * 8.0 / 20000.0) < entropy + 0.06, "deviation {deviation}");
        }
    }
}
