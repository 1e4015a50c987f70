//! The waveform data of the coming windows, joined from the pieces that packets carry.

use crate::format::mark::scanner::packet_limit;
use crate::format::packet::RESERVOIR;

/// A packet has pieces of its own window and of the [`RESERVOIR`] after it.
const SLOTS: usize = RESERVOIR + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Missing,
    Begun,
    Whole,
}

struct Slot {
    progress: Progress,
    bytes: Vec<u8>,
}

/// Windows are known by their index in the song.
pub(super) struct Reservoir([Slot; SLOTS]);

impl Reservoir {
    pub(super) fn new(hop: usize) -> Self {
        let most_bytes = SLOTS * packet_limit(hop);
        Self(std::array::from_fn(|_| Slot { progress: Progress::Missing, bytes: Vec::with_capacity(most_bytes) }))
    }

    pub(super) fn clear(&mut self) {
        self.0.iter_mut().for_each(|slot| slot.progress = Progress::Missing);
    }

    /// Adds a piece to a window. The window is lost if its `first` piece was missed, or if it grows too long.
    pub(super) fn add(&mut self, window: u64, piece: &[u8], first: bool, last: bool) {
        let slot = self.slot(window);
        if first {
            slot.bytes.clear();
            slot.progress = Progress::Begun;
        }
        let fits = slot.bytes.len() + piece.len() <= slot.bytes.capacity();
        if slot.progress == Progress::Begun && fits {
            slot.bytes.extend_from_slice(piece);
            slot.progress = if last { Progress::Whole } else { Progress::Begun };
        } else {
            slot.progress = Progress::Missing;
        }
    }

    /// A window's data, if all of it has come. Either way its slot is then free for a later window.
    pub(super) fn take(&mut self, window: u64) -> Option<&[u8]> {
        let slot = self.slot(window);
        (std::mem::replace(&mut slot.progress, Progress::Missing) == Progress::Whole).then_some(&slot.bytes)
    }

    /// The data of a window that has been taken, until the next piece is added.
    pub(super) fn taken(&mut self, window: u64) -> &[u8] {
        &self.slot(window).bytes
    }

    fn slot(&mut self, window: u64) -> &mut Slot {
        &mut self.0[(window % SLOTS as u64) as usize]
    }
}
