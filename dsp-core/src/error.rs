//! Why something cannot be encoded, or decoded.

use crate::stems::layout::{MAX_SOURCES, SAMPLE_RATES};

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

/// Why bytes are not a usable sidecar or model file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// It does not start as one does.
    #[error("it is some other kind of file")]
    Foreign,
    /// It has a later format version.
    #[error("it was made by a newer version of Inlay; update to open it")]
    Newer,
    /// It ends early or fails its checksum.
    #[error("it is damaged or cut short")]
    Damaged,
}
