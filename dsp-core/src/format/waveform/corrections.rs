//! The errors of the predictions: quantised, entropy coded and added back.
//!
//! Sources go in order, each predicted from what the earlier ones left, so quantisation errors do not pile up.

use std::ops::Range;

use super::bands::Bands;
use super::envelope::Envelopes;
use super::plan::{Plan, Recipe};
use super::trellis::{Search, State};
use crate::dsp::frame::{Planes, planes};
use crate::dsp::simd::vectorised;
use crate::format::entropy::integers::{self, UNIT_SPREAD};
use crate::format::entropy::range::Coder;

/// The weights, in 64ths, that make a cell's spread from the envelope's and from the sizes of the last two or so and
/// the last eight or so cells. They were fitted on real songs, and sum to more than one as mean size is under spread.
const FIRST_AXIS: [u64; 3] = [33, 12, 28];
/// The second axis gives a further 4 to each of the three cells beside it on the first.
const SECOND_AXIS: [u64; 3] = [29, 10, 22];

/// Buffers for one source's corrections.
pub(crate) struct Corrector {
    estimate: Planes,
    /// By axis. Coefficient `k` is at `k + 1`, with a zero at either end. Coding turns each cell into half steps.
    cells: [Vec<i32>; 2],
    search: Search,
}

impl Corrector {
    pub(crate) fn new(hop: usize) -> Self {
        Self { estimate: planes(hop), cells: [vec![0; hop + 2], vec![0; hop + 2]], search: Search::default() }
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
            vectorised!(self.code_axis::<0>(coder, bands, recipes));
            vectorised!(self.code_axis::<1>(coder, bands, recipes));
            self.reconstruct(bands, recipes, mix, source);
        }
        for band in 0..bands.len() {
            for (source, mix) in sources[plan.remainders[band]].iter_mut().zip(&*mix) {
                for (source, mix) in source[bands.range(band)].iter_mut().zip(&mix[bands.range(band)]) {
                    *source += mix;
                }
            }
        }
    }

    fn predict(&mut self, bands: &Bands, recipes: &[Option<Recipe>], [left, right]: &Planes) {
        vectorised!({
            for (range, recipe) in in_use(bands, recipes) {
                for (estimate, row) in self.estimate.iter_mut().zip(recipe.wiener) {
                    for ((out, left), right) in
                        estimate[range.clone()].iter_mut().zip(&left[range.clone()]).zip(&right[range.clone()])
                    {
                        *out = row[0] * left + row[1] * right;
                    }
                }
            }
        })
    }

    fn quantise(&mut self, bands: &Bands, recipes: &[Option<Recipe>], truth: &Planes) {
        for (axis, cells) in self.cells.iter_mut().enumerate() {
            for (range, recipe) in sent(bands, recipes, axis) {
                let [cos, sin] = recipe.axis.map(|part| part / recipe.step);
                let row = if axis == 0 { [cos, sin] } else { [-sin, cos] };
                let error = |channel: usize, k: usize| truth[channel][k] - self.estimate[channel][k];
                let errors = range.map(|k| row[0] * error(0, k) + row[1] * error(1, k));
                vectorised!(self.search.extend(recipe.spreads[axis], errors));
            }
            let places = sent(bands, recipes, axis).flat_map(|(range, _)| range);
            places.rev().zip(self.search.finish()).for_each(|(k, cell)| cells[k + 1] = cell);
        }
    }

    /// Each cell's spread is the envelope's, revised by the cells just below it and by the first axis beside it.
    #[inline(always)]
    fn code_axis<const AXIS: usize>(&mut self, coder: &mut impl Coder, bands: &Bands, recipes: &[Option<Recipe>]) {
        let (earlier, [cells, ..]) = self.cells.split_at_mut(AXIS) else { return };
        let weights = [FIRST_AXIS, SECOND_AXIS][AXIS];
        let mut slow = 0;
        let mut fast = 0;
        let mut end = usize::MAX;
        let mut state = State::default();
        for (range, recipe) in sent(bands, recipes, AXIS) {
            let prior = u64::from(recipe.spreads[AXIS]);
            if end != range.start {
                (slow, fast) = (prior * 3 / 4, prior * 3 / 4);
            }
            end = range.end;
            let beside = (prior << 16) / u64::from(recipe.spreads[0]);
            for (k, cell) in range.clone().zip(&mut cells[range.start + 1..]) {
                let near = earlier.first().map_or(0, |first| first[k..k + 3].iter().map(|x| x.unsigned_abs()).sum());
                let spread =
                    weights[0] * prior + weights[1] * fast + weights[2] * slow + u64::from(near) * beside / 128;
                *cell =
                    state.take(integers::signed(coder, state.grid(), (spread / 64).min(u32::MAX.into()) as u32, *cell));
                let size = u64::from(cell.unsigned_abs()) * u64::from(UNIT_SPREAD / 2);
                (fast, slow) = ((fast + size) / 2, (7 * slow + size) / 8);
            }
        }
    }

    fn reconstruct(&self, bands: &Bands, recipes: &[Option<Recipe>], mix: &mut Planes, source: &mut Planes) {
        vectorised!({
            for (range, recipe) in in_use(bands, recipes) {
                let [cos, sin] = recipe.axis.map(|part| part * recipe.step / 2.0);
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
        })
    }
}

/// The bands in which a source is predicted.
fn in_use<'a>(
    bands: &'a Bands,
    recipes: &'a [Option<Recipe>],
) -> impl DoubleEndedIterator<Item = (Range<usize>, &'a Recipe)> {
    recipes.iter().enumerate().filter_map(|(band, recipe)| Some((bands.range(band), recipe.as_ref()?)))
}

/// Those of them that have corrections on an axis.
fn sent<'a>(
    bands: &'a Bands,
    recipes: &'a [Option<Recipe>],
    axis: usize,
) -> impl DoubleEndedIterator<Item = (Range<usize>, &'a Recipe)> {
    in_use(bands, recipes).filter(move |(_, recipe)| recipe.spreads[axis] > 0)
}
