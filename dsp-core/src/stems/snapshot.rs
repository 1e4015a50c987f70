//! What a file says of its sources at one instant, besides their sound: their partials and their notes.

use arrayvec::ArrayVec;

use super::layout::MAX_SOURCES;

/// The most partials at one instant, over all sources.
pub(crate) const MAX_PARTIALS: usize = 64;
/// The most notes that sound at once in one source.
pub(crate) const MOST_AT_ONCE: usize = 6;

/// A note that sounds at some instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeldNote {
    /// The source's index.
    pub source: usize,
    /// The MIDI key.
    pub key: u8,
    /// The MIDI velocity.
    pub velocity: u8,
    /// Whether it starts at this instant.
    pub struck: bool,
}

/// The notes of one instant, by source and then by rising key.
pub(crate) type Held = ArrayVec<HeldNote, { MAX_SOURCES * MOST_AT_ONCE }>;

/// A corrected partial of one source at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partial {
    /// The source's index.
    pub source: usize,
    /// Frequency.
    pub hertz: f32,
    /// Peak amplitude in the mean of the channels, with full scale at 1.
    pub amplitude: f32,
}

/// Every corrected partial and every note at one instant.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Snapshot {
    /// The instant, in frames of the decoder's output stream.
    pub position: u64,
    pub(crate) partials: ArrayVec<Partial, MAX_PARTIALS>,
    pub(crate) notes: Held,
}

impl Snapshot {
    /// By source, then by rising frequency at birth.
    pub fn partials(&self) -> &[Partial] {
        &self.partials
    }

    /// By source, then by rising key.
    pub fn notes(&self) -> &[HeldNote] {
        &self.notes
    }
}
