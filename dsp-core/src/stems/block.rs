//! What the decoder hands out: blocks of audio.

use arrayvec::ArrayVec;

use crate::dsp::frame::Frame;
use crate::stems::layout::Lane;
use crate::stems::snapshot::Snapshot;

/// The most frames that one call handles.
pub const BLOCK_FRAMES: usize = 128;
pub(crate) static SILENCE: [Frame; BLOCK_FRAMES] = [[0.0; 2]; BLOCK_FRAMES];
pub(crate) const MAX_SNAPSHOTS: usize = 2;

/// One block of the decoder's output.
#[derive(Clone)]
pub struct Stems {
    pub(crate) length: usize,
    pub(crate) lanes: [[Frame; BLOCK_FRAMES]; Lane::COUNT],
    pub(crate) presence: [f32; BLOCK_FRAMES],
    pub(crate) snapshots: ArrayVec<Snapshot, MAX_SNAPSHOTS>,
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
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }
}
