//! The sinusoids of a stream as keys, and how far they lie from A440's semitones.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::slider::{Amplitudes, Slider};
use crate::dsp::frame::Frame;
use crate::dsp::{Semitones, key_of};

pub(super) const TONES_PER_SECOND: usize = 10;
/// Long enough to part the notes of a low chord, and too short to resolve a vibrato into steady sidebands.
const WINDOW_SECONDS: f32 = 0.2;
const LOWEST_HERTZ: f32 = 38.0;
const TOP_HERTZ: f32 = 2200.0;
/// Peaks under this share of the highest, or under this amplitude, are left out.
const RANGE: f32 = 0.02;
const FAINTEST: f32 = 1e-4;
/// A steady sinusoid has fallen to this share of its peak at this distance.
const SKIRT: (f32, f32) = (0.25, 2.0 / WINDOW_SECONDS);
/// With less agreement among the tones than this, A440 is the better guess.
const LEAST_AGREEMENT: f32 = 0.2;

/// A spectral peak.
pub(super) struct Tone {
    pub(super) key: f32,
    pub(super) amplitude: f32,
    pub(super) is_steady: bool,
}

pub(super) struct ToneFinder {
    slider: Slider,
    amplitudes: Amplitudes,
}

impl ToneFinder {
    pub(super) fn new(sample_rate: u32) -> Self {
        let amplitudes = Amplitudes::new(sample_rate, WINDOW_SECONDS, 1.3, TOP_HERTZ);
        Self { slider: Slider::new(sample_rate, TONES_PER_SECOND, amplitudes.length()), amplitudes }
    }

    pub(super) fn push(&mut self, frames: Option<&[Frame]>) {
        self.slider.push(frames);
    }

    /// Those of the next instant, once it has been heard.
    pub(super) fn next(&mut self) -> Option<Vec<Tone>> {
        self.amplitudes.analyse(self.slider.next()?);
        let Amplitudes { bins, bin_hertz, .. } = &self.amplitudes;
        let floor = (RANGE * bins.iter().copied().fold(0.0, f32::max)).max(FAINTEST);
        let skirt = (SKIRT.1 / bin_hertz).round() as usize;
        let range = ((LOWEST_HERTZ / bin_hertz) as usize).max(skirt + 1)..bins.len().saturating_sub(skirt + 1);
        let peaks = range.filter(|&bin| bins[bin] > floor.max(bins[bin - 1]) && bins[bin] >= bins[bin + 1]);
        let tone = |bin: usize| {
            let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| (bins[bin] + 1e-9).ln());
            let offset = 0.5 * (above - below) / (2.0 * at - below - above).max(1e-6);
            Tone {
                key: key_of((bin as f32 + offset) * bin_hertz),
                amplitude: bins[bin],
                is_steady: bins[bin - skirt].max(bins[bin + skirt]) < SKIRT.0 * bins[bin],
            }
        };
        Some(peaks.map(tone).collect())
    }
}

/// The circular mean of the steady tones' distances from a semitone.
#[derive(Clone, Copy, Default)]
pub(super) struct Tuner {
    sum: Complex32,
    weight: f32,
}

impl Tuner {
    /// What was heard before counts `kept` times as much as it did.
    pub(super) fn hear(&mut self, tones: &[Tone], kept: f32) {
        (self.sum, self.weight) = (self.sum * kept, self.weight * kept);
        for tone in tones {
            self.weight += tone.amplitude;
            if tone.is_steady {
                self.sum += Complex32::from_polar(tone.amplitude, TAU * tone.key.fract());
            }
        }
    }

    /// Within half a semitone of A440. `None` if the tones do not agree.
    pub(super) fn tuning(&self) -> Option<Semitones> {
        (self.sum.norm() > LEAST_AGREEMENT * self.weight).then(|| Semitones(self.sum.arg() / TAU))
    }
}
