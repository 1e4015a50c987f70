//! Version 1, which is only read: a source's step rises with its level by one rule for the whole window.

use super::bands::{Bands, Spacing};
use super::envelope::{BASE_LEVEL, Envelopes, power};
use super::plan::{Leftover, Plan, Prediction};
use super::stereo::Covariance;
use crate::format::entropy::range::{Coder, Reader};

/// By resolution.
const SPACINGS: [Spacing; 4] = [
    Spacing { narrowest: 12, density: 8 },
    Spacing { narrowest: 12, density: 5 },
    Spacing { narrowest: 8, density: 3 },
    Spacing { narrowest: 16, density: 2 },
];
const SHAPING_BITS: u32 = 3;
/// The variance of the mark and of earlier sources' errors that a prediction allows for, in squared steps.
const NOISE: f64 = 0.125;

/// Reads all that comes before the corrections, and works out their `plan`.
pub(super) fn read_plan(reader: &mut Reader<'_>, hop: usize, envelopes: &mut Envelopes, plan: &mut Plan) {
    envelopes.bands = Bands::default();
    envelopes.bands.extend(hop, 1, SPACINGS[reader.bits(SPACINGS.len().ilog2(), 0) as usize]);
    // The squared step grows by this many sixteenths of each rise in a band's level.
    let shaping = reader.bits(SHAPING_BITS, 0) as i32;
    envelopes.code(reader);

    for band in 0..envelopes.bands.len() {
        let remainder = envelopes.remainder(band);
        plan.leftovers[band] = Leftover::all_to(remainder);
        let mut later = envelopes.covariance(remainder, band).unwrap_or_default();
        for source in (0..envelopes.sources).rev() {
            plan.recipes[source][band] =
                envelopes.covariance(source, band).filter(|_| source != remainder).map(|own| {
                    let envelope = &envelopes.each[source];
                    let squared_step = power(envelope.base + shaping * (envelope.level(band) - BASE_LEVEL).max(0) / 2);
                    let prediction = Prediction::new(own, later + Covariance::round(NOISE * squared_step));
                    later = later + own;
                    prediction.corrected(squared_step, envelopes.stereo)
                });
        }
    }
}
