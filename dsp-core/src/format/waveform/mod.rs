//! Everything in a source that its partials leave out, coded in the MDCT domain given the mix.
//!
//! [`envelope`] sends each source's stereo variance in each of the [`bands`]. From those, and from what [`v1`] or [`v2`]
//! adds, comes a [`plan`]: how to predict each source from the mix, and how uncertain that prediction is.
//! [`corrections`] sends the prediction's error, rounded on a [`trellis`]. The strongest source in a band is never
//! sent: it is what the others leave, so the sources add up to the mix.
//!
//! The rest of the crate uses a [`WaveformReader`], which reads every version, or a [`WaveformWriter`], which writes the
//! latest.

mod bands;
mod corrections;
mod envelope;
mod plan;
mod stereo;
mod trellis;
mod v1;
mod v2;

pub(crate) use self::bands::{Band, Bands, MAX_BANDS};
use self::corrections::Corrector;
use self::envelope::Envelopes;
pub(crate) use self::envelope::{eighths, power};
use self::plan::Plan;
use self::v2::side::Side;
pub(crate) use self::v2::tiling::{MOST_BLOCKS, Tiler, Tiling};
pub(crate) use self::v2::wish::{Measured, Wish};
pub(crate) use self::v2::writer::WaveformWriter;
use super::entropy::range::Reader;
use super::version::Coding;
use crate::dsp::frame::Planes;

/// The coding that a [`WaveformWriter`] writes.
pub(crate) const WRITTEN: Coding = Coding::V2;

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
    hop: usize,
    envelopes: Envelopes,
    side: Side,
    plan: Plan,
    corrector: Corrector,
    tiler: Tiler,
}

impl WaveformReader {
    pub(crate) fn new(hop: usize) -> Self {
        Self {
            hop,
            envelopes: Envelopes::new(),
            side: Side::new(),
            plan: Plan::new(),
            corrector: Corrector::new(hop),
            tiler: Tiler::new(hop),
        }
    }

    /// Shares the coefficients of `mix` out among `sources` as `bytes` say. `mix` is spoilt.
    pub(crate) fn read(
        &mut self,
        bytes: &[u8],
        coding: Coding,
        context: Context,
        mix: &mut Planes,
        sources: &mut [Planes],
    ) {
        let Self { hop, envelopes, side, plan, corrector, tiler } = self;
        let mut reader = Reader::new(bytes);
        sources.iter_mut().flatten().for_each(|channel| channel.fill(0.0));
        (envelopes.sources, envelopes.stereo) = (context.sources, context.stereo);
        match coding {
            Coding::V1 => {
                v1::read_plan(&mut reader, *hop, envelopes, plan);
                corrector.read(&mut reader, &envelopes.bands, plan, context.index, mix, sources);
            }
            Coding::V2 => {
                side.code(&mut reader, *hop, envelopes);
                v2::planning::derive(envelopes, side, plan);
                let (bands, channels) = (&envelopes.bands, 1 + usize::from(context.stereo));
                mix[..channels].iter_mut().for_each(|channel| tiler.split(side.tiling, bands, channel));
                corrector.read(&mut reader, bands, plan, context.index, mix, sources);
                for channel in sources.iter_mut().flat_map(|source| &mut source[..channels]) {
                    tiler.join(side.tiling, bands, channel);
                }
            }
        }
    }
}
