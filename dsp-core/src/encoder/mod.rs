//! The encoders. They allocate freely; only the decoder has to run in an audio callback.
//!
//! A marked mix comes from a [`scout`] and then a [`marker`], a sidecar from [`sidecar`]. Both find the partials with
//! an [`analyser`] and code the rest a [`window`] at a time.

mod analyser;
mod carrier;
pub(crate) mod marker;
mod rate;
pub(crate) mod scout;
pub(crate) mod sidecar;
mod window;

use crate::error::Unsuitable;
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
