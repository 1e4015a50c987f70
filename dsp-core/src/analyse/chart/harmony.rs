//! The key and the chords, from how strong each pitch class is: overall, and in the bass.

use std::ops::Range;

use super::names::{Chord, Key};
use super::path::{best_path, highest};
use crate::analyse::tuning::{TONES_PER_SECOND, Tone};
use crate::dsp::Semitones;

/// Pitch classes are kept in thirds of a semitone until the tuning is known.
const THIRDS: usize = 36;
/// Tones count as bass fully up to the first key, and not at all from the second.
const BASS_KEYS: [f32; 2] = [43.0, 57.0];
/// The same for harmony, above which there are mostly overtones.
const TREBLE_KEYS: [f32; 2] = [72.0, 100.0];
/// How much of a note's strength its overtones lend to its fifth and to its major third.
const OVERTONES: [(usize, f32); 3] = [(0, 1.0), (7, 0.3), (4, 0.08)];
/// What a chord gains from its root in the bass, and from belonging to the key, beside a correlation of at most 1.
const ROOT_BONUS: f32 = 0.3;
const KEY_BONUS: f32 = 0.07;
/// The score of no chord at all.
const NO_CHORD: f32 = 0.42;
/// What a change of chord costs, in seconds of a perfect fit.
const CHANGE_COST: f32 = 0.16;
/// What a key gains if its tonic chord is played at all, for each share of the song that it takes, and at each end.
const TONIC_BONUS: f32 = 0.15;
const HOME_BONUS: f32 = 0.2;
const END_BONUS: f32 = 0.08;
/// A tonic chord counts from the first share of the song. Past the second it counts no more: others are held too.
const HOME_SHARES: [f32; 2] = [0.05, 0.3];
/// Where there are no beats, chords may change this often.
const LONGEST_SECONDS: f64 = 1.4;
const FREE_SECONDS: f64 = 0.3;
/// How well each degree fits a major and a minor key: its tonic triad best, then the rest of its scale.
const DEGREES: [[f32; 12]; 2] = [
    [5.0, 0.0, 2.6, 0.0, 3.8, 2.6, 0.0, 4.4, 0.0, 2.4, 0.6, 2.0],
    [5.0, 0.0, 2.4, 3.8, 0.0, 2.6, 0.0, 4.4, 2.2, 0.5, 2.0, 1.0],
];

/// The strength of each pitch class, from C.
#[derive(Default)]
pub(super) struct Chroma {
    all: [f32; 12],
    bass: [f32; 12],
}

impl Chroma {
    pub(super) fn distance(&self, other: &Self) -> f32 {
        let is_silent = self.all == [0.0; 12] || other.all == [0.0; 12];
        if is_silent {
            0.3
        } else {
            1.0 - 0.6 * correlation(&self.all, &other.all) - 0.4 * correlation(&self.bass, &other.bass)
        }
    }
}

/// Pearson's, or 0 if either is flat.
fn correlation(first: &[f32; 12], second: &[f32; 12]) -> f32 {
    let [first, second] = [first, second].map(|values| {
        let mean = values.iter().sum::<f32>() / 12.0;
        values.map(|value| value - mean)
    });
    let dot = |a: &[f32; 12], b: &[f32; 12]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    dot(&first, &second) / (dot(&first, &first).sqrt() * dot(&second, &second).sqrt()).max(1e-9)
}

/// How notes of these strengths, by semitones above `root`, would be heard.
fn with_overtones(degrees: &[f32; 12], root: u8) -> [f32; 12] {
    std::array::from_fn(|class| {
        OVERTONES
            .iter()
            .map(|(interval, share)| share * degrees[(class + 24 - interval - usize::from(root)) % 12])
            .sum()
    })
}

/// A song's chroma from instant to instant.
#[derive(Default)]
pub(super) struct Chromagram {
    /// Overall, then in the bass.
    instants: Vec<[[f32; THIRDS]; 2]>,
    pub(super) tuning: Semitones,
}

impl Chromagram {
    pub(super) fn push(&mut self, tones: &[Tone]) {
        let mut instant = [[0.0; THIRDS]; 2];
        for tone in tones {
            let third = (3.0 * tone.key).round() as usize % THIRDS;
            let strength = tone.amplitude.powf(0.7) * if tone.is_steady { 1.0 } else { 0.4 };
            for (classes, [full, none]) in instant.iter_mut().zip([TREBLE_KEYS, BASS_KEYS]) {
                classes[third] += strength * ((none - tone.key) / (none - full)).clamp(0.0, 1.0);
            }
        }
        self.instants.push(instant);
    }

    pub(super) fn over(&self, seconds: Range<f64>) -> Chroma {
        let [start, end] = [seconds.start, seconds.end]
            .map(|seconds| ((seconds * TONES_PER_SECOND as f64).ceil() as usize).min(self.instants.len()));
        let shift = THIRDS as i32 + (3.0 * self.tuning.0).round() as i32;
        let mut chroma = Chroma::default();
        for instant in &self.instants[start..end.max(start)] {
            for (sums, thirds) in [&mut chroma.all, &mut chroma.bass].into_iter().zip(instant) {
                for (class, sum) in sums.iter_mut().enumerate() {
                    let at = |offset: i32| thirds[(3 * class as i32 + shift + offset) as usize % THIRDS];
                    *sum += at(0) + 0.5 * (at(-1) + at(1));
                }
            }
        }
        chroma
    }

    /// The key whose scale fits what is played and holds its chords, and whose tonic chord starts and ends the song.
    pub(super) fn key(&self, chords: &[Chord]) -> Option<Key> {
        let (first, last) = (chords.first()?, chords.last()?);
        let whole = self.over(0.0..last.end);
        let length = |chord: &Chord| (chord.end - chord.start) as f32;
        let total: f32 = chords.iter().map(length).sum();
        let score = |key: Key| {
            let triad = |chord: &Chord| Key { tonic: chord.root, minor: chord.minor };
            let share_where = |is_so: &dyn Fn(Key) -> bool| {
                chords.iter().filter(|chord| is_so(triad(chord))).map(length).sum::<f32>() / total
            };
            let scale = correlation(&whole.all, &with_overtones(&DEGREES[usize::from(key.minor)], key.tonic));
            let belonging = share_where(&|triad| belongs(triad, key));
            let at_home = share_where(&|triad| triad == key);
            let ends = [first, last].into_iter().filter(|chord| triad(chord) == key).count() as f32;
            let tonic = if at_home > HOME_SHARES[0] { TONIC_BONUS } else { 0.0 };
            scale + belonging + tonic + HOME_BONUS * at_home.min(HOME_SHARES[1]) + END_BONUS * ends
        };
        highest(Key::all().map(|key| (key, score(key)))).map(|(key, _)| key)
    }

    /// Chords change on beats. A `key` settles doubts, such as a chord with no third.
    pub(super) fn chords(&self, beats: &[f64], seconds: f64, key: Option<Key>) -> Vec<Chord> {
        // A triad is named as the key is whose tonic chord it is. The state after the last is no chord.
        let triads: Vec<Key> = Key::all().collect();
        let spans = spans(beats, seconds);
        let scores = spans.iter().map(|span| {
            let chroma = self.over(span.clone());
            let fits = triads.iter().map(|&triad| fit(&chroma, triad, key)).chain([NO_CHORD]);
            fits.map(|fit| fit * (span.end - span.start) as f32).collect()
        });
        let path = best_path(scores, |from, to| if from == to { 0.0 } else { CHANGE_COST });
        let mut chords = Vec::<Chord>::new();
        for (Range { start, end }, state) in spans.into_iter().zip(path) {
            let Some(&Key { tonic: root, minor }) = triads.get(state) else { continue };
            match chords.last_mut() {
                Some(last) if (last.end, last.root, last.minor) == (start, root, minor) => last.end = end,
                _ => chords.push(Chord { start, end, root, minor, key: key.unwrap_or_default() }),
            }
        }
        chords
    }
}

/// In semitones above the root.
fn notes_of(triad: Key) -> [usize; 3] {
    [0, if triad.minor { 3 } else { 4 }, 7]
}

fn belongs(triad: Key, key: Key) -> bool {
    let degree = |note: usize| (note + usize::from(12 + triad.tonic - key.tonic)) % 12;
    notes_of(triad).into_iter().all(|note| DEGREES[usize::from(key.minor)][degree(note)] >= 1.0)
}

fn fit(chroma: &Chroma, triad: Key, key: Option<Key>) -> f32 {
    let notes = notes_of(triad);
    let degrees = std::array::from_fn(|degree| if notes.contains(&degree) { 1.0 } else { 0.0 });
    let bass = chroma.bass[usize::from(triad.tonic)]
        / (chroma.bass.iter().sum::<f32>() + 0.05 * chroma.all.iter().sum::<f32>()).max(1e-9);
    correlation(&chroma.all, &with_overtones(&degrees, triad.tonic))
        + ROOT_BONUS * bass
        + if key.is_some_and(|key| belongs(triad, key)) { KEY_BONUS } else { 0.0 }
}

/// The whole song, cut at its beats, and more often where it has none.
fn spans(beats: &[f64], seconds: f64) -> Vec<Range<f64>> {
    let (mut spans, mut start) = (Vec::new(), 0.0);
    for &end in beats.iter().chain([&seconds]) {
        while start < end {
            let cut = if end - start > LONGEST_SECONDS { start + FREE_SECONDS } else { end };
            spans.push(start..cut);
            start = cut;
        }
    }
    spans
}
