//! What follows from a window's side information: for each band, where the rest of the mix goes, and for every other
//! source the prediction from the mix and the size of the corrections to expect.

use super::bands::MAX_BANDS;
use super::stereo::Covariance;
use crate::format::entropy::integers::UNIT_SPREAD;
use crate::stems::layout::MAX_SOURCES;

/// No corrections are sent for an error with a smaller standard deviation, in steps: they would nearly all be zero.
const LEAST_DEVIATION: f64 = 0.42;
const MOST_DEVIATION: f64 = 65536.0;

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
    /// The size of the noise on each axis that stands in for a correction of zero, or for none.
    pub(super) fill: [f32; 2],
}

/// A source's prediction from its sum with others.
pub(super) struct Prediction {
    /// With no corrections and no noise.
    pub(super) recipe: Recipe,
    pub(super) error: Covariance,
    /// The error's variance on each axis.
    pub(super) variances: [f64; 2],
}

impl Prediction {
    #[inline]
    pub(super) fn new(own: Covariance, others: Covariance) -> Self {
        let (wiener, error) = own.given_sum_with(others);
        let (variances, axis) = error.principal();
        Self { recipe: Recipe { wiener, axis, ..Recipe::default() }, error, variances }
    }

    /// The recipe that corrects it with a given step.
    #[inline]
    pub(super) fn corrected(&self, squared_step: f64, stereo: bool) -> Recipe {
        let deviations = self.variances.map(|variance| (variance.max(0.0) / squared_step).sqrt().min(MOST_DEVIATION));
        let [first, second] =
            deviations.map(|x| if x >= LEAST_DEVIATION { (x * f64::from(UNIT_SPREAD)) as u32 } else { 0 });
        Recipe { step: squared_step.sqrt() as f32, spreads: [first, second * u32::from(stereo)], ..self.recipe }
    }
}

/// Where what is left of the mix in one band goes.
#[derive(Clone, Copy, Default)]
pub(super) struct Leftover {
    pub(super) remainder: usize,
    /// By channel, the source that gets all that the remainder source does not keep. As a rule it is the same one.
    pub(super) heirs: [usize; 2],
    /// Predicts what the remainder source keeps of a channel that has another heir; by rows.
    pub(super) wiener: [[f32; 2]; 2],
}

impl Leftover {
    pub(super) fn all_to(remainder: usize) -> Self {
        Self { remainder, heirs: [remainder; 2], ..Self::default() }
    }
}

pub(super) struct Plan {
    /// By band.
    pub(super) leftovers: [Leftover; MAX_BANDS],
    /// Indexed `[source][band]`; `None` where the source is empty or takes the remainder.
    pub(super) recipes: Box<[[Option<Recipe>; MAX_BANDS]; MAX_SOURCES]>,
}

impl Plan {
    pub(super) fn new() -> Self {
        Self { leftovers: [Leftover::default(); MAX_BANDS], recipes: Box::new([[None; MAX_BANDS]; MAX_SOURCES]) }
    }
}
