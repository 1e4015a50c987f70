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

/// The search for the cheapest cells. It allocates.
#[derive(Default)]
pub(super) struct Search {
    /// The cost of the best path into each state.
    totals: Option<[f32; STATES]>,
    /// For each value: the best cell by `2 * grid + parity`, and whether each state is best reached its second way.
    steps: Vec<([i32; 4], [bool; STATES])>,
}

impl Search {
    /// Takes more values, in steps, that will be coded with about this `spread`.
    #[inline(always)]
    pub(super) fn extend(&mut self, spread: u32, values: impl Iterator<Item = f32>) {
        let prices = [Grid::Whole, Grid::Halves].map(|grid| integers::costs(grid, spread).map(|bits| BIT_PRICE * bits));
        let mut totals = self.totals.unwrap_or(std::array::from_fn(|state| if state == 0 { 0.0 } else { 1e9 }));
        for value in values {
            let size = value.abs().min(LARGEST as f32 - 2.0);
            let mut cells = [0; 4];
            let mut costs = [0.0; 4];
            for (grid, prices) in prices.iter().enumerate() {
                let shift = 0.5 * grid as f32;
                let below = (size + shift) as usize;
                for cell in [below, below + 1] {
                    let error = size - (cell as f32 - shift).max(0.0);
                    costs[2 * grid + cell % 2] = error * error + prices[cell.min(prices.len() - 1)];
                    cells[2 * grid + cell % 2] = if value < 0.0 { -(cell as i32) } else { cell as i32 };
                }
                // Zero is so much cheaper in a narrow law that it can beat a nearer even cell.
                if size * size + prices[0] < costs[2 * grid] {
                    (costs[2 * grid], cells[2 * grid]) = (size * size + prices[0], 0);
                }
            }
            let offers = WAYS_IN.map(|ways| ways.map(|(from, kind)| totals[from] + costs[kind]));
            totals = offers.map(|[first, second]| if second < first { second } else { first });
            self.steps.push((cells, offers.map(|[first, second]| second < first)));
        }
        let least = totals.into_iter().fold(f32::MAX, f32::min);
        self.totals = Some(totals.map(|total| total - least));
    }

    /// The cells of the cheapest path, from the last to the first. The next search starts afresh.
    pub(super) fn finish(&mut self) -> impl Iterator<Item = i32> {
        let best = self.totals.take().and_then(|totals| totals.iter().position(|&total| total == 0.0));
        self.steps.drain(..).rev().scan(best.unwrap_or(0), |state, (cells, second)| {
            let (from, kind) = WAYS_IN[*state][usize::from(second[*state])];
            *state = from;
            Some(cells[kind])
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
