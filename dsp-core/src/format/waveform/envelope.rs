//! Each source's stereo variance in each band, and how that is sent. Both versions share it.

use super::bands::{Band, Bands, MAX_BANDS};
use super::stereo::{ANGLES, Covariance};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::stems::layout::MAX_SOURCES;

/// Powers are counted in *eighths* of a doubling (0.376 dB), upwards from `2^-64` of full scale squared.
const EIGHTHS_AT_FULL_SCALE: i32 = 512;
pub(super) const MAX_EIGHTHS: i32 = 1023;
/// A band's *level* counts doublings of its variance. At this one the variance is the source's base.
pub(super) const BASE_LEVEL: i32 = 4;
pub(super) const MAX_LEVEL: i32 = 40;

/// A power in eighths, as a number.
pub(crate) fn power(eighths: i32) -> f64 {
    const EIGHTHS: [u32; 8] = [65536, 71468, 77936, 84990, 92682, 101_070, 110_218, 120_194];
    let exponent = (eighths.clamp(0, MAX_EIGHTHS) - EIGHTHS_AT_FULL_SCALE).div_euclid(8) - 16;
    f64::from(EIGHTHS[eighths.rem_euclid(8) as usize]) * f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// A number as a power in eighths, unrounded.
pub(crate) fn eighths(power: f64) -> f32 {
    8.0 * (power.max(1e-30) as f32).log2() + EIGHTHS_AT_FULL_SCALE as f32
}

/// One source in one band.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Cell {
    /// The level along `angle`; 0 means that the source has nothing here.
    pub(super) along: i32,
    pub(super) across: i32,
    pub(super) angle: i32,
}

impl Cell {
    /// What the first band is compared with: nothing, in the centre or in mono's one channel.
    pub(super) fn before_first(stereo: bool) -> Self {
        Self { along: 0, across: 0, angle: if stereo { ANGLES / 4 } else { 0 } }
    }
}

/// One source in one window.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    /// The variance at [`BASE_LEVEL`], in eighths.
    pub(super) base: i32,
    /// Bands from this one up are empty.
    pub(super) top: usize,
    pub(super) cells: [Cell; MAX_BANDS],
}

impl Envelope {
    /// The level of a band along its main direction, or 0 if it is empty.
    pub(super) fn level(&self, band: usize) -> i32 {
        if band < self.top { self.cells[band].along } else { 0 }
    }

    /// The variance of a level, in eighths. Level 0 lies a doubling lower than its place.
    pub(super) fn eighths(&self, level: i32) -> i32 {
        self.base + 8 * (level - BASE_LEVEL - i32::from(level == 0))
    }
}

/// The envelopes of one window.
#[derive(Clone)]
pub(super) struct Envelopes {
    pub(super) stereo: bool,
    pub(super) sources: usize,
    pub(super) bands: Bands,
    /// The source that gets the mix in bands where every source is empty.
    pub(super) fallback: usize,
    pub(super) each: [Envelope; MAX_SOURCES],
}

/// The spacing of the angles that a band may have: the more lopsided it is, the more precision pays.
pub(super) fn angle_spacing(along: i32, across: i32) -> i32 {
    match along - across {
        ..=1 => ANGLES,
        2 => 8,
        3..=4 => 4,
        5..=6 => 2,
        _ => 1,
    }
}

/// The nearest angle with that spacing.
pub(super) fn snap(angle: i32, spacing: i32) -> i32 {
    if spacing == ANGLES { angle } else { (angle + spacing / 2) & -spacing }
}

impl Envelopes {
    pub(super) fn new() -> Self {
        super::stereo::prepare();
        let empty = Envelope { base: 0, top: 0, cells: [Cell::default(); MAX_BANDS] };
        Self { stereo: true, sources: 0, bands: Bands::default(), fallback: 0, each: [empty; MAX_SOURCES] }
    }

    /// Every source is empty from this band up.
    pub(super) fn top(&self) -> usize {
        self.each[..self.sources].iter().map(|envelope| envelope.top).max().unwrap_or(0)
    }

    /// The variance of a source along and across its direction in a band. Both are 0 where it is empty.
    #[inline]
    fn variances(&self, source: usize, band: usize) -> [f64; 2] {
        let envelope = &self.each[source];
        match envelope.level(band) {
            0 => [0.0; 2],
            along if self.stereo => [along, envelope.cells[band].across].map(|level| power(envelope.eighths(level))),
            along => [power(envelope.eighths(along)), 0.0],
        }
    }

    /// A source's covariance in a band, unless it is empty there.
    #[inline]
    pub(super) fn covariance(&self, source: usize, band: usize) -> Option<Covariance> {
        let [along, across] = self.variances(source, band);
        (along > 0.0).then(|| Covariance::from_axes(along, across, self.each[source].cells[band].angle))
    }

    /// The strongest source in a band. It is not sent, and gets what the others leave of the mix.
    pub(super) fn remainder(&self, band: usize) -> usize {
        let strength = |source: usize| self.variances(source, band).iter().sum::<f64>();
        let (mut best, mut most) = (self.fallback, strength(self.fallback));
        for source in 0..self.sources {
            let strength = strength(source);
            if strength > most {
                (best, most) = (source, strength);
            }
        }
        best
    }

    /// Writes or reads. The sources, the channels and the bands are known.
    pub(super) fn code(&mut self, coder: &mut impl Coder) {
        self.fallback = (coder.bits(MAX_SOURCES.ilog2(), self.fallback as u32) as usize).min(self.sources - 1);
        let mut bases = Series::new(12.0);
        let mut last_base = None;
        for envelope in &mut self.each[..self.sources] {
            envelope.top =
                (coder.bits(self.bands.len().ilog2() + 1, envelope.top as u32) as usize).min(self.bands.len());
            if envelope.top == 0 {
                continue;
            }
            envelope.base = match last_base {
                None => coder.bits(MAX_EIGHTHS.count_ones(), envelope.base as u32) as i32,
                Some(last) => bases.near(coder, last, envelope.base).clamp(0, MAX_EIGHTHS),
            };
            last_base = Some(envelope.base);
            code_cells(coder, &self.bands, &mut envelope.cells[..envelope.top], self.stereo);
        }
    }
}

/// The level to expect of the band that follows those with these `cells`. A stretch's first block is like that of the
/// stretch below. A later one is like the block before it, with half the change between the same two blocks below.
#[inline]
pub(super) fn expected_level(bands: &[Band], cells: &[Cell]) -> i32 {
    let (band, Some(last)) = (cells.len(), cells.last()) else { return 0 };
    let (block, blocks) = (usize::from(bands[band].block), bands[band].blocks);
    if block == 0 {
        return cells[band - usize::from(bands[band - 1].blocks)].along;
    }
    let is_alike_below = band > block && bands[band - block - 1].blocks == blocks;
    if !is_alike_below {
        return last.along;
    }
    let below = band - usize::from(blocks);
    (last.along + (cells[below].along - cells[below - 1].along) / 2).max(0)
}

fn code_cells(coder: &mut impl Coder, bands: &[Band], cells: &mut [Cell], stereo: bool) {
    let [mut alongs, mut later_alongs, mut gaps, mut turns] = [2.0, 1.5, 1.5, 1.0].map(Series::new);
    let mut last = Cell::before_first(stereo);
    let mut gap = 3;
    for band in 0..cells.len() {
        let (cell, expected) = (cells[band], expected_level(bands, &cells[..band]));
        let along = match band {
            0 => Series::new(7.0).near(coder, 10, cell.along),
            _ if bands[band].block > 0 => later_alongs.near(coder, expected, cell.along),
            _ => alongs.near(coder, expected, cell.along),
        };
        let along = along.clamp(0, MAX_LEVEL);
        let (mut across, mut angle) = (0, last.angle);
        if stereo && along > 0 {
            across = gaps.near(coder, (along - gap).max(0), cell.across).clamp(0, along);
            gap = if across == 0 { gap.max(along) } else { along - across };
            let spacing = angle_spacing(along, across);
            if spacing < ANGLES {
                let from = snap(angle, spacing);
                let turn = (cell.angle - from + ANGLES / 2).rem_euclid(ANGLES) - ANGLES / 2;
                angle = (from + spacing * (turns.near(coder, 0, turn / spacing) % ANGLES)).rem_euclid(ANGLES);
            }
        }
        last = Cell { along, across, angle };
        cells[band] = last;
    }
}
