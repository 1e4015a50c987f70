//! What the callback tells the editor. Nothing here makes the callback wait.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use arrayvec::ArrayVec;
use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use inlay_core::{Absence, Controls, Decoder, Frame, HeldNote, Lane, Partial, Renderer, SongInfo, Usage};
use nice_plug_egui::RepaintNotifier;

use crate::midi::heard_key;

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

/// The callback's end of a [`Monitor`].
pub(crate) struct Publisher {
    monitor: Arc<Monitor>,
    sample_rate: u32,
    song: Option<SongInfo>,
    /// The decoder's totals when the bit rate was last worked out.
    usage: Usage,
    until_column: usize,
}

impl Publisher {
    pub(crate) fn new(monitor: Arc<Monitor>, sample_rate: u32) -> Self {
        monitor.sample_rate.store(sample_rate, Relaxed);
        Self { monitor, sample_rate, song: None, usage: Usage::default(), until_column: 0 }
    }

    /// Says what has been found in the live input.
    pub(crate) fn status(&mut self, decoder: &Decoder) {
        if self.monitor.absence.swap(decoder.absence()) != decoder.absence() {
            self.monitor.repaint.request_repaint();
        }
        if let Some(song) = decoder.song().filter(|&song| self.song.as_ref() != Some(song)) {
            self.monitor.song.force_push(*self.song.insert(*song));
        }
        let lately = decoder.usage().since(&self.usage);
        if lately.frames >= u64::from(self.sample_rate) {
            self.monitor.kbps.store(lately.kbps(self.sample_rate), Relaxed);
            self.usage = decoder.usage();
        }
    }

    /// Gives the levels, lags, partials and notes of the block that has just become `output`.
    pub(crate) fn sound(&mut self, renderer: &Renderer, output: &[Frame], controls: &Controls) {
        let monitor = &*self.monitor;
        if !monitor.watched.load(Relaxed) {
            return;
        }
        for lane in Lane::all() {
            let frames = if lane == Lane::Mix { output } else { renderer.lane_output(lane) };
            let peak = frames.as_flattened().iter().fold(0.0, |peak, x| x.abs().max(peak));
            monitor.peaks[lane.index()].fetch_max(peak, Relaxed);
            monitor.lags[lane.index()].store((renderer.lag(lane) / f64::from(self.sample_rate)) as f32, Relaxed);
        }
        if self.until_column < output.len() {
            self.until_column += (self.sample_rate / COLUMNS_PER_SECOND) as usize;
            let mut column = Column::default();
            let partials = Lane::all().flat_map(|lane| renderer.partials(lane));
            column.partials.extend(partials.take(column.partials.capacity()));
            let notes = Lane::all().flat_map(|lane| renderer.notes(lane).1);
            column.notes.extend(notes.map(|note| (*note, heard_key(note, controls))).take(column.notes.capacity()));
            monitor.columns.force_push(column);
            monitor.repaint.request_repaint();
        }
        self.until_column = self.until_column.saturating_sub(output.len());
    }
}
