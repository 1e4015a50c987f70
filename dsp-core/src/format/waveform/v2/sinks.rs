//! Where each source's error ends up. The sources add up to the mix, so an error in one is also an error in others.
//!
//! Left alone, all of them would land in the remainder source. The encoder shares them out instead: it aims each source
//! a little off its truth, against the errors of the sources before it, by as much as that source can bear.

use super::planning::heirs;
use super::wish::Wish;
use crate::format::waveform::bands::MAX_BANDS;
use crate::format::waveform::envelope::Envelopes;
use crate::stems::layout::MAX_SOURCES;

/// However coarse its step, a source bears no more error than this many times its variance.
const MOST_BORNE: f32 = 2.0;

/// Each field is indexed by band, or by source and then band.
pub(super) struct Sinks {
    pub(super) remainders: [usize; MAX_BANDS],
    /// The weight of the sources that get what is left of the mix.
    pub(super) weights: [f32; MAX_BANDS],
    /// The weight of all the sources that will share a source's error.
    pub(super) later_weights: [[f32; MAX_BANDS]; MAX_SOURCES],
    /// The share of the earlier sources' errors that a source takes on.
    pub(super) shares: [[f32; MAX_BANDS]; MAX_SOURCES],
}

impl Sinks {
    pub(super) fn new() -> Self {
        let zeros = [[0.0; MAX_BANDS]; MAX_SOURCES];
        Self { remainders: [0; MAX_BANDS], weights: [0.0; MAX_BANDS], later_weights: zeros, shares: zeros }
    }

    pub(super) fn find(&mut self, wishes: &[Wish<'_>], envelopes: &Envelopes) {
        for band in 0..envelopes.bands.len() {
            let remainder = envelopes.remainder(band);
            let channels = wishes.iter().map(|wish| wish.measured[band].covariance.channels());
            let heirs = heirs(channels, remainder, envelopes.stereo);
            self.remainders[band] = remainder;
            self.weights[band] = heirs.iter().map(|&heir| wishes[heir].weights[band] / 2.0).sum();

            // What sources can bear adds up, and is one over their weight.
            let mut later_weight = self.weights[band];
            for (source, wish) in wishes.iter().enumerate().rev().filter(|&(source, _)| source != remainder) {
                let own_weight = wish.weights[band] + 1.0 / (MOST_BORNE * wish.measured[band].variance + 1e-30);
                let share = later_weight / (later_weight + own_weight);
                (self.later_weights[source][band], self.shares[source][band]) = (later_weight, share);
                later_weight *= 1.0 - share;
            }
        }
    }
}
