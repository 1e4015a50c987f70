//! What a window says besides its envelopes and its corrections: the noise in the mix, and each band's step.

use super::tiling::Tiling;
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::format::waveform::bands::{Band, MAX_BANDS};
use crate::format::waveform::envelope::{Envelope, Envelopes};
use crate::stems::layout::MAX_SOURCES;

/// The mix's noise is sent in units of this many eighths: 6 dB.
pub(super) const NOISE_UNIT: i32 = 16;
pub(super) const MAX_NOISE: i32 = 63;
/// At this *depth* a band's squared step equals its variance. Each depth more halves the squared step.
pub(super) const UNIT_DEPTH: i32 = 3;
pub(super) const MAX_DEPTH: i32 = 36;
/// A slope is in this many parts of one.
pub(super) const STEEPEST: i32 = 3;
pub(super) const FULL_FILL: i32 = 3;

/// How finely one source is coded.
#[derive(Clone, Copy)]
pub(super) struct Depths {
    /// How far the depth follows the level from band to band. At 0 the bands have the same signal-to-noise ratio, and
    /// at [`STEEPEST`] the same step.
    pub(super) slope: i32,
    /// How much of its missing amplitude is filled with noise, up to [`FULL_FILL`].
    pub(super) fill: i32,
    /// By band. At 0 no corrections are sent.
    pub(super) bands: [i32; MAX_BANDS],
}

/// Guesses each depth of a source from the last one that was sent.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    level: i32,
    depth: i32,
}

impl Guess {
    /// After a band with this level and depth.
    pub(super) fn after(level: i32, depth: i32) -> Self {
        Self { level, depth }
    }

    pub(super) fn depth(self, level: i32, slope: i32) -> i32 {
        let rise = (slope * (level - self.level) + STEEPEST / 2).div_euclid(STEEPEST);
        if self.depth == 0 { 0 } else { (self.depth + rise).clamp(0, MAX_DEPTH) }
    }
}

pub(crate) struct Side {
    pub(crate) tiling: Tiling,
    /// By band: the variance of what the mix has besides its sources, such as the mark or a lossy coder's error.
    pub(super) noise: [i32; MAX_BANDS],
    pub(super) depths: [Depths; MAX_SOURCES],
}

/// The bands in which a source has a depth: it is neither empty nor the remainder.
pub(super) fn with_depth(source: usize, envelope: &Envelope, remainders: &[usize]) -> impl Iterator<Item = usize> {
    (0..envelope.top).filter(move |&band| envelope.level(band) > 0 && remainders[band] != source)
}

impl Side {
    pub(crate) fn new() -> Self {
        let depths = Depths { slope: 0, fill: 0, bands: [0; MAX_BANDS] };
        Self { tiling: Tiling::default(), noise: [0; MAX_BANDS], depths: [depths; MAX_SOURCES] }
    }

    /// Writes or reads all that comes before the corrections.
    pub(in crate::format::waveform) fn code(&mut self, coder: &mut impl Coder, hop: usize, envelopes: &mut Envelopes) {
        self.tiling.code(coder);
        envelopes.bands = self.tiling.bands(hop);
        envelopes.code(coder);

        let (each, top) = (&envelopes.each[..envelopes.sources], envelopes.top());
        code_noise(coder, &envelopes.bands, &mut self.noise[..top]);
        let remainders: [usize; MAX_BANDS] =
            std::array::from_fn(|band| if band < top { envelopes.remainder(band) } else { envelopes.fallback });
        for (source, (envelope, depths)) in each.iter().zip(&mut self.depths).enumerate() {
            depths.code(coder, envelope, with_depth(source, envelope, &remainders));
        }
    }
}

/// The blocks of a stretch share one figure.
fn code_noise(coder: &mut impl Coder, bands: &[Band], noise: &mut [i32]) {
    let mut changes = Series::new(0.5);
    let mut last = None;
    for (noise, band) in noise.iter_mut().zip(bands) {
        *noise = match last {
            None => coder.bits(MAX_NOISE.count_ones(), *noise as u32) as i32,
            Some(last) if band.block > 0 => last,
            Some(last) => changes.near(coder, last, *noise).clamp(0, MAX_NOISE),
        };
        last = Some(*noise);
    }
}

impl Depths {
    fn code(&mut self, coder: &mut impl Coder, envelope: &Envelope, bands: impl Iterator<Item = usize>) {
        // A band without corrections is mostly followed by another, so those have a series of their own.
        let [mut after_sent, mut after_unsent] = [1.0, 0.3].map(Series::new);
        let mut last: Option<Guess> = None;
        for band in bands {
            let (level, depth) = (envelope.level(band), self.bands[band]);
            let depth = match last {
                None => {
                    self.slope = coder.bits(STEEPEST.count_ones(), self.slope as u32) as i32;
                    self.fill = coder.bits(FULL_FILL.count_ones(), self.fill as u32) as i32;
                    Series::new(4.0).count(coder, depth as usize) as i32
                }
                Some(Guess { depth: 0, .. }) => after_unsent.count(coder, depth as usize) as i32,
                Some(guess) => after_sent.near(coder, guess.depth(level, self.slope), depth),
            };
            self.bands[band] = depth.clamp(0, MAX_DEPTH);
            last = Some(Guess::after(level, self.bands[band]));
        }
    }
}
