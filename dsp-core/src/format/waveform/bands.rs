//! The bands that envelopes are sent in. A coefficient is about 11 Hz wide at every sample rate, so one rule serves
//! all.
//!
//! Where the window is split into blocks of time, a stretch of frequency is as many bands, one for each block.

use std::ops::Range;

use arrayvec::ArrayVec;

/// No window has more bands than this.
pub(crate) const MAX_BANDS: usize = 96;

/// How finely the spectrum is divided.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Spacing {
    /// The least coefficients in a band.
    pub(super) narrowest: usize,
    /// Higher up, a stretch is about as wide as its lower edge divided by this.
    pub(super) density: usize,
}

/// Some coefficients in a row, which share an envelope.
#[derive(Clone, Copy, Default)]
pub(crate) struct Band {
    start: u16,
    width: u16,
    /// Which it is of how many blocks.
    pub(crate) block: u8,
    pub(crate) blocks: u8,
}

impl Band {
    pub(crate) fn range(self) -> Range<usize> {
        self.start.into()..usize::from(self.start) + usize::from(self.width)
    }

    /// The stretch of frequency that it shares with its other blocks, in coefficients.
    pub(crate) fn stretch(self) -> Range<usize> {
        let [start, width, block, blocks] =
            [self.start, self.width, self.block.into(), self.blocks.into()].map(usize::from);
        start - block * width..start + (blocks - block) * width
    }
}

/// A window's bands, from coefficient 0 up.
#[derive(Clone, Default)]
pub(crate) struct Bands(ArrayVec<Band, MAX_BANDS>);

impl Bands {
    /// Adds bands from the last one up to the coefficient `end`.
    pub(super) fn extend(&mut self, end: usize, blocks: usize, Spacing { narrowest, density }: Spacing) {
        let mut edge = self.0.last().map_or(0, |band| band.range().end);
        while edge < end {
            let width = (edge / density / blocks / 4 * 4).max(narrowest);
            let is_last = edge + blocks * (width + narrowest) > end;
            let width = if is_last { (end - edge) / blocks } else { width };
            for block in 0..blocks {
                self.0.push(Band { start: edge as u16, width: width as u16, block: block as u8, blocks: blocks as u8 });
                edge += width;
            }
        }
    }

    pub(crate) fn range(&self, band: usize) -> Range<usize> {
        self.0[band].range()
    }
}

impl std::ops::Deref for Bands {
    type Target = [Band];

    fn deref(&self) -> &[Band] {
        &self.0
    }
}
