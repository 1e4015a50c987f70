//! The encoders. They allocate freely; only the decoder has to run in an audio callback.
//!
//! A marked mix comes from a [`Scout`] and then a [`Marker`], a sidecar from a [`SidecarEncoder`]. Both find each
//! window's partials first, and then code what those leave.

mod analyser;
mod audibility;
mod carrier;
mod marker;
mod rate;
mod scout;
mod sidecar;
mod solo;
mod window;

pub use self::marker::Marker;
pub use self::scout::{Scout, Scouted, Strength};
pub use self::sidecar::SidecarEncoder;
pub use self::solo::SoloMeter;
use crate::error::Unsuitable;
use crate::stems::label::Label;
use crate::stems::layout::{Layout, MAX_SOURCES, SAMPLE_RATES};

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
