//! Levels by pitch, in thirds of a semitone, under a long window that parts notes and a short one that parts attacks.

use crate::analyse::slider::Amplitudes;
use crate::dsp::frame::Frame;
use crate::dsp::{Semitones, hertz_of};

pub(super) const STEPS_PER_SECOND: usize = 80;
pub(super) const BINS: usize = 432;
/// The bins from a fundamental to its next two harmonics.
pub(super) const OCTAVE: usize = 36;
pub(super) const TWELFTH: usize = 57;
/// The key of the first bin. It lies far under any note, so that every note has its subharmonics.
const LOWEST_BIN_KEY: i32 = -6;
const TOP_HERTZ: f32 = 7600.0;
const WINDOW_SECONDS: [f32; 2] = [0.128, 0.04];
const SILENT_DB: f32 = -140.0;

/// One step's decibels: by window, the long one first, and by bin.
pub(super) type Levels = [[f32; BINS]; 2];

pub(super) const SILENCE: Levels = [[SILENT_DB; BINS]; 2];

pub(super) fn bin_of(key: u8) -> usize {
    3 * (i32::from(key) - LOWEST_BIN_KEY) as usize
}

pub(super) struct Pitchgram {
    windows: [Amplitudes; 2],
    /// Each bin's middle at A440, as far as the top.
    hertz: Vec<f32>,
}

impl Pitchgram {
    pub(super) fn new(sample_rate: u32) -> Self {
        let hertz = (0..BINS).map(|bin| hertz_of(LOWEST_BIN_KEY as f32 + bin as f32 / 3.0));
        Self {
            windows: WINDOW_SECONDS.map(|seconds| Amplitudes::new(sample_rate, seconds, 1.9, 1.05 * TOP_HERTZ)),
            hertz: hertz.take_while(|&hertz| hertz < TOP_HERTZ).collect(),
        }
    }

    /// The frames that a step needs.
    pub(super) fn length(&self) -> usize {
        self.windows[0].length()
    }

    pub(super) fn analyse(&mut self, frames: &[Frame], tuning: Semitones) -> Levels {
        let mut levels = SILENCE;
        let half_width = Semitones(1.0 / 6.0).ratio() as f32;
        for (window, levels) in self.windows.iter_mut().zip(&mut levels) {
            window.analyse(frames);
            let scale = tuning.ratio() as f32 / window.bin_hertz;
            for (level, hertz) in levels.iter_mut().zip(&self.hertz) {
                let centre = hertz * scale;
                let Some(&[below, above, ..]) = window.bins.get(centre as usize..) else { break };
                // A low bin lies between two of the transform's, and a high one holds several.
                let between = below + centre.fract() * (above - below);
                let inside = window.bins.get((centre / half_width) as usize + 1..=(centre * half_width) as usize);
                let amplitude = inside.into_iter().flatten().fold(between, |most, &bin| most.max(bin));
                if amplitude > 1e-7 {
                    *level = 20.0 * amplitude.log10();
                }
            }
        }
        levels
    }
}
