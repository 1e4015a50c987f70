//! The part of the song that the waveform shows.

use std::ops::Range;

const NARROWEST_SECONDS: f64 = 1.0;

/// In seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Zoom {
    pub(crate) start: f64,
    pub(crate) span: f64,
    whole: f64,
}

impl Zoom {
    pub(super) fn whole(seconds: f64) -> Self {
        Self { start: 0.0, span: seconds.max(1e-3), whole: seconds.max(1e-3) }
    }

    pub(crate) fn shown(self) -> Range<f64> {
        self.start..self.start + self.span
    }

    pub(crate) fn starting_at(self, start: f64) -> Self {
        Self { start: start.min(self.whole - self.span).max(0.0), ..self }
    }

    /// Closer by a factor, with the time `around` staying where it is.
    pub(crate) fn closer(self, factor: f64, around: f64) -> Self {
        let span = (self.span / factor).max(NARROWEST_SECONDS).min(self.whole);
        Self { span, ..self }.starting_at(around - (around - self.start) * span / self.span)
    }

    /// Turns the page if this time is not on it.
    pub(super) fn showing(self, seconds: f64) -> Self {
        if self.shown().contains(&seconds) { self } else { self.starting_at(seconds - 0.05 * self.span) }
    }
}
