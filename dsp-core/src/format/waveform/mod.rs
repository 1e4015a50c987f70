//! Everything in a source that its partials leave out, coded in the MDCT domain given the mix.
//!
//! [`envelope`] sends each source's stereo variance in each band. From those, [`plan`] works out how to predict each
//! source from the mix and how uncertain that prediction is, and [`corrections`] sends the prediction's error,
//! rounded on a [`trellis`].
//! The strongest source in a band is never sent: it is what the others leave, so the sources add up to the mix.

mod bands;
mod corrections;
mod envelope;
mod plan;
mod stereo;
mod trellis;

pub(crate) use self::bands::Bands;
pub(crate) use self::corrections::Corrector;
pub(crate) use self::envelope::{Envelopes, Measured, eighths, power};
pub(crate) use self::plan::Plan;
use super::entropy::range::Reader;
use super::version::Coding;
use crate::dsp::frame::Planes;

/// The coding that the encoder writes.
pub(crate) const WRITTEN: Coding = Coding::V1;

/// What a window's packets say about it, outside its waveform data.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    /// Which window of the song it is.
    pub(crate) index: u64,
    pub(crate) sources: usize,
    pub(crate) stereo: bool,
}

/// Reads waveform data of any version, without allocating.
pub(crate) struct WaveformReader {
    envelopes: Envelopes,
    plan: Plan,
    corrector: Corrector,
}

impl WaveformReader {
    pub(crate) fn new(hop: usize) -> Self {
        Self { envelopes: Envelopes::new(hop), plan: Plan::new(), corrector: Corrector::new(hop) }
    }

    /// Shares the coefficients of `mix` out as `bytes` say, adding each source's part to `sources`. `mix` is spoilt.
    pub(crate) fn read(
        &mut self,
        bytes: &[u8],
        coding: Coding,
        context: Context,
        mix: &mut Planes,
        sources: &mut [Planes],
    ) {
        let mut reader = Reader::new(bytes);
        self.envelopes.set_song(context.sources, context.stereo);
        match coding {
            Coding::V1 => {
                self.envelopes.code(&mut reader);
                self.plan.derive(&self.envelopes);
            }
        }
        self.corrector.code(&mut reader, (&self.envelopes, &self.plan), mix, None, sources);
    }
}
