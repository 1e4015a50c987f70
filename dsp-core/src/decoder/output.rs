//! What the decoder hands out: blocks of audio, and what it has learnt about the song.

use arrayvec::ArrayVec;

use crate::layout::{Frame, Lane, MAX_SOURCES};
use crate::partials::Snapshot;
use crate::payload::label::Label;

/// The most frames that one call handles.
pub const BLOCK_FRAMES: usize = 128;
pub(crate) static SILENCE: [Frame; BLOCK_FRAMES] = [[0.0; 2]; BLOCK_FRAMES];
pub(super) const MAX_SNAPSHOTS: usize = 2;

/// One block of the decoder's output.
#[derive(Clone)]
pub struct Stems {
    pub(super) length: usize,
    pub(super) lanes: [[Frame; BLOCK_FRAMES]; Lane::COUNT],
    pub(super) presence: [f32; BLOCK_FRAMES],
    pub(super) snapshots: ArrayVec<Snapshot, MAX_SNAPSHOTS>,
}

impl Default for Stems {
    fn default() -> Self {
        Self {
            length: 0,
            lanes: [[[0.0; 2]; BLOCK_FRAMES]; Lane::COUNT],
            presence: [0.0; BLOCK_FRAMES],
            snapshots: ArrayVec::new(),
        }
    }
}

impl Stems {
    /// The input, delayed, with zero for any sample that was NaN, infinite or denormal.
    pub fn mix(&self) -> &[Frame] {
        self.lane(Lane::Mix)
    }

    /// One source, silent if the song has no such source; or what belongs to none; or the mix.
    pub fn lane(&self, lane: Lane) -> &[Frame] {
        &(if lane.exists() { &self.lanes[lane.index()] } else { &SILENCE })[..self.length]
    }

    /// For each frame, the share of the mix that the sources add up to: 1 where stems were found, 0 where none were.
    pub fn presence(&self) -> &[f32] {
        &self.presence[..self.length]
    }

    /// Partials and notes that were read during this block. They lie ahead of its audio.
    #[doc(hidden)]
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }
}

/// What the packets have said about the song so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SongInfo {
    /// Differs between songs, as a rule.
    pub id: u16,
    /// How many sources it has.
    pub sources: usize,
    /// False for a mono file.
    pub stereo: bool,
    /// Each source's label. All have come within a second of any point in the song.
    pub labels: [Option<Label>; MAX_SOURCES],
}

/// What the packets read so far have spent their bytes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Frames of audio that those packets lay in.
    pub frames: u64,
    /// Informed partials.
    pub partial_bytes: u64,
    /// Envelopes and corrections.
    pub waveform_bytes: u64,
    /// Notes.
    pub note_bytes: u64,
    /// Names and colours.
    pub label_bytes: u64,
}

impl Usage {
    /// What has been added to `earlier` totals.
    #[doc(hidden)]
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            frames: self.frames - earlier.frames,
            partial_bytes: self.partial_bytes - earlier.partial_bytes,
            waveform_bytes: self.waveform_bytes - earlier.waveform_bytes,
            note_bytes: self.note_bytes - earlier.note_bytes,
            label_bytes: self.label_bytes - earlier.label_bytes,
        }
    }

    /// Kilobits a second in all, over the passages that have packets.
    pub fn kbps(&self, sample_rate: u32) -> f32 {
        (self.partial_bytes + self.waveform_bytes + self.note_bytes + self.label_bytes) as f32 / 125.0
            * sample_rate as f32
            / self.frames.max(1) as f32
    }
}
