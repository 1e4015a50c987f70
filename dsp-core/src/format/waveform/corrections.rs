//! The errors of the predictions: quantised, entropy coded and added back.
//!
//! Sources go in order, each predicted from what the earlier ones left, so quantisation errors do not pile up.

use std::ops::Range;

use super::bands::{Bands, MAX_BANDS};
use super::plan::{Plan, Recipe};
use super::trellis::{Search, State};
use crate::dsp::frame::{Planes, planes};
use crate::dsp::simd::vectorised;
use crate::format::entropy::integers::{self, UNIT_SPREAD};
use crate::format::entropy::range::{Coder, Reader, Writer};

/// The weights, in 64ths, that make a cell's expected spread. They were fitted on real songs, and sum to more than one
/// because a mean size is under a spread.
struct Blend {
    /// On the spread that the plan expects of the band.
    prior: u64,
    /// On the mean size of the last two cells or so, and of the last eight or so.
    fast: u64,
    slow: u64,
}

/// By axis. The second gives a further 4 to each of the three cells beside it on the first.
const BLENDS: [Blend; 2] = [Blend { prior: 33, fast: 12, slow: 28 }, Blend { prior: 29, fast: 10, slow: 22 }];

/// The mean sizes of the cells just below, in the units of a spread.
#[derive(Clone, Copy, Default)]
struct Recent {
    fast: u64,
    slow: u64,
}

impl Recent {
    /// At the start of a stretch of cells there are none below, so they are taken to be as the plan expects.
    fn like(prior: u64) -> Self {
        Self { fast: prior * 3 / 4, slow: prior * 3 / 4 }
    }

    #[inline(always)]
    fn add(&mut self, half_steps: i32) {
        let size = u64::from(half_steps.unsigned_abs()) * u64::from(UNIT_SPREAD / 2);
        *self = Self { fast: (self.fast + size) / 2, slow: (7 * self.slow + size) / 8 };
    }
}

/// One source in one window.
#[derive(Clone, Copy)]
struct Part<'a> {
    bands: &'a Bands,
    recipes: &'a [Option<Recipe>],
    /// Where its noise starts.
    seed: u32,
}

impl<'a> Part<'a> {
    fn new(bands: &'a Bands, plan: &'a Plan, window: u64, source: usize) -> Self {
        let seed = (window as u32) << 16 | (source as u32) << 13;
        Self { bands, recipes: &plan.recipes[source][..bands.len()], seed }
    }

    /// The bands in which the source is predicted.
    fn predicted(self) -> impl DoubleEndedIterator<Item = (Range<usize>, &'a Recipe)> {
        self.recipes.iter().enumerate().filter_map(|(band, recipe)| Some((self.bands.range(band), recipe.as_ref()?)))
    }

    /// Those of them that have corrections on an axis.
    fn sent(self, axis: usize) -> impl DoubleEndedIterator<Item = (Range<usize>, &'a Recipe)> {
        self.predicted().filter(move |(_, recipe)| recipe.spreads[axis] > 0)
    }
}

/// What the encoder wants a source to come to.
pub(super) struct Aim<'a> {
    pub(super) truth: &'a Planes,
    /// By band: the share of the earlier sources' errors that it makes up for.
    pub(super) shares: &'a [f32; MAX_BANDS],
}

/// Buffers for one source's corrections.
pub(super) struct Corrector {
    /// By axis. Coefficient `k` is at `k + 1`, with a zero at either end. Coding turns each cell into half steps.
    cells: [Vec<i32>; 2],
    search: Search,
}

impl Corrector {
    pub(super) fn new(hop: usize) -> Self {
        Self { cells: [vec![0; hop + 2], vec![0; hop + 2]], search: Search::default() }
    }

    /// Moves the parts of the next `sources`, which come with their indices, out of the `mix`.
    /// [`give_leftovers`] follows the last.
    pub(super) fn read<'a>(
        &mut self,
        reader: &mut Reader<'_>,
        bands: &Bands,
        plan: &Plan,
        window: u64,
        mix: &mut Planes,
        sources: impl Iterator<Item = (usize, &'a mut Planes)>,
    ) {
        for (index, source) in sources {
            let part = Part::new(bands, plan, window, index);
            self.cells.iter_mut().for_each(|cells| cells.fill(0));
            self.code(reader, part);
            self.take_out(part, mix, source);
        }
    }

    /// Goes through the steps of [`Self::read`], choosing the cells that lead each source towards its aim.
    pub(super) fn write<'a>(
        &mut self,
        writer: &mut Writer,
        bands: &Bands,
        plan: &Plan,
        window: u64,
        mut mix: Planes,
        aims: impl Iterator<Item = Aim<'a>>,
    ) {
        // What the sources so far have got, less their truth.
        let mut excess = planes(mix[0].len());
        let mut target = excess.clone();
        for (index, aim) in aims.enumerate() {
            let part = Part::new(bands, plan, window, index);
            for (band, &share) in aim.shares[..bands.len()].iter().enumerate() {
                if plan.leftovers[band].remainder != index {
                    vectorised!(aim_band(bands.range(band), aim.truth, share, &mut excess, &mut target));
                }
            }
            self.cells.iter_mut().for_each(|cells| cells.fill(0));
            self.quantise(part, &mix, &target);
            self.code(writer, part);
            self.take_out(part, &mut mix, &mut excess);
        }
    }

    /// Chooses the cells for the difference between the `truth` and its prediction from the `mix`.
    fn quantise(&mut self, part: Part<'_>, mix: &Planes, truth: &Planes) {
        for (axis, cells) in self.cells.iter_mut().enumerate() {
            for (range, recipe) in part.sent(axis) {
                let [cos, sin] = recipe.axis.map(|part| part / recipe.step);
                let onto = if axis == 0 { [cos, sin] } else { [-sin, cos] };
                let errors = frames(mix, &range).zip(frames(truth, &range)).map(|(mix, truth)| {
                    dot(onto, [0, 1].map(|channel| truth[channel] - dot(recipe.wiener[channel], mix)))
                });
                vectorised!(self.search.extend(recipe.spreads[axis], errors));
            }
            let mut path = self.search.finish();
            for (range, _) in part.sent(axis).rev() {
                cells[1..][range].iter_mut().rev().zip(&mut path).for_each(|(cell, chosen)| *cell = chosen);
            }
        }
    }

    fn code(&mut self, coder: &mut impl Coder, part: Part<'_>) {
        vectorised!(self.code_axis::<0>(coder, part));
        vectorised!(self.code_axis::<1>(coder, part));
    }

    /// Each cell's spread is the plan's, revised by the cells just below it and by the first axis beside it.
    #[inline(always)]
    fn code_axis<const AXIS: usize>(&mut self, coder: &mut impl Coder, part: Part<'_>) {
        let (earlier_axes, [cells, ..]) = self.cells.split_at_mut(AXIS) else { return };
        let blend = &BLENDS[AXIS];
        let mut recent = Recent::default();
        let mut last_end = None;
        let mut state = State::default();
        for (range, recipe) in part.sent(AXIS) {
            let prior = u64::from(recipe.spreads[AXIS]);
            if last_end.replace(range.end) != Some(range.start) {
                recent = Recent::like(prior);
            }
            // The first axis has larger cells. This scales them to this one's, in units of 2^-16.
            let scale_beside = (prior << 16) / u64::from(recipe.spreads[0]);
            for (k, cell) in range.clone().zip(&mut cells[range.start + 1..]) {
                let beside: u32 =
                    earlier_axes.first().map_or(0, |first| first[k..k + 3].iter().map(|x| x.unsigned_abs()).sum());
                let from_own_axis = blend.prior * prior + blend.fast * recent.fast + blend.slow * recent.slow;
                let spread = (from_own_axis + u64::from(beside) * scale_beside / 128) / 64;
                let coded = integers::signed(coder, state.grid(), spread.min(u32::MAX.into()) as u32, *cell);
                *cell = state.take(coded);
                recent.add(*cell);
            }
        }
    }

    /// Moves the source's prediction, its corrections and its noise from the `mix` to `source`.
    fn take_out(&self, part: Part<'_>, mix: &mut Planes, source: &mut Planes) {
        vectorised!({
            for (range, recipe) in part.predicted() {
                let (length, start) = (range.len(), range.start);
                let [first, second] = self.cells.each_ref().map(|cells| &cells[start + 1..][..length]);
                let [mix_left, mix_right] = mix.each_mut().map(|channel| &mut channel[start..][..length]);
                let [left, right] = source.each_mut().map(|channel| &mut channel[start..][..length]);
                let Recipe { wiener, axis: [cos, sin], step, fill, .. } = *recipe;
                for k in 0..length {
                    let signs = scramble(part.seed.wrapping_add((start + k) as u32));
                    let along = correction(first[k], step, fill[0], signs);
                    let across = correction(second[k], step, fill[1], signs << 1);
                    let heard = [mix_left[k], mix_right[k]];
                    let own_left = dot(wiener[0], heard) + cos * along - sin * across;
                    let own_right = dot(wiener[1], heard) + sin * along + cos * across;
                    (left[k], right[k]) = (left[k] + own_left, right[k] + own_right);
                    (mix_left[k], mix_right[k]) = (heard[0] - own_left, heard[1] - own_right);
                }
            }
        })
    }
}

/// Sets a source's `target`, and takes its `truth` from the `excess`, to which what it gets is then added.
#[inline(always)]
fn aim_band(range: Range<usize>, truth: &Planes, share: f32, excess: &mut Planes, target: &mut Planes) {
    for ((truth, excess), target) in truth.iter().zip(excess).zip(target) {
        let own = truth[range.clone()].iter().zip(&mut excess[range.clone()]).zip(&mut target[range.clone()]);
        for ((truth, excess), target) in own {
            *target = truth - share * *excess;
            *excess -= truth;
        }
    }
}

/// What a cell adds to the prediction. A zero adds noise, negative if the top bit of `sign` is set.
#[inline(always)]
fn correction(half_steps: i32, step: f32, fill: f32, sign: u32) -> f32 {
    let noise = f32::from_bits(fill.to_bits() | sign & 1 << 31);
    if half_steps == 0 { noise } else { 0.5 * step * half_steps as f32 }
}

/// A hash whose top bits look random for numbers in a row.
#[inline(always)]
fn scramble(number: u32) -> u32 {
    let once = number.wrapping_mul(0x9e37_79b1);
    let twice = (once ^ once >> 15).wrapping_mul(0x85eb_ca6b);
    (twice ^ twice >> 13).wrapping_mul(0xc2b2_ae35)
}

/// Gives what no source has taken to the remainder source and its heirs.
#[inline(always)]
pub(super) fn give_leftovers(bands: &Bands, plan: &Plan, mix: &Planes, sources: &mut [Planes]) {
    for (band, leftover) in plan.leftovers[..bands.len()].iter().enumerate() {
        let range = bands.range(band);
        for (channel, heir) in leftover.heirs.into_iter().enumerate() {
            let inherited = sources[heir][channel][range.clone()].iter_mut();
            inherited.zip(&mix[channel][range.clone()]).for_each(|(source, mix)| *source += mix);
            if heir == leftover.remainder {
                continue;
            }
            for (source, sign) in [(leftover.remainder, 1.0), (heir, -1.0)] {
                let kept = frames(mix, &range).map(|mix| dot(leftover.wiener[channel], mix));
                sources[source][channel][range.clone()]
                    .iter_mut()
                    .zip(kept)
                    .for_each(|(source, kept)| *source += sign * kept);
            }
        }
    }
}

/// Both channels' coefficients in a band.
#[inline(always)]
fn frames<'a>(planes: &'a Planes, range: &Range<usize>) -> impl Iterator<Item = [f32; 2]> + 'a {
    planes[0][range.clone()].iter().zip(&planes[1][range.clone()]).map(|(&left, &right)| [left, right])
}

#[inline(always)]
fn dot(a: [f32; 2], b: [f32; 2]) -> f32 {
    a[0] * b[0] + a[1] * b[1]
}
