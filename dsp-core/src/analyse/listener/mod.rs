//! Transcription of real playing: a [`pitchgram`] in the recording's own tuning, a [`network`] that judges each key,
//! and a [`tracker`] that makes notes of that.

mod network;
mod pitchgram;
pub(crate) mod tracker;
mod twins;

use self::network::{Belief, REACH, View};
use self::pitchgram::{Levels, Pitchgram, SILENCE, STEPS_PER_SECOND};
use self::tracker::{Bend, FUTURE, Instant, KEYS, STEPS_PER_INSTANT, Tracker};
use super::notes::Note;
use super::slider::Slider;
use super::tuning::{TONES_PER_SECOND, ToneFinder, Tuner};
use crate::dsp::frame::Frame;
use crate::dsp::{Decibels, Semitones};

/// The tuning and the level are known this far ahead of the notes.
const AHEAD_SECONDS: usize = 5;
/// What is left of them after each tenth of a second, so that the next song in a file gets its own.
const MEMORY: f32 = 0.993;
/// A quiet passage is judged as if it were at most this far under the loudest, so that echoes and noise are not notes.
const CONTEXT_DB: f32 = 25.0;
const FAINTEST_DB: f32 = -66.0;
/// A tuning near the quarter tone may be taken this far from A440, so that it does not flip between two keys.
const WIDEST_TUNING: f32 = 0.6;

/// Finds the notes in any recording, as a stream. It is surer and slower than a [`NoteFinder`](super::NoteFinder).
pub struct Listener {
    tones: ToneFinder,
    tuner: Tuner,
    tuning: Semitones,
    /// The amplitude of the loudest tone lately.
    loudest: f32,
    /// The steps that have been heard for the tuning and not yet for their notes.
    ahead: usize,
    slider: Slider,
    pitchgram: Pitchgram,
    /// The latest steps, and the highest level in each.
    steps: Vec<Levels>,
    peaks: Vec<f32>,
    tracker: Tracker,
}

impl Listener {
    /// For audio at this rate, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        let pitchgram = Pitchgram::new(sample_rate);
        Self {
            tones: ToneFinder::new(sample_rate),
            tuner: Tuner::default(),
            tuning: Semitones(0.0),
            loudest: 0.0,
            ahead: 0,
            slider: Slider::new(sample_rate, STEPS_PER_SECOND, pitchgram.length()),
            pitchgram,
            steps: vec![SILENCE; REACH],
            peaks: vec![FAINTEST_DB; REACH],
            tracker: Tracker::new(sample_rate),
        }
    }

    /// Takes more audio.
    pub fn push(&mut self, frames: &[Frame]) {
        self.tones.push(Some(frames));
        self.slider.push(Some(frames));
        while let Some(tones) = self.tones.next() {
            self.tuner.hear(&tones, MEMORY);
            // A singer alone has no steady tuning, although a few notes may agree by chance.
            let Semitones(heard) = self.tuner.tuning().unwrap_or(Semitones(0.0));
            let nearest = heard + (self.tuning.0 - heard).round();
            self.tuning.0 = if nearest.abs() < WIDEST_TUNING { nearest } else { heard };
            self.loudest = tones.iter().fold(MEMORY * self.loudest, |loudest, tone| loudest.max(tone.amplitude));
            self.ahead += STEPS_PER_SECOND / TONES_PER_SECOND;
            while self.ahead > AHEAD_SECONDS * STEPS_PER_SECOND && self.step() {
                self.ahead -= 1;
            }
        }
    }

    /// The notes in order of their starts, as source 0, and their bends.
    pub fn finish(mut self) -> (Vec<Note>, Vec<Bend>) {
        self.slider.push(None);
        while self.step() {}
        (0..REACH + STEPS_PER_INSTANT * (FUTURE + 1)).for_each(|_| self.add(&SILENCE));
        (twins::join_twins(self.tracker.notes), self.tracker.bends)
    }

    /// False if the audio for another step has not come.
    fn step(&mut self) -> bool {
        let levels = self.slider.next().map(|frames| self.pitchgram.analyse(frames, self.tuning));
        levels.inspect(|levels| self.add(levels)).is_some()
    }

    fn add(&mut self, levels: &Levels) {
        self.steps.push(*levels);
        self.peaks.push(levels[0].iter().copied().fold(FAINTEST_DB, f32::max));
        if self.steps.len() > 2 * REACH {
            let context = Decibels::of_amplitude(self.loudest).0 - CONTEXT_DB;
            let view = View { steps: &self.steps, reference_db: self.peaks.iter().copied().fold(context, f32::max) };
            let mut beliefs = [Belief::default(); 128];
            KEYS.for_each(|key| beliefs[usize::from(key)] = view.belief(key));
            self.tracker.push(Instant { beliefs, levels: self.steps[REACH][0], tuning: self.tuning });
            self.steps.drain(..STEPS_PER_INSTANT);
            self.peaks.drain(..STEPS_PER_INSTANT);
        }
    }
}
