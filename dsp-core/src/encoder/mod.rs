//! The encoder. It allocates freely; only the decoder has to run in an audio callback.

mod carrier;
pub(crate) mod marker;
mod rate;
pub(crate) mod sidecar;
mod window;

use crate::layout::{Layout, MAX_SOURCES, SAMPLE_RATES};
use crate::payload::label::Label;

/// The shortest song, in hops. Anything less has too few packets to carry its own edges and its names.
const SHORTEST_HOPS: u64 = 4;

/// One source of a song to be encoded.
#[derive(Clone, Debug)]
pub struct Source {
    /// Its name and colour.
    pub label: Label,
    /// Over the whole song and both channels, with full scale at 1. Quiet sources get finer steps.
    pub mean_square: f64,
}

/// What the encoder has to know about a song before it hears it.
#[derive(Clone, Debug)]
pub struct Song {
    /// Anything that is likely to differ between songs. It tells them apart where two are spliced.
    pub id: u16,
    /// In hertz.
    pub sample_rate: u32,
    /// False if both channels of every frame are equal and the file will have one.
    pub stereo: bool,
    /// Its length.
    pub frames: u64,
    /// Of the mix, as for a source.
    pub mean_square: f64,
    /// Whether to transcribe the sources and carry their notes.
    pub notes: bool,
    /// In the order that they are pushed in.
    pub sources: Vec<Source>,
}

/// Why a song cannot be encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsuitable {
    /// The number of sources is outside `1..=MAX_SOURCES`.
    #[error("it has {0} sources, and a mix carries 1 to {MAX_SOURCES}")]
    Sources(usize),
    /// The rate is outside [`SAMPLE_RATES`].
    #[error("its sample rate is {0} Hz, and Inlay codes {low} to {high} Hz", low = SAMPLE_RATES.start(), high = SAMPLE_RATES.end())]
    SampleRate(u32),
    /// There is too little audio to hide anything in.
    #[error("it is too short to carry stems: {frames} frames, where at least {needed} are needed")]
    Short {
        /// The song's length.
        frames: u64,
        /// The shortest length at its rate.
        needed: u64,
    },
    /// There is too much audio to be modelled at once.
    #[error("it is too long for a model; at its sample rate the most is {most_seconds} seconds")]
    Long {
        /// The longest length at its rate.
        most_seconds: u32,
    },
    /// The mix is digital silence, which stays silent.
    #[error("it is silent from start to end, so nothing can be hidden in it")]
    Silent,
    /// The bit rate asked for does not cover the file's framing.
    #[error("that bit rate is too low for it; the least is {least_kbps} kbit/s")]
    Rate {
        /// The lowest rate that would do.
        least_kbps: u32,
    },
}

impl Song {
    /// Whether the song is within the format's limits.
    pub fn check(&self) -> Result<(), Unsuitable> {
        let needed = SHORTEST_HOPS * Self::chunk_frames(self.sample_rate) as u64;
        match self {
            _ if !(1..=MAX_SOURCES).contains(&self.sources.len()) => Err(Unsuitable::Sources(self.sources.len())),
            _ if !SAMPLE_RATES.contains(&self.sample_rate) => Err(Unsuitable::SampleRate(self.sample_rate)),
            _ if self.frames < needed => Err(Unsuitable::Short { frames: self.frames, needed }),
            _ if self.mean_square == 0.0 => Err(Unsuitable::Silent),
            _ => Ok(()),
        }
    }

    /// The frames that an encoder takes at a time at this sample rate.
    pub fn chunk_frames(sample_rate: u32) -> usize {
        Layout::new(sample_rate).hop
    }
}

/// The lowest value from `low` to `high`, to within `tolerance`, for which `holds`; it holds for all higher ones.
pub(crate) fn lowest_where(mut low: f32, mut high: f32, tolerance: f32, mut holds: impl FnMut(f32) -> bool) -> f32 {
    while high - low > tolerance {
        let middle = (low + high) / 2.0;
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
