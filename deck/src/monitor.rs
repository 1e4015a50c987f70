//! What the callback tells a display. Nothing here makes the callback wait.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use arrayvec::ArrayVec;
use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use inlay_core::{
    Absence, Controls, Decoder, Frame, HeldNote, Label, Lane, MAX_SOURCES, Partial, Renderer, Role, SongInfo, Usage,
};

/// The picture gets this many columns a second.
pub const COLUMNS_PER_SECOND: u32 = 50;

/// Every source's partials and notes at one moment.
#[derive(Default)]
#[non_exhaustive]
pub struct Column {
    /// As they are heard.
    pub partials: ArrayVec<Partial, 96>,
    /// As the file has them, each with the key that it is heard at.
    pub notes: ArrayVec<(HeldNote, u8), 48>,
    /// Audio without stems has neither. So this is its sound since the last column, in mono at 48 kHz or less.
    pub plain: ArrayVec<f32, 1200>,
    /// The rate of that, in hertz.
    pub plain_rate: f32,
}

/// What an [`Engine`](crate::Engine) has found and is playing.
pub struct Monitor {
    /// The display sets this. Without it, the callback makes no columns and no peaks.
    pub watched: AtomicBool,
    wake: Box<dyn Fn() + Send + Sync>,
    /// The host's, in hertz.
    pub sample_rate: AtomicU32,
    /// Why no mark is being read from the track; `None` while one is.
    pub absence: AtomicCell<Option<Absence>>,
    /// While Match has the track locked, how much louder that is than the file, in decibels. Otherwise NaN.
    pub matched_db: AtomicF32,
    /// The bit rate of the track's mark.
    pub kbps: AtomicF32,
    /// The track's song, whenever that changes.
    pub song: ArrayQueue<SongInfo>,
    /// The picture's newest columns.
    pub columns: ArrayQueue<Column>,
    /// By lane: the highest sample since the display last looked. The mix's place holds the output's.
    pub peaks: [AtomicF32; Lane::COUNT],
    /// By lane: seconds behind the mix.
    pub lags: [AtomicF32; Lane::COUNT],
}

const _: () = assert!(AtomicCell::<Option<Absence>>::is_lock_free());

impl Default for Monitor {
    fn default() -> Self {
        Self::new(|| {})
    }
}

impl Monitor {
    /// The callback calls `wake` when there is something new to show, so that must not block or allocate.
    pub fn new(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            watched: AtomicBool::new(false),
            wake: Box::new(wake),
            sample_rate: AtomicU32::new(48_000),
            absence: AtomicCell::new(Some(Absence::Silence)),
            matched_db: AtomicF32::new(f32::NAN),
            kbps: AtomicF32::new(0.0),
            song: ArrayQueue::new(2),
            columns: ArrayQueue::new(32),
            peaks: Default::default(),
            lags: Default::default(),
        }
    }
}

/// The key that a note is heard at, once its source has been shifted and retuned.
pub(crate) fn heard_key(note: &HeldNote, controls: &Controls) -> u8 {
    let shift = Lane::Source(note.source).motion(controls).semitones
        + controls.sources[note.source].retune[usize::from(note.key % 12)];
    (f32::from(note.key) + shift).round().clamp(0.0, 127.0) as u8
}

/// The callback's end of a [`Monitor`].
pub(crate) struct Publisher {
    monitor: Arc<Monitor>,
    sample_rate: u32,
    song: Option<SongInfo>,
    /// Those of that song's sources.
    pub(crate) roles: [Role; MAX_SOURCES],
    /// The one that is being made, and the frames to pass over before the next of its plain samples.
    column: Column,
    until_sample: usize,
    /// The decoder's totals when the bit rate was last worked out.
    usage: Usage,
    until_column: usize,
}

impl Publisher {
    pub(crate) fn new(monitor: Arc<Monitor>, sample_rate: u32) -> Self {
        monitor.sample_rate.store(sample_rate, Relaxed);
        Self {
            monitor,
            sample_rate,
            song: None,
            roles: Default::default(),
            column: Column::default(),
            until_sample: 0,
            usage: Usage::default(),
            until_column: 0,
        }
    }

    /// Says what has been found in the live input.
    pub(crate) fn status(&mut self, decoder: &Decoder, matched_db: Option<f32>) {
        let was_matched = !self.monitor.matched_db.swap(matched_db.unwrap_or(f32::NAN), Relaxed).is_nan();
        if self.monitor.absence.swap(decoder.absence()) != decoder.absence() || was_matched != matched_db.is_some() {
            (self.monitor.wake)();
        }
        if let Some(song) = decoder.song().filter(|&song| self.song.as_ref() != Some(song)) {
            for (source, label) in song.labels.iter().enumerate() {
                let known = self.song.as_ref().and_then(|known| known.labels[source].as_ref());
                if known.map(Label::name) != label.as_ref().map(Label::name) {
                    self.roles[source] = label.map_or(Role::Other, |label| label.role());
                }
            }
            self.monitor.song.force_push(*self.song.insert(*song));
        }
        let lately = decoder.usage().since(&self.usage);
        if lately.frames >= u64::from(self.sample_rate) {
            self.monitor.kbps.store(lately.kbps(self.sample_rate), Relaxed);
            self.usage = decoder.usage();
        }
    }

    /// Keeps a block that has no stems for the picture. Music has too little above 24 kHz for that to need a filter.
    pub(crate) fn plain_sound(&mut self, output: &[Frame]) {
        let stride = self.sample_rate.div_ceil(48_000) as usize;
        let samples = output.iter().skip(self.until_sample).step_by(stride).map(|[left, right]| left.midpoint(*right));
        self.column.plain.extend(samples.take(self.column.plain.remaining_capacity()));
        self.column.plain_rate = self.sample_rate as f32 / stride as f32;
        self.until_sample = (self.until_sample + stride - output.len() % stride) % stride;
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
            let mut column = std::mem::take(&mut self.column);
            let partials = Lane::all().flat_map(|lane| renderer.partials(lane));
            column.partials.extend(partials.take(column.partials.capacity()));
            let notes = Lane::all().flat_map(|lane| renderer.notes(lane).1);
            column.notes.extend(notes.map(|note| (*note, heard_key(note, controls))).take(column.notes.capacity()));
            monitor.columns.force_push(column);
            (monitor.wake)();
        }
        self.until_column = self.until_column.saturating_sub(output.len());
    }
}
