//! The encoder's side: from what it has measured and what it wishes for, to what a window says.

use super::side::{FULL_FILL, Guess, MAX_DEPTH, MAX_NOISE, NOISE_UNIT, STEEPEST, Side, UNIT_DEPTH, with_depth};
use super::sinks::Sinks;
use super::wish::{Measured, Wish};
use crate::format::waveform::bands::MAX_BANDS;
use crate::format::waveform::envelope::{
    BASE_LEVEL, Cell, Envelope, Envelopes, MAX_EIGHTHS, MAX_LEVEL, angle_spacing, eighths, expected_level, snap,
};
use crate::format::waveform::stereo::ANGLES;

/// Variances in squared steps. Above the first a band is worth an envelope for its corrections, and above the second
/// for its noise, if it can be heard. Under the third it will have no corrections, so its envelope may be rough.
const WORTH_CORRECTING: f32 = 0.09;
const WORTH_FILLING: f32 = 0.0005;
const ROUGH_BELOW: f32 = 0.2;
/// The variance across a band is left out under both of these: in squared steps, and as a share of that along it.
const NEGLIGIBLE_ACROSS: [f32; 2] = [0.06, 0.01];

/// How far each thing [`lean`]s, in its own units. More saves bits in the side information and wastes some after it.
mod leaning {
    pub(super) const ENVELOPE: f32 = 0.1;
    pub(super) const ROUGH_LEVEL: f32 = 0.5;
    pub(super) const ROUGH_STEREO: f32 = 1.0;
    pub(super) const NOISE: f32 = 0.3;
    pub(super) const DEPTH: f32 = 0.25;
}

/// About what each thing takes, in bits. The rate control corrects these as it goes.
mod bits {
    pub(super) const WINDOW: f32 = 13.0;
    pub(super) const TOP: f32 = 6.0;
    pub(super) const SOURCE: f32 = 20.0;
    pub(super) const EMPTY_CELL: f32 = 1.0;
    pub(super) const NARROW_CELL: f32 = 2.5;
    pub(super) const WIDE_CELL: f32 = 4.5;
    pub(super) const NOISE: f32 = 0.8;
    pub(super) const DEPTH: f32 = 1.3;
    pub(super) const NO_DEPTH: f32 = 0.3;
}

/// Rounds towards what is `expected`, which costs little accuracy and saves bits.
fn lean(value: f32, expected: i32, by: f32) -> i32 {
    let distance = value - expected as f32;
    expected + (distance.abs() + 0.5 - by).max(0.0).copysign(distance) as i32
}

/// Sets the envelopes, and returns about how many bits they take.
pub(super) fn choose_envelopes(wishes: &[Wish<'_>], envelopes: &mut Envelopes) -> f32 {
    let stereo = envelopes.stereo;
    let mut bits = bits::WINDOW;
    for (wish, envelope) in wishes.iter().zip(&mut envelopes.each) {
        let is_wanted = |band: &usize| {
            let variance = wish.measured[*band].variance;
            let in_steps = variance * wish.weights[*band];
            in_steps > WORTH_CORRECTING || (variance > wish.faintest[*band] && in_steps > WORTH_FILLING)
        };
        let mut weakest = f32::MAX;
        envelope.top = 0;
        for band in (0..wish.measured.len()).filter(is_wanted) {
            (weakest, envelope.top) = (weakest.min(wish.measured[band].principal[0]), band + 1);
        }
        bits += bits::TOP;
        if envelope.top == 0 {
            continue;
        }
        // The weakest band that is wanted gets level 2 or more, so that rounding cannot empty it.
        let highest_base = weakest + 8.0 * (BASE_LEVEL - 2) as f32;
        let doublings = ((wish.anchor as f32 - highest_base) / 8.0).ceil().max(0.0) as i32;
        envelope.base = (wish.anchor - 8 * doublings).clamp(0, MAX_EIGHTHS);
        let mut last = Cell::before_first(stereo);
        bits += bits::SOURCE;
        for band in 0..envelope.top {
            let expected = expected_level(&envelopes.bands, &envelope.cells[..band]);
            let cell = choose_cell(&wish.measured[band], wish.weights[band], envelope.base, expected, last, stereo);
            envelope.cells[band] = cell;
            bits += match cell {
                Cell { along: 0, .. } => bits::EMPTY_CELL,
                Cell { across: 0, .. } => bits::NARROW_CELL,
                _ => bits::WIDE_CELL,
            };
            last = cell;
        }
    }
    bits
}

/// For a band that follows the cell `last`, and is `expected` to have some level.
fn choose_cell(measured: &Measured, weight: f32, base: i32, expected: i32, last: Cell, stereo: bool) -> Cell {
    let is_rough = measured.variance * weight < ROUGH_BELOW;
    let [level_by, stereo_by] =
        if is_rough { [leaning::ROUGH_LEVEL, leaning::ROUGH_STEREO] } else { [leaning::ENVELOPE; 2] };
    let level = |eighths: f32| (eighths - base as f32) / 8.0 + BASE_LEVEL as f32;
    let along = lean(level(measured.principal[0]), expected, level_by).clamp(0, MAX_LEVEL);
    if along == 0 || !stereo {
        return Cell { along, across: 0, angle: last.angle };
    }
    let round_across =
        |eighths: f32| lean(level(eighths), along - (last.along - last.across), stereo_by).clamp(0, along);

    // The angle's precision follows from the levels, and the level across is measured on the rounded angle.
    let spacing = angle_spacing(along, round_across(measured.principal[1]));
    let from = snap(last.angle, spacing);
    let turn = (measured.angle - from as f32) / ANGLES as f32;
    let angle = from + spacing * lean((turn - turn.round()) * (ANGLES / spacing) as f32, 0, stereo_by);
    let variance = measured.covariance.on_axes(angle)[1] as f32;
    let negligible = variance * weight < NEGLIGIBLE_ACROSS[0] && variance < NEGLIGIBLE_ACROSS[1] * measured.variance;
    let across = if negligible { 0 } else { round_across(eighths(variance.into())) };
    let spacing = angle_spacing(along, across);
    Cell { along, across, angle: if spacing == ANGLES { last.angle } else { snap(angle, spacing).rem_euclid(ANGLES) } }
}

impl Side {
    /// Sets the mix's `noise` in each band, and returns about how many bits that takes.
    pub(super) fn choose_noise(&mut self, envelopes: &Envelopes, noise: impl Fn(usize) -> f32) -> f32 {
        let (mut bits, mut last) = (0.0, None);
        for (band, chosen) in self.noise[..envelopes.top()].iter_mut().enumerate() {
            if envelopes.bands[band].block == 0 {
                let units = eighths(noise(band).into()) / NOISE_UNIT as f32;
                last = Some(lean(units, last.unwrap_or(units as i32), leaning::NOISE).clamp(0, MAX_NOISE));
                bits += bits::NOISE;
            }
            *chosen = last.unwrap_or(0);
        }
        bits
    }

    /// Sets the depths, and returns about how many bits they take. A source's error is also an error in the sources
    /// after it, so its step follows from its weight and theirs together.
    pub(super) fn choose_depths(&mut self, wishes: &[Wish<'_>], envelopes: &Envelopes, sinks: &Sinks) -> f32 {
        let mut bits = 0.0;
        for (source, (wish, envelope)) in wishes.iter().zip(&envelopes.each).enumerate() {
            let bands = || with_depth(source, envelope, &sinks.remainders);
            let mut ideal = [0.0; MAX_BANDS];
            for band in bands() {
                let squared_step = eighths((1.0 / (wish.weights[band] + sinks.later_weights[source][band])).into());
                ideal[band] = (envelope.eighths(envelope.level(band)) as f32 - squared_step) / 8.0 + UNIT_DEPTH as f32;
            }
            let depths = &mut self.depths[source];
            depths.fill = (wish.fill * FULL_FILL as f32).round() as i32;
            depths.slope = best_slope(envelope, &ideal, bands());
            let mut guess = Guess::after(0, 0);
            for band in bands() {
                let level = envelope.level(band);
                let leant = lean(ideal[band], guess.depth(level, depths.slope), leaning::DEPTH);
                let depth = if ideal[band] < 0.5 { 0 } else { leant.clamp(0, MAX_DEPTH) };
                depths.bands[band] = depth;
                guess = Guess::after(level, depth);
                bits += if depth > 0 { bits::DEPTH } else { bits::NO_DEPTH };
            }
        }
        bits
    }
}

/// The slope that predicts the changes in the `ideal` depths best, by least squares.
fn best_slope(envelope: &Envelope, ideal: &[f32], bands: impl Iterator<Item = usize>) -> i32 {
    let (mut product, mut square, mut last) = (0.0, 0.1, None);
    for band in bands.filter(|&band| ideal[band] > 1.0) {
        if let Some(last) = last.replace(band) {
            let rise = (envelope.level(band) - envelope.level(last)) as f32;
            product += rise * (ideal[band] - ideal[last]);
            square += rise * rise;
        }
    }
    ((product / square * STEEPEST as f32 + 0.5) as i32).clamp(0, STEEPEST)
}
