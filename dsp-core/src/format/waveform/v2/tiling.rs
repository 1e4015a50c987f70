//! How a window is cut up in time and frequency.
//!
//! The spectrum has four zones, up to about 1.4, 4, 10 and 21 kHz. Each is left as it is, which suits tones, or split
//! into blocks of time, which keeps errors under the sounds that mask them. All sources share the choice, because each
//! is predicted from the mix.

use std::ops::Range;

use crate::dsp::blocks::Blocks;
use crate::format::entropy::range::Coder;
use crate::format::waveform::bands::{Band, Bands, Spacing};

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
        self.each_zone(tiling, bands, coefficients, |blocks, bands, values, scratch| {
            scratch.copy_from_slice(values);
            blocks.split(scratch);
            places(bands, values.len()).for_each(|(band, place)| values[band].copy_from_slice(&scratch[place]));
        });
    }

    /// Undoes [`Self::split`].
    pub(crate) fn join(&mut self, tiling: Tiling, bands: &Bands, coefficients: &mut [f32]) {
        self.each_zone(tiling, bands, coefficients, |blocks, bands, values, scratch| {
            places(bands, values.len()).for_each(|(band, place)| scratch[place].copy_from_slice(&values[band]));
            blocks.join(scratch);
            values.copy_from_slice(scratch);
        });
    }

    /// Gives `change` the transform, the bands and the coefficients of each zone that is split and not silent, with as
    /// much room to work in.
    fn each_zone(
        &mut self,
        tiling: Tiling,
        mut bands: &[Band],
        coefficients: &mut [f32],
        change: impl Fn(&mut Blocks, &[Band], &mut [f32], &mut [f32]),
    ) {
        for (index, split) in tiling.splits.into_iter().enumerate() {
            let (zone, own) = (zone(coefficients.len(), index), bands);
            bands = &bands[bands.partition_point(|band| band.range().start < zone.end)..];
            let values = &mut coefficients[zone.clone()];
            if split > 0 && values.iter().any(|&value| value != 0.0) {
                let own = &own[..own.len() - bands.len()];
                change(&mut self.transforms[index][split - 1], own, values, &mut self.scratch[zone]);
            }
        }
    }
}

/// For a zone of some `length` with these `bands`: each band's coefficients in the zone, and where they lie when it is
/// laid out block after block.
fn places(bands: &[Band], length: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let zone_start = length - FIRST_ZONE;
    bands.iter().map(move |band| {
        let (start, width) = (band.range().start - zone_start, band.range().len());
        let place = (usize::from(band.block) * length + band.stretch().start - zone_start) >> band.blocks.ilog2();
        (start..start + width, place..place + width)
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

                let mut joined = original.clone();
                tiler.split(tiling, &bands, &mut joined);
                tiler.join(tiling, &bands, &mut joined);
                assert!(joined.iter().zip(&original).all(|(a, b)| (a - b).abs() < 1e-4));
            }
        }
    }
}
