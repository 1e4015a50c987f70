//! What the encoder hands to the writer for each source: how it is, and how well it should come back.

use crate::dsp::frame::Planes;
use crate::format::waveform::bands::{Bands, MAX_BANDS};
use crate::format::waveform::envelope::eighths;
use crate::format::waveform::stereo::Covariance;

/// One source in one band, as the encoder measures it before it knows any step.
#[derive(Clone, Copy)]
pub(crate) struct Measured {
    pub(super) covariance: Covariance,
    /// The variance along its main direction.
    pub(super) variance: f32,
    /// That, and the variance across, in eighths.
    pub(super) principal: [f32; 2],
    pub(super) angle: f32,
}

impl Measured {
    pub(crate) fn all(bands: &Bands, [left, right]: &Planes) -> Vec<Self> {
        let measure = |band: usize| {
            let covariance = Covariance::measure(&left[bands.range(band)], &right[bands.range(band)]);
            let variances = covariance.principal().0;
            Self {
                covariance,
                variance: variances[0] as f32,
                principal: variances.map(eighths),
                angle: covariance.angle(),
            }
        };
        (0..bands.len()).map(measure).collect()
    }
}

/// What the encoder wants for one source in one window.
pub(crate) struct Wish<'a> {
    pub(crate) measured: &'a [Measured],
    /// By band: one over the squared step that the source would get if its error harmed no other.
    pub(crate) weights: [f32; MAX_BANDS],
    /// By band: a variance that is too faint to be missed.
    pub(crate) faintest: &'a [f32],
    /// Steps can be this, in eighths, or any number of doublings from it.
    pub(crate) anchor: i32,
    /// How much of what is missing may be filled with noise, from 0 to 1.
    pub(crate) fill: f32,
}
