//! From a window's side information to its plan.
//!
//! A source's noise is taken out of the mix with the rest of it. The later sources are predicted from what is left, so
//! they give that noise up in proportion to their strength, and each keeps the energy that its envelope states.

use super::side::{FULL_FILL, NOISE_UNIT, Side, UNIT_DEPTH};
use crate::dsp::simd::vectorised;
use crate::format::waveform::envelope::{Envelopes, power};
use crate::format::waveform::plan::{Leftover, Plan, Prediction, Recipe};
use crate::format::waveform::stereo::Covariance;
use crate::stems::layout::MAX_SOURCES;

/// The variance of the error that corrections leave, in squared steps.
const ROUNDING: f64 = 0.125;
/// Noise adds to the error, so a source gets none until it lacks this share of its energy.
const FILL_FROM: f32 = 0.25;
/// One that lacks it all gets this share back. It sounds no better with more.
const MOST_FILLED: f32 = 0.6;
/// A channel's heir has over this many times the remainder source's variance there.
const HEIR_RATIO: f64 = 2.0;

pub(in crate::format::waveform) fn derive(envelopes: &Envelopes, side: &Side, plan: &mut Plan) {
    vectorised!({
        for band in 0..envelopes.bands.len() {
            derive_band(envelopes, side, band, plan);
        }
    })
}

#[inline(always)]
fn derive_band(envelopes: &Envelopes, side: &Side, band: usize, plan: &mut Plan) {
    let remainder = envelopes.remainder(band);
    let mut covariances = [None; MAX_SOURCES];
    let covariances = &mut covariances[..envelopes.sources];
    covariances.iter_mut().enumerate().for_each(|(source, own)| *own = envelopes.covariance(source, band));
    let channels = covariances.iter().map(|own| own.unwrap_or_default().channels());
    let heirs = heirs(channels, remainder, envelopes.stereo);
    let strongest = covariances[remainder].take().unwrap_or_default();

    // What each source is mixed with, once the earlier ones have been taken out.
    let noise = Covariance::round(power(NOISE_UNIT * side.noise[band]));
    let mut later = [Covariance::default(); MAX_SOURCES];
    let mut sum = strongest + noise;
    for (later, own) in later.iter_mut().zip(&*covariances).rev() {
        *later = sum;
        sum = sum + own.unwrap_or_default();
    }

    // The errors of the sources so far, which stay behind in the mix.
    let mut errors = Covariance::default();
    for (source, own) in covariances.iter().enumerate() {
        let Some(own) = *own else {
            plan.recipes[source][band] = None;
            continue;
        };
        let (envelope, depths) = (&envelopes.each[source], &side.depths[source]);
        let depth = depths.bands[band];
        let squared_step = power(envelope.eighths(envelope.level(band)) + 8 * (UNIT_DEPTH - depth));
        let prediction = Prediction::new(own, if depth > 0 { later[source] + errors } else { later[source] });
        let recipe = if depth > 0 { prediction.corrected(squared_step, envelopes.stereo) } else { prediction.recipe };
        let left = [0, 1].map(|axis| match recipe.spreads[axis] {
            0 => prediction.variances[axis].max(0.0),
            _ => ROUNDING * squared_step,
        });
        errors = errors + prediction.error.with_variances(prediction.variances, left);
        plan.recipes[source][band] = Some(Recipe { fill: fill(own, left, depths.fill, envelopes.stereo), ..recipe });
    }
    plan.leftovers[band] = match heirs == [remainder; 2] {
        true => Leftover::all_to(remainder),
        false => Leftover { remainder, heirs, wiener: strongest.given_sum_with(noise + errors).0 },
    };
}

/// The strongest source in each channel, from each source's `variances` on the left and right. The mark
/// and the others' errors go there, and so stay out of the quiet side
/// of a panned source.
#[inline]
pub(super) fn heirs(variances: impl Iterator<Item = [f64; 2]> + Clone, remainder: usize, stereo: bool) -> [usize; 2] {
    let mut heirs = [remainder; 2];
    if stereo && let Some(least) = variances.clone().nth(remainder) {
        let mut most = least.map(|variance| HEIR_RATIO * variance);
        for (source, own) in variances.enumerate() {
            for channel in 0..2 {
                if own[channel] > most[channel] {
                    (heirs[channel], most[channel]) = (source, own[channel]);
                }
            }
        }
    }
    heirs
}

/// The size of the noise on each axis, for a source that is `missing` these variances.
#[inline]
fn fill(own: Covariance, missing: [f64; 2], amount: i32, stereo: bool) -> [f32; 2] {
    let share = (missing.iter().sum::<f64>() / own.channels().iter().sum::<f64>()) as f32;
    let need = MOST_FILLED * ((share - FILL_FROM) / (1.0 - FILL_FROM)).clamp(0.0, 1.0);
    let [first, second] = missing.map(|missing| (need * missing as f32).sqrt() * amount as f32 / FULL_FILL as f32);
    [first, if stereo { second } else { 0.0 }]
}
