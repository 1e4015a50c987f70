//! The hybrid coder (Daudet and Torrésani): a tonal layer, a transient layer and a residual, laid over each other.

mod residual;
mod tonal;
mod transient;

use self::residual::Residual;
use self::tonal::Tonal;
use self::transient::Transients;
use super::{Coded, Extent, Model, finest_within};
use crate::format::entropy::range::Coder;
use crate::render::controls::Motion;
use crate::render::renderer::move_whole;

/// Shares of the bytes: for the first tonal layer, which only uncovers the attacks;
const ROUGH_SHARE: f32 = 0.4;
/// for the transient layer;
const TRANSIENT_SHARE: f32 = 0.02;
/// and for the residual. The tonal layer has the rest.
const RESIDUAL_SHARE: f32 = 0.05;
/// The transient layer's step is no more than this many halvings under the signal's peak.
const FINEST_OCTAVES: f32 = 3.0;

#[derive(Clone, Default)]
pub(super) struct Hybrid {
    tonal: Tonal,
    transients: Transients,
    residual: Residual,
}

fn minus(signal: &[f32], part: &[f32]) -> Vec<f32> {
    signal.iter().zip(part).map(|(a, b)| a - b).collect()
}

impl Model for Hybrid {
    /// One round of alternate projections (section 3.5): a rough tonal layer comes out so that the transients can be
    /// found, and then they come out so that the tonal layer is fitted without their pre-echo.
    fn fit(signal: &[f32], extent: Extent, bytes: usize, exponent: f32) -> Self {
        let share = |share: f32| (share * bytes as f32) as usize;
        let fit_tonal = |analysis: &tonal::Analysis, bytes: usize| {
            finest_within(bytes, extent, -20.0..14.0, |coarseness| analysis.quantise(coarseness, exponent))
        };
        let rough = fit_tonal(&tonal::Analysis::new(signal, extent), share(ROUGH_SHARE));
        let attacks = transient::Analysis::new(&minus(signal, &rough.synthesise(extent)), extent);
        let peak = signal.iter().fold(1e-6, |peak: f32, x| peak.max(x.abs())).log2();
        let transients =
            finest_within(share(TRANSIENT_SHARE), extent, peak - FINEST_OCTAVES..peak + 5.0, |coarseness| {
                attacks.quantise(coarseness)
            });

        let analysis = tonal::Analysis::new(&minus(signal, &transients.synthesise(extent, &Motion::default())), extent);
        let left = bytes.saturating_sub(transients.bytes(extent));
        let tonal = fit_tonal(&analysis, left.saturating_sub(share(RESIDUAL_SHARE)));
        let hop = analysis.frames[0].len();
        let measured = residual::measure(analysis.frames.into_iter().zip(tonal.coefficients(extent)), extent);
        let residual = finest_within(left.saturating_sub(tonal.bytes(extent)), extent, -2.0..18.0, |coarseness| {
            Residual::quantise(&measured, hop, coarseness.exp2())
        });
        Self { tonal, transients, residual }
    }

    /// MDCT coefficients have no pitch or duration of their own, so that layer goes through the renderer, alone.
    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        let mut signal = move_whole(&self.tonal.synthesise(extent), extent.sample_rate, motion);
        super::add_at(&mut signal, 0, self.transients.synthesise(extent, motion).into_iter());
        self.residual.add_to(&mut signal, extent, motion);
        signal
    }
}

impl Coded for Hybrid {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        self.tonal.code(coder, extent)?;
        self.transients.code(coder, extent)?;
        self.residual.code(coder, extent)
    }
}
