//! The recent audio of one lane, with its partials and notes, by position.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::dsp::frame::Frame;
use crate::stems::snapshot::{HeldNote, MOST_AT_ONCE};
use crate::stems::snapshot::{Partial, Snapshot};

/// The most partials of one source that are kept for an instant.
const MOST_PARTIALS: usize = 24;

/// What the file says about one source at one instant.
#[derive(Clone)]
pub(super) struct Instant {
    pub(super) position: i64,
    /// By rising frequency.
    pub(super) partials: ArrayVec<Partial, MOST_PARTIALS>,
    pub(super) notes: ArrayVec<HeldNote, MOST_AT_ONCE>,
}

static NOTHING: Instant = Instant { position: i64::MIN, partials: ArrayVec::new_const(), notes: ArrayVec::new_const() };

pub(super) struct Tape {
    frames: Vec<Frame>,
    /// Positions `start..end` have been recorded since the last reset; the oldest may have been overwritten.
    start: i64,
    end: i64,
    /// From here to the end the tape is silent.
    silent_from: i64,
    /// A ring.
    instants: Vec<Instant>,
    instant_spacing: i64,
}

/// Looks at every sample, which vectorises, and is faster than stopping at the first that has sound.
fn has_sound(frames: &[Frame]) -> bool {
    frames.as_flattened().iter().fold(false, |found, &sample| found | (sample != 0.0))
}

impl Tape {
    pub(super) fn new(capacity: usize, instant_spacing: usize) -> Self {
        let mut frames = vec![[0.0; 2]; capacity];
        // Writing now makes the system hand over the pages here, and not one by one in the audio callback.
        std::hint::black_box(&mut frames).fill([0.0; 2]);
        let instants = vec![NOTHING.clone(); capacity / instant_spacing + 16];
        Self { frames, start: 0, end: 0, silent_from: i64::MIN, instants, instant_spacing: instant_spacing as i64 }
    }

    /// Forgets everything. The next frame recorded is at `position`.
    pub(super) fn reset(&mut self, position: i64) {
        (self.start, self.end, self.silent_from) = (position, position, i64::MIN);
        self.instants.iter_mut().for_each(|instant| instant.position = i64::MIN);
    }

    /// Becomes a copy of a `shorter` tape. Only what that holds is written, so the work is bounded by its length.
    pub(super) fn copy_from(&mut self, shorter: &Self) {
        self.reset(shorter.oldest());
        while self.end < shorter.end {
            let from = shorter.index(self.end);
            let length = (shorter.frames.len() - from).min((shorter.end - self.end) as usize);
            self.record(&shorter.frames[from..from + length]);
        }
        self.silent_from = shorter.silent_from;
        for instant in shorter.instants.iter().filter(|instant| instant.position != NOTHING.position) {
            let slot = self.slot(instant.position);
            self.instants[slot] = instant.clone();
        }
    }

    pub(super) fn end(&self) -> i64 {
        self.end
    }

    fn index(&self, position: i64) -> usize {
        position.rem_euclid(self.frames.len() as i64) as usize
    }

    pub(super) fn record(&mut self, frames: &[Frame]) {
        let (lost, frames) = frames.split_at(frames.len().saturating_sub(self.frames.len()));
        self.end += lost.len() as i64;
        let index = self.index(self.end);
        let (first, wrapped) = frames.split_at(frames.len().min(self.frames.len() - index));
        self.frames[index..index + first.len()].copy_from_slice(first);
        self.frames[..wrapped.len()].copy_from_slice(wrapped);
        self.end += frames.len() as i64;
        if has_sound(frames) {
            self.silent_from = self.end;
        }
    }

    /// Whether the tape has only silence at these positions.
    pub(super) fn is_silent(&self, positions: Range<i64>) -> bool {
        const STEP: usize = 256;
        let (end, mut spare) = (positions.end.min(self.silent_from), [[0.0; 2]; STEP]);
        (positions.start..end).step_by(STEP).all(|position| {
            let frames = self.view(position, &mut spare[..STEP.min((end - position) as usize)]);
            !has_sound(frames)
        })
    }

    /// As many frames from `position` as `spare` is long. They are copied there only if the tape lacks them in one piece.
    pub(super) fn view<'a>(&'a self, position: i64, spare: &'a mut [Frame]) -> &'a [Frame] {
        let is_held = position >= self.oldest() && position + spare.len() as i64 <= self.end;
        match self.frames[self.index(position)..].get(..spare.len()) {
            Some(frames) if is_held => frames,
            _ => {
                self.read(position, spare);
                spare
            }
        }
    }

    fn oldest(&self) -> i64 {
        self.start.max(self.end - self.frames.len() as i64)
    }

    /// Fills `output` from `position`, with silence wherever the tape has nothing.
    pub(super) fn read(&self, position: i64, output: &mut [Frame]) {
        let length = output.len() as i64;
        let from = (self.oldest() - position).clamp(0, length) as usize;
        let to = (self.end - position).clamp(from as i64, length) as usize;
        output[..from].fill([0.0; 2]);
        output[to..].fill([0.0; 2]);
        let index = self.index(position + from as i64);
        let (first, wrapped) = output[from..to].split_at_mut((to - from).min(self.frames.len() - index));
        first.copy_from_slice(&self.frames[index..index + first.len()]);
        wrapped.copy_from_slice(&self.frames[..wrapped.len()]);
    }

    fn slot(&self, position: i64) -> usize {
        position.div_euclid(self.instant_spacing).rem_euclid(self.instants.len() as i64) as usize
    }

    /// Keeps what `snapshot` says about one source, as of frame `position`.
    pub(super) fn record_instant(&mut self, position: i64, snapshot: &Snapshot, source: usize) {
        let mut instant = Instant { position, ..NOTHING.clone() };
        instant
            .partials
            .extend(snapshot.partials.iter().filter(|partial| partial.source == source).take(MOST_PARTIALS).copied());
        instant.partials.sort_unstable_by(|a, b| a.hertz.total_cmp(&b.hertz));
        instant.notes.extend(snapshot.notes.iter().filter(|note| note.source == source).take(MOST_AT_ONCE).copied());
        let slot = self.slot(position);
        self.instants[slot] = instant;
    }

    /// The last instant up to `position`. Resampled audio spaces them a little more widely than the slots.
    pub(super) fn instant(&self, position: i64) -> &Instant {
        let lately = position - 3 * self.instant_spacing / 2..=position;
        let slots = (0..3).map(|back| &self.instants[self.slot(position - back * self.instant_spacing)]);
        slots.into_iter().find(|instant| lately.contains(&instant.position)).unwrap_or(&NOTHING)
    }

    /// The partials at the last instant up to `position`, and at the instant after it.
    pub(super) fn partials(&self, position: i64) -> [&[Partial]; 2] {
        [position, position + self.instant_spacing].map(|position| &self.instant(position).partials[..])
    }
}
