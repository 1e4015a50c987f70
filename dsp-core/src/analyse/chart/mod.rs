//! What a player reads off a chart: the beats, the bars, the key and the chords.
//!
//! The audio streams through, and leaves about 4 kB of features a second, which are read when it has ended. Where it
//! has stems, the drums count double for the beat and are left out of the harmony.

mod accents;
mod bars;
mod beats;
mod harmony;
pub(crate) mod names;
mod path;

use self::accents::{Accent, AccentFinder};
use self::harmony::Chromagram;
use self::names::{Chord, Key};
use super::tuning::{ToneFinder, Tuner};
use crate::dsp::Semitones;
use crate::dsp::frame::Frame;

/// A song's time and harmony.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Chart {
    /// In seconds, rising. Empty if the sound has no beat.
    pub beats: Vec<f64>,
    /// Those of the beats that start a bar.
    pub downbeats: Vec<f64>,
    /// The usual tempo, in beats a minute.
    pub bpm: Option<f64>,
    /// `None` if there are no chords.
    pub key: Option<Key>,
    /// In order. There are gaps where none is heard.
    pub chords: Vec<Chord>,
    /// How far the playing is above A440, if it keeps to one tuning.
    pub tuning: Option<Semitones>,
}

/// Makes a [`Chart`] of any audio, as a stream.
pub struct ChartFinder {
    sample_rate: u32,
    frames: u64,
    mix: AccentFinder,
    sources: Vec<AccentFinder>,
    drums: AccentFinder,
    accents: Vec<Accent>,
    tones: ToneFinder,
    tuner: Tuner,
    chromagram: Chromagram,
}

impl ChartFinder {
    /// For audio at this rate, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            frames: 0,
            mix: AccentFinder::new(sample_rate),
            sources: Vec::new(),
            drums: AccentFinder::new(sample_rate),
            accents: Vec::new(),
            tones: ToneFinder::new(sample_rate),
            tuner: Tuner::default(),
            chromagram: Chromagram::default(),
        }
    }

    /// Takes a short block of the mix, and the same of each of its sources, if it has any.
    pub fn push(&mut self, mix: &[Frame], sources: &[&[Frame]]) {
        self.frames += mix.len() as u64;
        let drums = self.drums_among(sources, mix.len());
        self.mix.push(mix);
        self.drums.push(&drums);
        while let (Some(mix), Some(drums)) = (self.mix.next(), self.drums.next()) {
            self.accents.push(Accent { all: mix.all + drums.all, low: mix.low + drums.low, ..mix });
        }
        let pitched: Vec<Frame> =
            mix.iter().zip(drums).map(|(mix, drums)| [mix[0] - drums[0], mix[1] - drums[1]]).collect();
        self.hear_tones(Some(&pitched));
    }

    /// The sum of the sources, each as far as it sounds like drums.
    fn drums_among(&mut self, sources: &[&[Frame]], length: usize) -> Vec<Frame> {
        self.sources.resize_with(self.sources.len().max(sources.len()), || AccentFinder::new(self.sample_rate));
        let mut drums = vec![[0.0; 2]; length];
        for (finder, source) in self.sources.iter_mut().zip(sources) {
            finder.push(source);
            while finder.next().is_some() {}
            let share = finder.percussiveness();
            drums.as_flattened_mut().iter_mut().zip(source.as_flattened()).for_each(|(sum, x)| *sum += share * x);
        }
        drums
    }

    fn hear_tones(&mut self, frames: Option<&[Frame]>) {
        self.tones.push(frames);
        while let Some(tones) = self.tones.next() {
            self.tuner.hear(&tones, 1.0);
            self.chromagram.push(&tones);
        }
    }

    /// The chart of all that has been pushed.
    pub fn finish(mut self) -> Chart {
        self.hear_tones(None);
        let (seconds, tuning) = (self.frames as f64 / f64::from(self.sample_rate), self.tuner.tuning());
        self.chromagram.tuning = tuning.unwrap_or_default();
        let beats = beats::find_beats(&self.accents);
        let key = self.chromagram.key(&self.chromagram.chords(&beats, seconds, None));
        Chart {
            downbeats: bars::find_downbeats(&beats, &self.accents, &self.chromagram),
            bpm: beats::tempo(&beats),
            chords: key.map(|key| self.chromagram.chords(&beats, seconds, Some(key))).unwrap_or_default(),
            key,
            beats,
            tuning,
        }
    }
}
