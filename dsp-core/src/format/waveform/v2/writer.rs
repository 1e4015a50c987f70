//! Writes a window's waveform data.

use super::choice::choose_envelopes;
use super::planning;
use super::side::Side;
use super::sinks::Sinks;
use super::tiling::Tiling;
use super::wish::Wish;
use crate::dsp::frame::Planes;
use crate::format::entropy::integers::UNIT_SPREAD;
use crate::format::entropy::range::Writer;
use crate::format::waveform::corrections::{Aim, Corrector};
use crate::format::waveform::envelope::Envelopes;
use crate::format::waveform::plan::{Plan, Recipe};

/// First [`Self::choose`], as often as the rate control likes, and then [`Self::write`].
pub(crate) struct WaveformWriter {
    hop: usize,
    envelopes: Envelopes,
    side: Side,
    /// About what those two take.
    side_bits: f32,
    sinks: Sinks,
    plan: Plan,
    corrector: Corrector,
}

impl WaveformWriter {
    /// What no source claims goes to the source `fallback`.
    pub(crate) fn new(hop: usize, sources: usize, stereo: bool, fallback: usize) -> Self {
        Self {
            hop,
            envelopes: Envelopes { sources, stereo, fallback, ..Envelopes::new() },
            side: Side::new(),
            side_bits: 0.0,
            sinks: Sinks::new(),
            plan: Plan::new(),
            corrector: Corrector::new(hop),
        }
    }

    /// Settles the envelopes and the steps. `noise` gives the variance that the mix will have besides its sources, from
    /// a band and its [`Self::sink_weights`].
    pub(crate) fn choose(&mut self, tiling: Tiling, wishes: &[Wish<'_>], noise: impl Fn(usize, f32) -> f32) {
        (self.side.tiling, self.envelopes.bands) = (tiling, tiling.bands(self.hop));
        self.side_bits = choose_envelopes(wishes, &mut self.envelopes);
        self.sinks.find(wishes, &self.envelopes);
        self.side_bits += self.side.choose_noise(&self.envelopes, |band| noise(band, self.sinks.weights[band]));
        self.side_bits += self.side.choose_depths(wishes, &self.envelopes, &self.sinks);
    }

    /// By band: the weight of the source that gets what the others leave of the mix, and so most of the mark.
    pub(crate) fn sink_weights(&self) -> &[f32] {
        &self.sinks.weights[..self.envelopes.bands.len()]
    }

    /// About how many bits the last choice would take.
    pub(crate) fn estimate_bits(&mut self) -> f32 {
        planning::derive(&self.envelopes, &self.side, &mut self.plan);
        let bits_a_cell = |recipe: &Recipe| {
            let values = recipe.spreads.map(|spread| 1.0 + 12.0 * (spread as f32 / UNIT_SPREAD as f32).powi(2));
            0.5 * (values[0] * values[1]).log2()
        };
        let mut bits = self.side_bits;
        for recipes in &self.plan.recipes[..self.envelopes.sources] {
            for (band, recipe) in self.envelopes.bands.iter().zip(recipes) {
                if let Some(recipe) = recipe
                    && recipe.spreads[0] > 0
                {
                    bits += band.range().len() as f32 * bits_a_cell(recipe);
                }
            }
        }
        bits
    }

    /// The data of window `index`, as last chosen, that takes a decoder from `mix` towards the `truth`. Both are in the
    /// order of the bands.
    pub(crate) fn write(&mut self, index: u64, mix: &Planes, truth: &[Planes]) -> Vec<u8> {
        let mut writer = Writer::new();
        self.side.code(&mut writer, self.hop, &mut self.envelopes);
        // The plan has to follow from what was written, which is all that a reader knows.
        planning::derive(&self.envelopes, &self.side, &mut self.plan);
        let aims = truth.iter().zip(&self.sinks.shares).map(|(truth, shares)| Aim { truth, shares });
        self.corrector.write(&mut writer, &self.envelopes.bands, &self.plan, index, mix.clone(), aims);
        writer.finish()
    }
}
