//! The bands that envelopes are sent in. A coefficient is about 11 Hz wide at every sample rate, so one rule serves
//! all.

use std::ops::Range;

use arrayvec::ArrayVec;

/// No resolution has more bands than this.
pub(crate) const MAX_BANDS: usize = 96;
/// Resolutions run from 0, the finest, to one less than this.
pub(crate) const RESOLUTIONS: u32 = 4;

/// The edges of the bands, from 0 to `hop`.
#[derive(Clone, Default)]
pub(crate) struct Bands(ArrayVec<u16, { MAX_BANDS + 1 }>);

impl Bands {
    pub(crate) fn new(hop: usize, resolution: u32) -> Self {
        // The narrowest band, and the number of bands to an octave or so higher up.
        let (narrowest, density) = [(12, 8), (12, 5), (8, 3), (16, 2)][resolution as usize];
        let mut edges = ArrayVec::from_iter([0]);
        let mut edge = 0;
        while edge < hop {
            edge += (edge / density / 4 * 4).max(narrowest);
            edge = if edge + narrowest > hop || edges.remaining_capacity() == 1 { hop } else { edge };
            edges.push(edge as u16);
        }
        Self(edges)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len() - 1
    }

    pub(crate) fn range(&self, band: usize) -> Range<usize> {
        self.0[band].into()..self.0[band + 1].into()
    }
}
