//! One window of the song as the encoder sees it, and its coding at any coarseness.
//!
//! Each band's step serves two aims at once: a small error, which is what a remix needs, and an error that is not heard
//! in a source played alone. The *coarseness* is the squared step, in [`eighths`], that the first aim alone would give
//! a source as loud as the mix. The *clearance* is how far that lies under the mix.

use std::ops::Range;

use super::Song;
use super::audibility::Heard;
use crate::dsp::frame::Planes;
use crate::dsp::units::Decibels;
use crate::format::partials::Tracks;
use crate::format::waveform::{Bands, MAX_BANDS, Measured, Tiling, WaveformWriter, Wish, eighths, power};
use crate::stems::layout::Layout;

/// A source's squared step follows its loudness to this power: between equal steps for all, and equal ratios.
const FAIRNESS: f32 = 0.5;
/// A source further under the mix than this, in eighths (49 dB), gets no finer steps.
const FAINTEST: f32 = -130.0;
/// Once harm has this weight errors are hardly heard, so it takes only this share of any further clearance. The rest
/// lowers the plain error, and the mark with it.
const UNHEARD: Decibels = Decibels(24.0);
const UNHEARD_SLOPE: f32 = 0.1;
/// The mark starts to grow under the first of these clearances, and is at its widest under the second.
const GROWING: [Decibels; 2] = [Decibels(16.5), Decibels(13.0)];

/// A window with its partials taken out.
pub(super) struct Window {
    /// Which window of the song it is.
    pub(super) index: u64,
    pub(super) tracks: Tracks,
    pub(super) tiling: Tiling,
    pub(super) bands: Bands,
    /// Coefficients, in the order of the bands.
    pub(super) mix: Planes,
    pub(super) sources: Vec<Planes>,
    /// By source.
    pub(super) measured: Vec<Vec<Measured>>,
    pub(super) heard: Vec<Heard>,
    /// By band.
    pub(super) noise: Vec<Noise>,
}

/// The variance that the mix will have in one band besides its sources.
pub(super) struct Noise {
    /// What is there whatever the coarseness.
    pub(super) steady: f32,
    /// The most that the mark can add: as a rule, and once it has grown.
    pub(super) loudest_mark: [f32; 2],
}

/// Each source's squared step relative to the coarseness, in eighths.
pub(super) fn offsets(song: &Song) -> Vec<f32> {
    let under_mix = |mean_square: f64| (eighths(mean_square) - eighths(song.mean_square)).clamp(FAINTEST, 0.0);
    song.sources.iter().map(|source| FAIRNESS * under_mix(source.mean_square)).collect()
}

pub(super) struct WindowCoder {
    offsets: Vec<f32>,
    /// The mix's mean square, in eighths.
    loudness: f32,
    /// How much more what is heard counts than plain error does.
    emphasis: Decibels,
    /// The mark's variance over the squared step that its sink would have. 0 for a sidecar.
    mark_gain: f32,
    writer: WaveformWriter,
}

impl WindowCoder {
    pub(super) fn new(song: &Song, emphasis: Decibels, mark_gain: f32) -> Self {
        let (hop, offsets) = (Layout::new(song.sample_rate).hop, offsets(song));
        // What no source claims goes to the one that it harms least.
        let fallback = (0..offsets.len()).max_by(|&a, &b| offsets[a].total_cmp(&offsets[b])).unwrap_or(0);
        let writer = WaveformWriter::new(hop, offsets.len(), song.stereo, fallback);
        Self { offsets, loudness: eighths(song.mean_square), emphasis, mark_gain, writer }
    }

    fn clearance(&self, coarseness: f32) -> Decibels {
        Decibels::of_power(((self.loudness - coarseness) / 8.0).exp2())
    }

    /// The weight of a unit of harm at some coarseness.
    fn harm_weight(&self, coarseness: f32) -> f32 {
        let in_full = self.clearance(coarseness).0 + self.emphasis.0;
        Decibels(in_full.min(UNHEARD.0 + UNHEARD_SLOPE * (in_full - UNHEARD.0))).power()
    }

    /// How far the mark may grow at some coarseness, from 0 to 1.
    pub(super) fn growth(&self, coarseness: f32) -> f32 {
        let [Decibels(from), Decibels(to)] = GROWING;
        ((from - self.clearance(coarseness).0) / (from - to)).clamp(0.0, 1.0)
    }

    fn choose(&mut self, window: &Window, coarseness: f32) {
        let (harm_weight, growth) = (self.harm_weight(coarseness), self.growth(coarseness));
        let wish = |source: usize| {
            let (heard, anchor) = (&window.heard[source], (coarseness + self.offsets[source]).round() as i32);
            let error_weight = (1.0 / power(anchor)) as f32;
            let mut weights = [0.0; MAX_BANDS];
            weights.iter_mut().zip(&heard.harm).for_each(|(weight, harm)| *weight = error_weight + harm_weight * harm);
            Wish { measured: &window.measured[source], weights, faintest: &heard.faintest, anchor, fill: heard.fill }
        };
        let wishes: Vec<Wish<'_>> = (0..self.offsets.len()).map(wish).collect();
        let noise = |band: usize, sink_weight: f32| {
            let Noise { steady, loudest_mark: [usual, grown] } = window.noise[band];
            steady + (self.mark_gain / sink_weight).min(usual + growth * growth * (grown - usual))
        };
        self.writer.choose(window.tiling, &wishes, noise);
    }

    /// About how many bits the window would take.
    pub(super) fn estimate_bits(&mut self, window: &Window, coarseness: f32) -> f32 {
        self.choose(window, coarseness);
        self.writer.estimate_bits()
    }

    /// The variance that the mark should have in these coefficients of the `window` that was last estimated: a harmonic
    /// mean over their bands.
    pub(super) fn wanted_mark(&self, window: &Window, coefficients: Range<usize>) -> f32 {
        let weights = window.bands.iter().zip(self.writer.sink_weights()).map(|(band, weight)| {
            let own = band.stretch();
            let shared = own.end.min(coefficients.end).saturating_sub(own.start.max(coefficients.start));
            shared as f32 / f32::from(band.blocks) * weight
        });
        self.mark_gain * coefficients.len() as f32 / weights.sum::<f32>()
    }

    /// The window's waveform data.
    pub(super) fn code(&mut self, window: &Window, coarseness: f32) -> Vec<u8> {
        self.choose(window, coarseness);
        self.writer.write(window.index, &window.mix, &window.sources)
    }
}
