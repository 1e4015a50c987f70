//! How a window is cut up in time and frequency.
//!
//! The spectrum has four zones, up to about 1.4, 4, 10 and 21 kHz. Each is left as it is, which suits tones, or split
//! into blocks of time, which keeps errors under the sounds that mask them. All sources share the choice, because each
//! is predicted from the mix.

use std::ops::Range;

use crate::dsp::blocks::Blocks;
use crate::format::entropy::range::Coder;
use crate::format::waveform::bands::{Bands, Spacing};

const ZONES: usize = 4;
/// A zone has 1, 2, 4 or 8 blocks: two to the power of its *split*, which is less than this.
const SPLITS: usize = 4;
pub(crate) const MOST_BLOCKS: usize = 1 << (SPLITS - 1);
/// The coefficients in the lowest zone. Each later one is twice as wide.
const FIRST_ZONE: usize = 128;
const RESOLUTIONS: usize = 4;

/// By resolution, then by split.
const DENSITIES: [[usize; SPLITS]; RESOLUTIONS] = [[8, 6, 7, 3], [5, 4, 3, 2], [3, 2, 2, 1], [2, 1, 1, 1]];
/// By resolution.
const NARROWEST: [usize; RESOLUTIONS] = [12, 12, 12, 16];
/// The bands above the zones, which are never split.
const ABOVE: Spacing = Spacing { narrowest: 128, density: 4 };

/// The coefficients of a zone. A hop that is too short for all of it has none of it.
fn zone(hop: usize, zone: usize) -> Range<usize> {
    let [start, end] = [zone, zone + 1].map(|zone| (FIRST_ZONE << zone) - FIRST_ZONE);
    if end <= hop { start..end } else { start..start }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Tiling {
    /// How wide the bands are, from 0, the finest, to 3.
    pub(crate) resolution: usize,
    /// By zone.
    pub(crate) splits: [usize; ZONES],
}

impl Tiling {
    pub(crate) fn bands(self, hop: usize) -> Bands {
        let mut bands = Bands::default();
        for (index, split) in self.splits.into_iter().enumerate() {
            let spacing = Spacing { narrowest: NARROWEST[self.resolution], density: DENSITIES[self.resolution][split] };
            bands.extend(zone(hop, index).end, 1 << split, spacing);
        }
        bands.extend(hop, 1, ABOVE);
        bands
    }

    pub(super) fn code(&mut self, coder: &mut impl Coder) {
        self.resolution = coder.bits(RESOLUTIONS.ilog2(), self.resolution as u32) as usize;
        self.splits = self.splits.map(|split| coder.bits(SPLITS.ilog2(), split as u32) as usize);
    }
}

/// Changes a channel's coefficients between the MDCT's order and that of a tiling's bands.
pub(crate) struct Tiler {
    /// Indexed `[zone][split - 1]`.
    transforms: [[Blocks; SPLITS - 1]; ZONES],
    /// Each split zone, block after block.
    scratch: Vec<f32>,
}

impl Tiler {
    pub(crate) fn new(hop: usize) -> Self {
        let transforms = |index: usize| std::array::from_fn(|split| Blocks::new(FIRST_ZONE << index, 2 << split));
        Self { transforms: std::array::from_fn(transforms), scratch: vec![0.0; hop] }
    }

    /// `bands` are those of the `tiling`.
    pub(crate) fn split(&mut self, tiling: Tiling, bands: &Bands, coefficients: &mut [f32]) {
        self.scratch.copy_from_slice(coefficients);
        self.transform(tiling, Blocks::split);
        places(bands).for_each(|(band, place)| coefficients[band].copy_from_slice(&self.scratch[place]));
    }

    /// Undoes [`Self::split`], and adds the result to `sum`.
    pub(crate) fn join(&mut self, tiling: Tiling, bands: &Bands, tiled: &[f32], sum: &mut [f32]) {
        places(bands).for_each(|(band, place)| self.scratch[place].copy_from_slice(&tiled[band]));
        self.transform(tiling, Blocks::join);
        sum.iter_mut().zip(&self.scratch).for_each(|(sum, value)| *sum += value);
    }

    fn transform(&mut self, tiling: Tiling, way: impl Fn(&mut Blocks, &mut [f32])) {
        let hop = self.scratch.len();
        for (index, split) in
            tiling.splits.into_iter().enumerate().filter(|&(index, split)| split > 0 && !zone(hop, index).is_empty())
        {
            way(&mut self.transforms[index][split - 1], &mut self.scratch[zone(hop, index)]);
        }
    }
}

/// Each band's coefficients, and where they lie when its zone is laid out block after block.
fn places(bands: &Bands) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    bands.iter().map(|band| {
        let (range, stretch) = (band.range(), band.stretch());
        let zone_length = 1 << (range.start + FIRST_ZONE).ilog2();
        let zone_start = zone_length - FIRST_ZONE;
        let start = zone_start
            + (usize::from(band.block) * zone_length + stretch.start - zone_start) / usize::from(band.blocks);
        (range.clone(), start..start + range.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stems::layout::{MAX_HOP, MIN_HOP};
    use crate::testing::noise;

    #[test]
    fn every_tiling_covers_the_window_in_fours_and_can_be_undone() {
        for hop in [MIN_HOP, MAX_HOP] {
            let (mut tiler, original) = (Tiler::new(hop), noise(hop, 1.0, 1));
            for code in 0..RESOLUTIONS << (2 * ZONES) {
                let splits = std::array::from_fn(|zone| code >> (2 * zone) & 3);
                let tiling = Tiling { resolution: code >> (2 * ZONES), splits };
                let bands = tiling.bands(hop);
                assert!(bands.iter().flat_map(|band| band.range()).eq(0..hop));
                assert!(bands.iter().all(|band| band.range().len() % 4 == 0));

                let (mut tiled, mut joined) = (original.clone(), vec![0.0; hop]);
                tiler.split(tiling, &bands, &mut tiled);
                tiler.join(tiling, &bands, &tiled, &mut joined);
                assert!(joined.iter().zip(&original).all(|(a, b)| (a - b).abs() < 1e-4));
            }
        }
    }
}
