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
use self::corrections::{Corrector, give_leftovers};
use self::envelope::Envelopes;
pub(crate) use self::envelope::{eighths, power};
use self::plan::Plan;
use self::v2::side::Side;
pub(crate) use self::v2::tiling::{MOST_BLOCKS, Tiler, Tiling};
pub(crate) use self::v2::wish::{Measured, Wish};
pub(crate) use self::v2::writer::WaveformWriter;
use super::entropy::range::{Bookmark, Reader};
use super::version::Coding;
use crate::dsp::frame::Planes;
use crate::dsp::simd::vectorised;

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
///
/// A window is read in steps, which may be spread over time: [`Self::begin`], [`Self::read_sources`] any number of
/// times, and [`Self::finish`]. All are given the same bytes, mix and sources.
pub(crate) struct WaveformReader {
    hop: usize,
    envelopes: Envelopes,
    side: Side,
    plan: Plan,
    corrector: Corrector,
    tiler: Tiler,
    /// The window in hand: its index, how its bands are cut if they are, and how far it has been read.
    window: u64,
    tiling: Option<Tiling>,
    bookmark: Bookmark,
    sources_read: usize,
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
            window: 0,
            tiling: None,
            bookmark: Bookmark::default(),
            sources_read: 0,
        }
    }

    /// Reads the plan by which the coefficients of `mix` are to be shared out. `mix` is spoilt.
    pub(crate) fn begin(&mut self, bytes: &[u8], coding: Coding, context: Context, mix: &mut Planes) {
        let Self { hop, envelopes, side, plan, tiler, .. } = self;
        let mut reader = Reader::new(bytes);
        (envelopes.sources, envelopes.stereo) = (context.sources, context.stereo);
        self.tiling = match coding {
            Coding::V1 => {
                v1::read_plan(&mut reader, *hop, envelopes, plan);
                None
            }
            Coding::V2 => {
                side.code(&mut reader, *hop, envelopes);
                v2::planning::derive(envelopes, side, plan);
                let channels = 1 + usize::from(context.stereo);
                mix[..channels].iter_mut().for_each(|channel| tiler.split(side.tiling, &envelopes.bands, channel));
                Some(side.tiling)
            }
        };
        (self.window, self.bookmark, self.sources_read) = (context.index, reader.bookmark(), 0);
    }

    /// Gives their own parts of the `mix` to those among the first `sources` that have not had them yet.
    pub(crate) fn read_sources(&mut self, bytes: &[u8], mix: &mut Planes, sources: &mut [Planes]) {
        let mut reader = Reader::resume(bytes, self.bookmark);
        sources.iter_mut().skip(self.sources_read).flatten().for_each(|channel| channel.fill(0.0));
        let unread = sources.iter_mut().enumerate().skip(self.sources_read);
        self.corrector.read(&mut reader, &self.envelopes.bands, &self.plan, self.window, mix, unread);
        (self.bookmark, self.sources_read) = (reader.bookmark(), self.sources_read.max(sources.len()));
    }

    /// Shares the rest of the `mix` out among all the `sources`.
    pub(crate) fn finish(&mut self, bytes: &[u8], mix: &mut Planes, sources: &mut [Planes]) {
        self.read_sources(bytes, mix, sources);
        let (bands, channels) = (&self.envelopes.bands, 1 + usize::from(self.envelopes.stereo));
        vectorised!(give_leftovers(bands, &self.plan, mix, sources));
        if let Some(tiling) = self.tiling {
            for channel in sources.iter_mut().flat_map(|source| &mut source[..channels]) {
                self.tiler.join(tiling, bands, channel);
            }
        }
    }
}
