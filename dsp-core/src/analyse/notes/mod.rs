//! Transcription with a Bayesian harmonic model (Vincent and Plumbley), as a stream.
//!
//! The paper optimises every partial of every hypothesis against the spectrum. Here the spectrum is first reduced to
//! its peaks, and each partial's marginal posterior is read from a table ([`posterior`]). Weighing a set of notes is
//! then a few additions ([`evidence`]), which is what makes the jump [`search`] and the smoothing ([`smoothing`]) fast.

mod evidence;
mod posterior;
pub(crate) mod purpose;
mod search;
pub(crate) mod smoothing;

use self::purpose::Purpose;
use self::smoothing::{Sounding, Transcriber};
use crate::dsp::frame::Frame;
use crate::dsp::reassignment::Estimator;
use crate::dsp::stft::slide;
use crate::format::partials::analysis_size;
use crate::stems::layout::Layout;
use crate::stems::snapshot::HeldNote;

/// A note from start to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// The source's index.
    pub source: usize,
    /// The MIDI key.
    pub key: u8,
    /// The MIDI velocity.
    pub velocity: u8,
    /// Its first frame.
    pub start: u64,
    /// The frame after its last.
    pub end: u64,
}

/// Joins the notes of one instant after another into whole notes.
#[derive(Clone, Debug)]
pub struct Score {
    spacing: u64,
    notes: Vec<Note>,
    /// Indices of the notes that were sounding at the last instant.
    open: Vec<usize>,
}

impl Score {
    /// An empty score for audio at this rate.
    pub fn new(sample_rate: u32) -> Self {
        Self { spacing: Layout::new(sample_rate).hop as u64 / 2, notes: Vec::new(), open: Vec::new() }
    }

    /// Takes the notes that sound at frame `position`.
    pub fn push(&mut self, position: u64, held: &[HeldNote]) {
        let start = position.saturating_sub(self.spacing / 2);
        let open = std::mem::take(&mut self.open);
        for &HeldNote { source, key, velocity, struck } in held {
            let carries_on = |&index: &usize| {
                (self.notes[index].source, self.notes[index].key) == (source, key)
                    && !struck
                    && self.notes[index].end + self.spacing > start
            };
            let index = open.iter().copied().find(carries_on).unwrap_or(self.notes.len());
            if index == self.notes.len() {
                self.notes.push(Note { source, key, velocity, start, end: start });
            }
            self.notes[index].end = position + self.spacing / 2;
            self.open.push(index);
        }
    }

    /// In order of their starts.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Finds the notes in any recording, as a stream.
pub struct NoteFinder {
    hop: usize,
    window: Vec<Frame>,
    pending: Vec<Frame>,
    estimator: Estimator,
    transcriber: Transcriber,
    /// Frames that have gone into the window, and the position of the next instant to come out.
    heard: usize,
    position: u64,
}

impl NoteFinder {
    /// `exponent` is that of the loudness measure.
    pub fn new(sample_rate: u32, exponent: f32) -> Self {
        Self::with_purpose(sample_rate, exponent, Purpose::Reading)
    }

    pub(crate) fn with_purpose(sample_rate: u32, exponent: f32, purpose: Purpose) -> Self {
        let layout = Layout::new(sample_rate);
        let size = analysis_size(layout.hop);
        // With this much ahead of the first frame, the windows are centred on multiples of their spacing.
        let pending = vec![[0.0; 2]; layout.hop / 4];
        Self {
            hop: layout.hop / 2,
            window: vec![[0.0; 2]; size],
            pending,
            estimator: Estimator::new(size),
            transcriber: Transcriber::new(layout, exponent, purpose),
            heard: 0,
            position: 0,
        }
    }

    /// Takes more audio, or with `None` its end, and adds the notes that are settled to `score`.
    pub fn push(&mut self, frames: Option<&[Frame]>, score: &mut Score) {
        self.hear(frames, |position, notes| {
            score.push(position, &notes.iter().map(|note| note.held(0)).collect::<Vec<_>>())
        });
    }

    pub(crate) fn hear(&mut self, frames: Option<&[Frame]>, mut each: impl FnMut(u64, Vec<Sounding>)) {
        self.pending.extend(frames.unwrap_or(&vec![[0.0; 2]; self.window.len()]));
        for frames in self.pending.chunks_exact(self.hop) {
            slide(&mut self.window, frames, self.hop);
            self.heard += self.hop;
            if self.heard > self.window.len() / 2 {
                let [left, right] =
                    [0, 1].map(|channel| self.window.iter().map(|frame| frame[channel]).collect::<Vec<f32>>());
                self.estimator.analyse(&left, &right);
                self.transcriber.push(&self.estimator);
            }
        }
        self.pending.drain(..self.pending.len() / self.hop * self.hop);
        while let Some(notes) = self.transcriber.pop(frames.is_none()) {
            each(self.position, notes);
            self.position += self.hop as u64;
        }
    }
}
