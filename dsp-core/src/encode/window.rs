//! One window of the song as the encoder sees it, and its coding at any coarseness.
//!
//! A *coarseness* is the squared step of a source of average loudness, in eighths (see [`eighths`]).

use super::Song;
use crate::dsp::frame::{Planes, planes};
use crate::format::entropy::range::Writer;
use crate::format::partials::Tracks;
use crate::format::waveform::{Corrector, Envelopes, Measured, Plan, eighths, power};
use crate::stems::layout::Layout;

/// How far a source's step follows its loudness: at 0 all get the same noise, at 1 the same signal-to-noise ratio.
const FAIRNESS: f32 = 0.3;
/// A source further under the mix than this, in eighths (49 dB), gets no finer steps.
const FAINTEST: f32 = -130.0;

/// A window with its partials taken out.
pub(super) struct Window {
    pub(super) tracks: Tracks,
    /// MDCT coefficients.
    pub(super) mix: Planes,
    pub(super) sources: Vec<Planes>,
    pub(super) measured: Vec<Measured>,
}

/// Each source's squared step relative to the coarseness, in eighths.
pub(super) fn weights(song: &Song) -> Vec<f32> {
    let under_mix = |mean_square: f64| (eighths(mean_square) - eighths(song.mean_square)).clamp(FAINTEST, 0.0);
    song.sources.iter().map(|source| FAIRNESS * under_mix(source.mean_square)).collect()
}

/// What coding a window at some coarseness would take.
pub(super) struct Estimate<'a> {
    pub(super) bits: f32,
    envelopes: &'a Envelopes,
    plan: &'a Plan,
}

impl Estimate<'_> {
    /// The error variance that the sources taking the remainder are allowed in these coefficients: a harmonic mean.
    pub(super) fn remainder_noise(&self, coefficients: std::ops::Range<usize>) -> f32 {
        let bands = &self.envelopes.bands;
        let shares = (0..bands.len()).map(|band| {
            let own = bands.range(band);
            let shared = own.end.min(coefficients.end).saturating_sub(own.start.max(coefficients.start));
            if shared == 0 {
                0.0
            } else {
                shared as f64 / power(self.envelopes.squared_step(self.plan.remainders[band], band))
            }
        });
        (coefficients.len() as f64 / shares.sum::<f64>() / 12.0) as f32
    }
}

pub(super) struct WindowCoder {
    weights: Vec<f32>,
    envelopes: Envelopes,
    plan: Plan,
    corrector: Corrector,
    scratch: Vec<Planes>,
}

impl WindowCoder {
    pub(super) fn new(song: &Song, resolution: u32, shaping: i32) -> Self {
        let hop = Layout::new(song.sample_rate).hop;
        let mut envelopes = Envelopes::new(hop);
        envelopes.set_song(song.sources.len(), song.stereo);
        envelopes.set_style(resolution, shaping);
        Self {
            weights: weights(song),
            envelopes,
            plan: Plan::new(),
            corrector: Corrector::new(hop),
            scratch: vec![planes(hop); song.sources.len()],
        }
    }

    pub(super) fn estimate(&mut self, window: &Window, coarseness: f32) -> Estimate<'_> {
        let bases: Vec<i32> = self.weights.iter().map(|weight| (coarseness + weight).round() as i32).collect();
        // What no source claims goes to the one that it harms least.
        let fallback = (0..bases.len()).max_by(|&a, &b| self.weights[a].total_cmp(&self.weights[b])).unwrap_or(0);
        let side_bits = self.envelopes.quantise(&window.measured, &bases, fallback);
        self.plan.derive(&self.envelopes);
        Estimate {
            bits: side_bits + self.plan.estimate_bits(&self.envelopes),
            envelopes: &self.envelopes,
            plan: &self.plan,
        }
    }

    /// The window's waveform data.
    pub(super) fn code(&mut self, window: &Window, coarseness: f32) -> Vec<u8> {
        self.estimate(window, coarseness);
        let mut writer = Writer::new();
        self.envelopes.code(&mut writer);
        self.plan.derive(&self.envelopes);
        self.scratch.iter_mut().flatten().for_each(|channel| channel.fill(0.0));
        let model = (&self.envelopes, &self.plan);
        self.corrector.code(&mut writer, model, &mut window.mix.clone(), Some(&window.sources), &mut self.scratch);
        writer.finish()
    }
}
