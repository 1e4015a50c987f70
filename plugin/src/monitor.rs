//! What the callback tells the editor. Nothing here makes the callback wait.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use arrayvec::ArrayVec;
use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use inlay_core::{Absence, HeldNote, Lane, Partial, SongInfo};
use nice_plug_egui::RepaintNotifier;

/// The picture gets this many columns a second.
pub(crate) const COLUMNS_PER_SECOND: u32 = 50;

/// Every source's partials and notes at one moment.
#[derive(Default)]
pub(crate) struct Column {
    /// As they are heard.
    pub(crate) partials: ArrayVec<Partial, 96>,
    /// As the file has them, each with the key that it is heard at.
    pub(crate) notes: ArrayVec<(HeldNote, u8), 48>,
}

pub(crate) struct Monitor {
    /// Without an editor, the callback makes no columns and no levels.
    pub(crate) watched: AtomicBool,
    /// Wakes the editor. It is only a flag, which the editor polls.
    pub(crate) repaint: RepaintNotifier,
    pub(crate) sample_rate: AtomicU32,
    /// Why the live input has no stems; `None` while it has.
    pub(crate) absence: AtomicCell<Option<Absence>>,
    pub(crate) kbps: AtomicF32,
    /// The live input's song, whenever that changes.
    pub(crate) song: ArrayQueue<SongInfo>,
    pub(crate) columns: ArrayQueue<Column>,
    /// By lane: the highest sample since the editor last looked. The mix's place holds the output's.
    pub(crate) peaks: [AtomicF32; Lane::COUNT],
    /// By lane: seconds behind the mix.
    pub(crate) lags: [AtomicF32; Lane::COUNT],
}

const _: () = assert!(AtomicCell::<Option<Absence>>::is_lock_free());

impl Default for Monitor {
    fn default() -> Self {
        Self {
            watched: AtomicBool::new(false),
            repaint: RepaintNotifier::new(),
            sample_rate: AtomicU32::new(48_000),
            absence: AtomicCell::new(Some(Absence::Silence)),
            kbps: AtomicF32::new(0.0),
            song: ArrayQueue::new(2),
            columns: ArrayQueue::new(32),
            peaks: Default::default(),
            lags: Default::default(),
        }
    }
}

impl Monitor {
    pub(crate) fn note_peak(&self, lane: Lane, frames: &[inlay_core::Frame]) {
        self.peaks[lane.index()]
            .fetch_max(frames.as_flattened().iter().fold(0.0, |peak, x| x.abs().max(peak)), Relaxed);
    }
}
