//! What follows from a window's envelopes: for each band, the source that takes the remainder, and for every other
//! source the prediction from the mix and the size of the corrections to expect.

use super::bands::MAX_BANDS;
use super::envelope::{Envelopes, power};
use super::stereo::Covariance;
use crate::format::entropy::integers::UNIT_SPREAD;
use crate::stems::layout::MAX_SOURCES;

/// No corrections are sent for an error with a smaller standard deviation, in steps: they would nearly all be zero.
const LEAST_DEVIATION: f64 = 0.42;
/// The variance of the mark and of earlier sources' errors that a prediction allows for, in squared steps.
const NOISE: f64 = 0.125;

/// How one source is coded in one band.
#[derive(Clone, Copy, Default)]
pub(super) struct Recipe {
    /// Predicts the source from what earlier sources have left of the mix; by rows.
    pub(super) wiener: [[f32; 2]; 2],
    /// The direction of the first axis of the corrections. The second is at right angles.
    pub(super) axis: [f32; 2],
    pub(super) step: f32,
    /// The expected spread of the corrections on each axis, in steps; 0 where none are sent.
    pub(super) spreads: [u32; 2],
}

pub(crate) struct Plan {
    /// By band.
    pub(crate) remainders: [usize; MAX_BANDS],
    /// Indexed `[source][band]`; `None` where the source is empty or takes the remainder.
    pub(super) recipes: Box<[[Option<Recipe>; MAX_BANDS]; MAX_SOURCES]>,
}

impl Plan {
    pub(crate) fn new() -> Self {
        Self { remainders: [0; MAX_BANDS], recipes: Box::new([[None; MAX_BANDS]; MAX_SOURCES]) }
    }

    pub(crate) fn derive(&mut self, envelopes: &Envelopes) {
        for band in 0..envelopes.bands.len() {
            let mut present: [_; MAX_SOURCES] = std::array::from_fn(|source| {
                (source < envelopes.sources).then(|| envelopes.covariance(source, band)).flatten()
            });
            let strength = |source: usize| present[source].map_or(0.0, |(_, strength)| strength);
            let strongest = (0..envelopes.sources)
                .fold(envelopes.fallback, |best, source| if strength(source) > strength(best) { source } else { best });
            self.remainders[band] = strongest;
            let mut later = present[strongest].take().map_or_else(Covariance::default, |(covariance, _)| covariance);
            for source in (0..envelopes.sources).rev() {
                self.recipes[source][band] = present[source].map(|(covariance, _)| {
                    let squared_step = power(envelopes.squared_step(source, band));
                    let noise = Covariance::from_axes(NOISE * squared_step, NOISE * squared_step, 0);
                    let (wiener, error) = covariance.given_sum_with(later + noise);
                    later = later + covariance;
                    let (variances, axis) = error.principal();
                    let deviations = variances.map(|variance| (variance.max(0.0) / squared_step).sqrt().min(65536.0));
                    let spreads =
                        deviations.map(|x| if x >= LEAST_DEVIATION { (x * f64::from(UNIT_SPREAD)) as u32 } else { 0 });
                    Recipe {
                        wiener,
                        axis,
                        step: squared_step.sqrt() as f32,
                        spreads: [spreads[0], spreads[1] * u32::from(envelopes.stereo)],
                    }
                });
            }
        }
    }

    /// About how many bits the corrections will take.
    pub(crate) fn estimate_bits(&self, envelopes: &Envelopes) -> f32 {
        let recipes = self.recipes[..envelopes.sources]
            .iter()
            .flat_map(|bands| bands[..envelopes.bands.len()].iter().enumerate());
        let bits = |spread: u32| 0.5 * (1.0 + 12.0 * (spread as f32 / UNIT_SPREAD as f32).powi(2)).log2();
        recipes
            .filter_map(|(band, recipe)| {
                Some(envelopes.bands.range(band).len() as f32 * recipe.as_ref()?.spreads.map(bits).iter().sum::<f32>())
            })
            .sum()
    }
}
