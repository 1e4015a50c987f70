//! Each source's step size and its stereo variance in each band, and how they are sent.

use super::bands::{Bands, MAX_BANDS, RESOLUTIONS};
use super::stereo::{ANGLES, Covariance};
use crate::dsp::frame::Planes;
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::stems::layout::MAX_SOURCES;

/// Powers are counted in *eighths* of a doubling (0.376 dB), upwards from `2^-64` of full scale squared.
pub(crate) const EIGHTHS_AT_FULL_SCALE: i32 = 512;
/// The level at which a band's variance equals the source's squared step. Levels are a doubling apart.
const LEVEL_OF_STEP: i32 = 4;
const MAX_LEVEL: i32 = 40;
const CENTRE: i32 = ANGLES / 4;

/// A power in eighths, as a number.
pub(crate) fn power(eighths: i32) -> f64 {
    const EIGHTHS: [u32; 8] = [65536, 71468, 77936, 84990, 92682, 101_070, 110_218, 120_194];
    let exponent = (eighths.clamp(0, 1023) - EIGHTHS_AT_FULL_SCALE).div_euclid(8) - 16;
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
    along: i32,
    across: i32,
    angle: i32,
}

/// One source in one window.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    /// The squared step of the source's weakest bands, in eighths.
    base: i32,
    /// Bands from this one up are empty.
    top: usize,
    cells: [Cell; MAX_BANDS],
}

/// All that one window says before its corrections.
#[derive(Clone)]
pub(crate) struct Envelopes {
    hop: usize,
    pub(super) stereo: bool,
    pub(super) sources: usize,
    resolution: u32,
    pub(crate) bands: Bands,
    /// The squared step grows by this many sixteenths of each rise in a band's level, so that weak bands get finer
    /// steps, as the ear wants.
    shaping: i32,
    /// The source that gets the mix in bands where every source is empty.
    pub(super) fallback: usize,
    each: [Envelope; MAX_SOURCES],
}

/// What the encoder measures of one source before it knows the step.
pub(crate) struct Measured(Vec<Covariance>);

impl Measured {
    pub(crate) fn new(bands: &Bands, [left, right]: &Planes) -> Self {
        Self(
            (0..bands.len())
                .map(|band| Covariance::measure(&left[bands.range(band)], &right[bands.range(band)]))
                .collect(),
        )
    }
}

/// The spacing of the angles that a band may have: the more lopsided it is, the more precision pays.
fn angle_spacing(along: i32, across: i32) -> i32 {
    match along - across {
        ..=1 => ANGLES,
        2 => 8,
        3..=4 => 4,
        5..=6 => 2,
        _ => 1,
    }
}

impl Envelopes {
    pub(crate) fn new(hop: usize) -> Self {
        super::stereo::prepare();
        let empty = Envelope { base: 0, top: 0, cells: [Cell::default(); MAX_BANDS] };
        Self {
            hop,
            stereo: true,
            sources: 0,
            resolution: 0,
            bands: Bands::new(hop, 0),
            shaping: 0,
            fallback: 0,
            each: [empty; MAX_SOURCES],
        }
    }

    /// Says what kind of song the next window is from.
    pub(crate) fn set_song(&mut self, sources: usize, stereo: bool) {
        (self.sources, self.stereo) = (sources, stereo);
    }

    pub(crate) fn set_style(&mut self, resolution: u32, shaping: i32) {
        if resolution != self.resolution {
            self.bands = Bands::new(self.hop, resolution);
        }
        (self.resolution, self.shaping) = (resolution, shaping);
    }

    /// The covariance of a source in a band, and its strength for choosing the strongest, unless it is empty there.
    pub(super) fn covariance(&self, source: usize, band: usize) -> Option<(Covariance, f64)> {
        let envelope = &self.each[source];
        let cell = envelope.cells[band];
        let variance = |level: i32| power(envelope.base + 8 * (level - LEVEL_OF_STEP - i32::from(level == 0)));
        (band < envelope.top && cell.along > 0).then(|| {
            let along = variance(cell.along);
            let across = if self.stereo { variance(cell.across) } else { 0.0 };
            (Covariance::from_axes(along, across, cell.angle), along + across)
        })
    }

    /// The squared step of a source in a band, in eighths.
    pub(crate) fn squared_step(&self, source: usize, band: usize) -> i32 {
        let envelope = &self.each[source];
        let level = if band < envelope.top { envelope.cells[band].along } else { 0 };
        envelope.base + self.shaping * (level - LEVEL_OF_STEP).max(0) / 2
    }

    /// Quantises measured sources for the given squared steps, in eighths. Returns about how many bits that takes.
    pub(crate) fn quantise(&mut self, measured: &[Measured], bases: &[i32], fallback: usize) -> f32 {
        self.fallback = fallback;
        let mut bits = 8.0;
        for ((envelope, measured), &base) in self.each.iter_mut().zip(measured).zip(bases) {
            envelope.base = base.clamp(0, 1023);
            envelope.top = 0;
            let mut last = Cell { angle: if self.stereo { CENTRE } else { 0 }, ..Cell::default() };
            for (band, covariance) in measured.0.iter().enumerate() {
                let cell = quantise_cell(*covariance, envelope.base, last, self.stereo);
                envelope.cells[band] = cell;
                last = if cell.along > 0 { cell } else { Cell { along: 0, ..last } };
                if cell.along > 0 {
                    envelope.top = band + 1;
                    bits += if self.stereo { 5.0 } else { 2.5 };
                }
            }
            bits += if envelope.top > 0 { 17.0 } else { 7.0 };
        }
        bits
    }

    /// Writes or reads. [`Self::set_song`] has been called.
    pub(crate) fn code(&mut self, coder: &mut impl Coder) {
        let resolution = coder.bits(RESOLUTIONS.ilog2(), self.resolution);
        let shaping = coder.bits(3, self.shaping as u32) as i32;
        self.set_style(resolution, shaping);
        self.fallback = (coder.bits(3, self.fallback as u32) as usize).min(self.sources - 1);
        let mut bases = Series::new(12.0);
        let mut last_base = None;
        for envelope in &mut self.each[..self.sources] {
            envelope.top =
                (coder.bits(self.bands.len().ilog2() + 1, envelope.top as u32) as usize).min(self.bands.len());
            if envelope.top == 0 {
                continue;
            }
            envelope.base = match last_base {
                None => coder.bits(10, envelope.base as u32) as i32,
                Some(last) => bases.near(coder, last, envelope.base).clamp(0, 1023),
            };
            last_base = Some(envelope.base);
            code_cells(coder, &mut envelope.cells[..envelope.top], self.stereo);
        }
    }
}

/// Rounds towards what the previous band predicts, which costs little accuracy and saves bits.
fn quantise_cell(covariance: Covariance, base: i32, last: Cell, stereo: bool) -> Cell {
    const LEAN: f32 = 0.2;
    let level = |variance: f64| (eighths(variance) - base as f32) / 8.0 + LEVEL_OF_STEP as f32;
    let round = |value: f32, expected: i32| (value - LEAN * (value - expected as f32).signum()).round() as i32;
    let levels = |[along, across]: [f64; 2]| {
        let along = round(level(along), last.along).clamp(0, MAX_LEVEL);
        (
            along,
            if stereo { round(level(across), along - (last.along - last.across).max(0)).clamp(0, along) } else { 0 },
        )
    };
    let (along, across) = levels(covariance.principal().0);
    if along == 0 || !stereo {
        return Cell { along, across, angle: last.angle };
    }
    // The angle's precision follows from the levels, and the levels are measured along the rounded angle.
    let spacing = angle_spacing(along, across);
    let turn =
        (covariance.angle() - last.angle as f32 + 1.5 * ANGLES as f32).rem_euclid(ANGLES as f32) - 0.5 * ANGLES as f32;
    let angle = snap(last.angle, spacing)
        + spacing * round((turn + (last.angle - snap(last.angle, spacing)) as f32) / spacing as f32, 0);
    let (along, across) = levels(covariance.on_axes(angle));
    let spacing = angle_spacing(along, across);
    Cell { along, across, angle: if spacing == ANGLES { last.angle } else { snap(angle, spacing).rem_euclid(ANGLES) } }
}

fn snap(angle: i32, spacing: i32) -> i32 {
    if spacing == ANGLES { angle } else { (angle + spacing / 2).div_euclid(spacing) * spacing }
}

fn code_cells(coder: &mut impl Coder, cells: &mut [Cell], stereo: bool) {
    let [mut alongs, mut gaps, mut turns] = [2.0, 1.5, 1.0].map(Series::new);
    let mut last = Cell { along: 0, across: 0, angle: if stereo { CENTRE } else { 0 } };
    let mut gap = 3;
    for (band, cell) in cells.iter_mut().enumerate() {
        let along = match band {
            0 => Series::new(7.0).near(coder, 10, cell.along),
            _ => alongs.near(coder, last.along, cell.along),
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
        *cell = last;
    }
}
