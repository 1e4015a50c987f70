//! How strongly something is struck at each instant: the rise of a compressed spectrum, band by band.

use crate::analyse::slider::{Amplitudes, Slider};
use crate::dsp::frame::Frame;

pub(super) const ACCENTS_PER_SECOND: usize = 100;
/// A window hears an attack this long before it is in its middle.
pub(super) const EARLY_SECONDS: f64 = 0.001;
const WINDOW_SECONDS: f32 = 0.032;
/// The bands are evenly spaced in pitch above this frequency, and in hertz below it.
const KNEE_HERTZ: f32 = 150.0;
const TOP_HERTZ: f32 = 11_000.0;
const BANDS: usize = 24;
/// These many hold a kick drum and the bass.
const LOW_BANDS: usize = 4;
/// Levels count in decibels down to this share of the recent peak, and in amplitude below that.
const COMPRESSION: f32 = 0.04;
const FAINTEST_PEAK: f32 = 3e-3;
/// What is left after each instant of the recent peak, and of the sums that tell drums.
const MEMORY: f32 = 0.999;
/// A source whose rises come to the first share of its level is no drum, and with the second it surely is one.
const DRUM_RISES: [f32; 2] = [0.1, 0.17];

#[derive(Clone, Copy, Default)]
pub(super) struct Accent {
    pub(super) all: f32,
    pub(super) low: f32,
    /// Whether anything sounds.
    pub(super) is_heard: bool,
}

pub(super) struct AccentFinder {
    slider: Slider,
    amplitudes: Amplitudes,
    band_of_bin: Vec<usize>,
    /// The bands' levels at the last three instants, the latest first.
    recent: [[f32; BANDS]; 3],
    peak: f32,
    rises: f32,
    levels: f32,
}

impl AccentFinder {
    pub(super) fn new(sample_rate: u32) -> Self {
        let amplitudes = Amplitudes::new(sample_rate, WINDOW_SECONDS, 1.0, TOP_HERTZ);
        let band = |bin: usize| {
            let height = (bin as f32 * amplitudes.bin_hertz / KNEE_HERTZ).ln_1p() / (TOP_HERTZ / KNEE_HERTZ).ln_1p();
            ((height * BANDS as f32) as usize).min(BANDS - 1)
        };
        Self {
            slider: Slider::new(sample_rate, ACCENTS_PER_SECOND, amplitudes.length()),
            band_of_bin: (0..amplitudes.bins.len()).map(band).collect(),
            amplitudes,
            recent: [[0.0; BANDS]; 3],
            peak: FAINTEST_PEAK,
            rises: 0.0,
            levels: 0.0,
        }
    }

    pub(super) fn push(&mut self, frames: &[Frame]) {
        self.slider.push(Some(frames));
    }

    pub(super) fn next(&mut self) -> Option<Accent> {
        self.amplitudes.analyse(self.slider.next()?);
        let mut levels = [0.0; BANDS];
        self.band_of_bin.iter().zip(&self.amplitudes.bins).for_each(|(&band, bin)| levels[band] += bin * bin);
        let levels = levels.map(f32::sqrt);
        let loudest = levels.into_iter().fold(0.0, f32::max);
        self.peak = (MEMORY * self.peak).max(loudest).max(FAINTEST_PEAK);
        let floor = COMPRESSION * self.peak;

        let mut accent = Accent { is_heard: loudest > 0.1 * floor, ..Accent::default() };
        (self.rises, self.levels) = (MEMORY * self.rises, MEMORY * self.levels);
        for (band, level) in levels.into_iter().enumerate() {
            // The higher of two earlier levels, so that the beating of a low chord is no rise.
            let before = self.recent[1][band].max(self.recent[2][band]);
            let rise = ((level + floor) / (before + floor)).ln().max(0.0);
            accent.all += rise;
            accent.low += if band < LOW_BANDS { rise } else { 0.0 };
            self.rises += (level - before).max(0.0);
            self.levels += level;
        }
        self.recent = [levels, self.recent[0], self.recent[1]];
        Some(accent)
    }

    /// How much what has lately been heard is like drums, from 0 to 1.
    pub(super) fn percussiveness(&self) -> f32 {
        let share = self.rises / self.levels.max(1e-9);
        ((share - DRUM_RISES[0]) / (DRUM_RISES[1] - DRUM_RISES[0])).clamp(0.0, 1.0)
    }
}
