//! The errors of the predictions: quantised, entropy coded and added back.
//!
//! Sources go in order, each predicted from what the earlier ones left, so quantisation errors do not pile up.

use super::bands::Bands;
use super::envelope::Envelopes;
use super::plan::{Plan, Recipe};
use crate::layout::{Planes, planes};
use crate::payload::integers::{self, LARGEST, UNIT_SPREAD};
use crate::payload::range::Coder;

/// Rounding leans towards zero by as much as the bits saved are worth: this, times the value over its variance...
const LEAN: f32 = 0.15;
/// ...up to this much of a step.
const MOST_LEAN: f32 = 0.17;

/// Buffers for one source's corrections.
pub(crate) struct Corrector {
    estimate: Planes,
    /// By axis. Coefficient `k` is at `k + 1`, with a zero at either end.
    cells: [Vec<i32>; 2],
}

impl Corrector {
    pub(crate) fn new(hop: usize) -> Self {
        Self { estimate: planes(hop), cells: [vec![0; hop + 2], vec![0; hop + 2]] }
    }

    /// Shares `mix` out among the sources, adding each one's part to `sources`; `mix` is spoilt.
    /// A writer needs the `truth` to correct towards.
    pub(crate) fn code(
        &mut self,
        coder: &mut impl Coder,
        (envelopes, plan): (&Envelopes, &Plan),
        mix: &mut Planes,
        truth: Option<&[Planes]>,
        sources: &mut [Planes],
    ) {
        let bands = &envelopes.bands;
        for (index, source) in sources.iter_mut().enumerate() {
            let recipes = &plan.recipes[index][..bands.len()];
            self.predict(bands, recipes, mix);
            self.cells.iter_mut().for_each(|cells| cells.fill(0));
            if let Some(truth) = truth {
                self.quantise(bands, recipes, &truth[index]);
            }
            self.code_cells(coder, bands, recipes);
            self.reconstruct(bands, recipes, mix, source);
        }
        for band in 0..bands.len() {
            for (source, mix) in sources[plan.remainders[band]].iter_mut().zip(&*mix) {
                source[bands.range(band)]
                    .iter_mut()
                    .zip(&mix[bands.range(band)])
                    .for_each(|(source, mix)| *source += mix);
            }
        }
    }

    fn predict(&mut self, bands: &Bands, recipes: &[Option<Recipe>], [left, right]: &Planes) {
        for (range, recipe) in in_use(bands, recipes) {
            for (estimate, row) in self.estimate.iter_mut().zip(recipe.wiener) {
                for ((out, left), right) in
                    estimate[range.clone()].iter_mut().zip(&left[range.clone()]).zip(&right[range.clone()])
                {
                    *out = row[0] * left + row[1] * right;
                }
            }
        }
    }

    fn quantise(&mut self, bands: &Bands, recipes: &[Option<Recipe>], truth: &Planes) {
        for (range, recipe) in in_use(bands, recipes) {
            let [cos, sin] = recipe.axis.map(|part| part / recipe.step);
            for (axis, row) in
                [[cos, sin], [-sin, cos]].into_iter().enumerate().filter(|&(axis, _)| recipe.spreads[axis] > 0)
            {
                let lean = LEAN / (recipe.spreads[axis] as f32 / UNIT_SPREAD as f32).powi(2);
                for k in range.clone() {
                    let error =
                        row[0] * (truth[0][k] - self.estimate[0][k]) + row[1] * (truth[1][k] - self.estimate[1][k]);
                    let size = (error.abs() + 0.5 - (lean * error.abs()).min(MOST_LEAN)).min(LARGEST as f32);
                    self.cells[axis][k + 1] = size.copysign(error) as i32;
                }
            }
        }
    }

    /// Each cell's spread is the envelope's, revised by the cells just below it and by the first axis beside it.
    /// The weights are in 64ths, fitted on real songs; they sum to more than one as mean magnitude is under spread.
    fn code_cells(&mut self, coder: &mut impl Coder, bands: &Bands, recipes: &[Option<Recipe>]) {
        let [first, second] = &mut self.cells;
        for axis in 0..2 {
            let (mut slow, mut fast, mut end) = (0, 0, usize::MAX);
            for (range, recipe) in in_use(bands, recipes).filter(|(_, recipe)| recipe.spreads[axis] > 0) {
                let prior = u64::from(recipe.spreads[axis]);
                if end != range.start {
                    (slow, fast) = (prior * 3 / 4, prior * 3 / 4);
                }
                end = range.end;
                let beside = (prior << 16) / u64::from(recipe.spreads[0]);
                for k in range {
                    let (spread, cell) = if axis == 0 {
                        (33 * prior + 12 * fast + 28 * slow, &mut first[k + 1])
                    } else {
                        let near = u64::from(
                            first[k].unsigned_abs() + first[k + 1].unsigned_abs() + first[k + 2].unsigned_abs(),
                        );
                        (29 * prior + 10 * fast + 22 * slow + (near * beside) / 64, &mut second[k + 1])
                    };
                    *cell = integers::signed(coder, (spread / 64).min(u32::MAX.into()) as u32, *cell);
                    let size = u64::from(cell.unsigned_abs()) * u64::from(UNIT_SPREAD);
                    fast = (fast + size) / 2;
                    slow = (7 * slow + size) / 8;
                }
            }
        }
    }

    fn reconstruct(&self, bands: &Bands, recipes: &[Option<Recipe>], mix: &mut Planes, source: &mut Planes) {
        for (range, recipe) in in_use(bands, recipes) {
            let [cos, sin] = recipe.axis.map(|part| part * recipe.step);
            let [first, second] = [0, 1].map(|axis| &self.cells[axis][range.start + 1..=range.end]);
            for (channel, row) in [[cos, -sin], [sin, cos]].into_iter().enumerate() {
                let outputs = source[channel][range.clone()].iter_mut().zip(&mut mix[channel][range.clone()]);
                for ((source, mix), ((estimate, &first), &second)) in
                    outputs.zip(self.estimate[channel][range.clone()].iter().zip(first).zip(second))
                {
                    let value = estimate + row[0] * first as f32 + row[1] * second as f32;
                    *source += value;
                    *mix -= value;
                }
            }
        }
    }
}

fn in_use<'a>(
    bands: &'a Bands,
    recipes: &'a [Option<Recipe>],
) -> impl Iterator<Item = (std::ops::Range<usize>, &'a Recipe)> {
    recipes.iter().enumerate().filter_map(|(band, recipe)| Some((bands.range(band), recipe.as_ref()?)))
}
