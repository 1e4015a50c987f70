//! Entropy-constrained trellis-coded quantisation (Marcellin and Fischer, 1990; Fischer and Wang, 1992).
//!
//! Each value is rounded on one of two interleaved grids, and the parities of the cells before it say which. The
//! encoder searches all those paths at once by Viterbi's algorithm, which leaves about 1 dB less error than plain
//! rounding does at the same rate. The decoder only follows the state.

use crate::format::entropy::integers::{self, Grid, LARGEST};

const STATES: usize = 8;
/// The state that follows each, for an even and for an odd cell.
const NEXT: [[u8; 2]; STATES] = [[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]];
/// The squared error, in steps, that a bit is worth. More makes coarser steps act like still coarser ones.
const BIT_PRICE: f32 = 0.12;

/// A place in the trellis.
#[derive(Clone, Copy, Default)]
pub(super) struct State(u8);

impl State {
    #[inline(always)]
    pub(super) fn grid(self) -> Grid {
        if self.0.is_multiple_of(2) { Grid::Whole } else { Grid::Halves }
    }

    /// Moves on past `cell`, and returns what it stands for in half steps.
    #[inline(always)]
    pub(super) fn take(&mut self, cell: i32) -> i32 {
        let halves = 2 * cell - cell.signum() * i32::from(self.0 % 2);
        self.0 = NEXT[usize::from(self.0) % STATES][cell as usize % 2];
        halves
    }
}

/// For each state: the two ways into it, each as the state before and `2 * grid + parity`.
const WAYS_IN: [[(usize, usize); 2]; STATES] = {
    let mut ways = [[(0, 0); 2]; STATES];
    let mut found = [0; STATES];
    let mut way = 0;
    while way < 2 * STATES {
        let (from, parity) = (way / 2, way % 2);
        let to = NEXT[from][parity] as usize;
        ways[to][found[to]] = (from, 2 * (from % 2) + parity);
        found[to] += 1;
        way += 1;
    }
    ways
};

/// The four kinds of cell, by `2 * grid + parity`: how far each lies above the value that it stands for, and its parity.
const SHIFTS: [f32; 4] = [0.0, 0.0, 0.5, 0.5];
const PARITIES: [f32; 4] = [0.0, 1.0, 0.0, 1.0];
/// Adding this rounds a float to an integer, which is then its lowest bits.
const ROUNDER: f32 = (3 << 22) as f32;

/// What the search keeps of one value.
#[derive(Clone, Copy, Default)]
struct Step {
    /// The best cell of each kind, signed.
    cells: [f32; 4],
    /// For each state, how much dearer its first way in is than its second.
    savings: [f32; STATES],
}

/// The search for the cheapest cells. It allocates.
#[derive(Default)]
pub(super) struct Search {
    /// The cost of the best path into each state.
    totals: Option<[f32; STATES]>,
    steps: Vec<Step>,
}

impl Search {
    /// Takes more values, in steps, that will be coded with about this `spread`.
    #[inline(always)]
    pub(super) fn extend(&mut self, spread: u32, values: impl Iterator<Item = f32>) {
        let bits = [integers::costs(Grid::Whole, spread), integers::costs(Grid::Halves, spread)];
        // Zero is so much cheaper in a narrow law that it can beat a nearer even cell.
        let zero_prices = [BIT_PRICE * bits[0][0], f32::MAX, BIT_PRICE * bits[1][0], f32::MAX];
        let mut totals = self.totals.unwrap_or([0.0, 1e9, 1e9, 1e9, 1e9, 1e9, 1e9, 1e9]);
        for value in values {
            let size = if value.abs() < LARGEST as f32 - 2.0 { value.abs() } else { LARGEST as f32 - 2.0 };
            let (mut step, mut costs) = (Step::default(), [0.0; 4]);
            for kind in 0..4 {
                let pairs = (size + SHIFTS[kind] - PARITIES[kind]) / 2.0 + ROUNDER;
                let cell = 2.0 * (pairs - ROUNDER) + PARITIES[kind];
                let index = 2 * (pairs.to_bits() - ROUNDER.to_bits()).min(7) as usize + kind % 2;
                let error = size - (cell - SHIFTS[kind]);
                let nearest = error * error + BIT_PRICE * bits[kind / 2][index];
                let zero = size * size + zero_prices[kind];
                let is_zero = (zero < nearest) | (cell == 0.0);
                costs[kind] = if is_zero { zero } else { nearest };
                step.cells[kind] = if is_zero { 0.0 } else { cell.copysign(value) };
            }
            let before = totals;
            for state in 0..STATES {
                let [(first_from, first_kind), (second_from, second_kind)] = WAYS_IN[state];
                let (first, second) =
                    (before[first_from] + costs[first_kind], before[second_from] + costs[second_kind]);
                totals[state] = if second < first { second } else { first };
                step.savings[state] = first - second;
            }
            self.steps.push(step);
        }
        let least = totals.into_iter().fold(f32::MAX, f32::min);
        totals.iter_mut().for_each(|total| *total -= least);
        self.totals = Some(totals);
    }

    /// The cells of the cheapest path, from the last to the first. The next search starts afresh.
    pub(super) fn finish(&mut self) -> impl Iterator<Item = i32> {
        let best = self.totals.take().and_then(|totals| totals.iter().position(|&total| total == 0.0));
        self.steps.drain(..).rev().scan(best.unwrap_or(0), |state, step| {
            let (from, kind) = WAYS_IN[*state][usize::from(step.savings[*state] > 0.0)];
            *state = from;
            Some(step.cells[kind] as i32)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::entropy::integers::UNIT_SPREAD;
    use crate::testing::noise;

    #[test]
    fn it_leaves_less_error_than_plain_rounding() {
        let values = noise(20_000, 30.0, 1);
        let mut search = Search::default();
        let mut state = State::default();
        values.chunks(77).for_each(|band| search.extend(30 * UNIT_SPREAD, band.iter().copied()));
        let cells: Vec<i32> = search.finish().collect();
        let errors = cells.iter().rev().zip(&values).map(|(&cell, value)| state.take(cell) as f32 / 2.0 - value);
        let gain_db = -10.0 * (12.0 * errors.map(|error| error * error).sum::<f32>() / 20_000.0).log10();
        assert!((1.0..1.53).contains(&gain_db), "{gain_db}");
    }
}
