//! Turns instants into notes: the Markov prior on each pitch, by Viterbi decoding one pitch after another (section
//! V-D).

use std::collections::VecDeque;

use super::evidence::{Evidence, Keys, TOP_HERTZ, members};
use super::purpose::Purpose;
use crate::dsp::hearing::Hearing;
use crate::dsp::reassignment::Estimator;
use crate::format::partials::analysis_size;
use crate::stems::layout::Layout;
use crate::stems::snapshot::{HeldNote, MOST_AT_ONCE};

/// Instants are settled this many at a time, with this many more in view.
const BATCH: usize = 8;
const LOOKAHEAD: usize = 10;
/// The most instants that may have gone in and not come out.
pub(crate) const DELAY: usize = BATCH + LOOKAHEAD;
/// The costs of a start and of an end, for notes of half a second and pitches that are silent 98% of the time.
const START: f32 = 7.0;
const END: f32 = 3.0;
/// An instant is judged as if it had at least this share of the recent loudness, so that echoes are not notes.
const CONTEXT: f32 = 0.3;
/// A sound is pitched when notes explain this share of it.
const PITCHED: f32 = 0.04;
/// A held note is struck again when its amplitude leaps by this factor.
const SWELL: f32 = 5.0;

/// The MIDI velocity of a note with this amplitude.
pub(crate) fn velocity_of(amplitude: f32) -> u8 {
    (127.0 + 1.8 * 20.0 * (2.0 * amplitude).log10()).clamp(8.0, 127.0) as u8
}

/// A note at one instant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sounding {
    pub(crate) key: u8,
    /// The fundamental; `None` in a short gap that the note was carried across.
    pub(crate) hertz: Option<f32>,
    velocity: u8,
    struck: bool,
}

impl Sounding {
    pub(crate) fn held(&self, source: usize) -> HeldNote {
        HeldNote { source, key: self.key, velocity: self.velocity, struck: self.struck }
    }
}

/// A note that has begun.
#[derive(Clone, Copy)]
struct Begun {
    velocity: u8,
    age: usize,
    /// Its amplitude at the last three instants.
    recent: [f32; 3],
}

pub(crate) struct Transcriber {
    purpose: Purpose,
    hearing: Hearing,
    spacing: f32,
    /// The loudness under which nothing is listened for, and the loudest that the sound has lately been.
    faintest: f32,
    loudest: f32,
    instants: VecDeque<Evidence>,
    /// How many of them are settled, and what was active just before the first.
    settled: usize,
    before: Keys,
    begun: [Option<Begun>; 128],
    /// Running sums of what the notes explain and of all that there was to explain.
    pitched: (f32, f32),
}

impl Transcriber {
    pub(crate) fn new(layout: Layout, exponent: f32, purpose: Purpose) -> Self {
        let spacing = layout.sample_rate as f32 / analysis_size(layout.hop) as f32;
        let hearing = Hearing::new((TOP_HERTZ / spacing) as usize + 4, spacing, exponent);
        // That of a tone at -66 dBFS.
        let faintest = hearing.weights((0..).map(|bin| if bin == 70 { 4e-7 } else { 0.0 })).loudness;
        Self {
            purpose,
            hearing,
            spacing,
            loudest: faintest,
            instants: VecDeque::new(),
            settled: 0,
            before: 0,
            begun: [None; 128],
            pitched: (0.0, 0.0),
            faintest,
        }
    }

    /// Takes the next instant, half a hop after the last.
    pub(crate) fn push(&mut self, estimator: &Estimator) {
        let mut evidence = Evidence::new(
            estimator,
            &self.hearing,
            self.spacing,
            self.faintest.max(CONTEXT * self.loudest),
            self.purpose,
        );
        self.loudest = evidence.loudness.max(0.995 * self.loudest);
        evidence.search(self.instants.back().map_or(0, |last| last.active));
        self.instants.push_back(evidence);
    }

    /// The notes of the oldest instant, once that is settled or the audio has `ended`.
    pub(crate) fn pop(&mut self, ended: bool) -> Option<Vec<Sounding>> {
        if self.settled == 0 && (self.instants.len() >= DELAY || ended) {
            self.smooth();
        }
        self.settled = self.settled.checked_sub(1)?;
        self.before = self.instants[0].active;
        let audible = self.purpose == Purpose::Coding || self.pitched.0 > PITCHED * self.pitched.1;
        let keys = if audible { self.before } else { 0 };
        self.begun.iter_mut().enumerate().filter(|(key, _)| keys >> key & 1 == 0).for_each(|(_, begun)| *begun = None);
        let notes = members(keys).filter_map(|key| self.articulate(key)).take(MOST_AT_ONCE).collect();
        self.instants.pop_front();
        Some(notes)
    }

    fn smooth(&mut self) {
        let mut keys: Vec<u8> =
            members(self.instants.iter().fold(self.before, |keys, instant| keys | instant.active)).collect();
        // The likeliest keys go first, so that a note with vibrato claims the instants where it strayed.
        keys.sort_by_cached_key(|key| {
            std::cmp::Reverse(self.instants.iter().filter(|instant| instant.active >> key & 1 == 1).count())
        });
        for _ in 0..if self.purpose == Purpose::Marking { 2 } else { 4 } {
            if !keys.iter().fold(false, |changed, &key| self.decode(key) | changed) {
                break;
            }
        }
        self.settled = self.instants.len().min(BATCH);
        // A drum's ring passes for a note now and then, but over a few seconds such notes explain little.
        let sums = self.instants.iter_mut().fold((0.0, 0.0), |sums, instant| {
            (sums.0 + instant.posterior(instant.active).max(0.0), sums.1 + instant.total)
        });
        self.pitched = (0.9 * self.pitched.0 + sums.0, 0.9 * self.pitched.1 + sums.1);
    }

    /// Finds one key's likeliest path, given the others'. Returns whether it has changed.
    fn decode(&mut self, key: u8) -> bool {
        let surest = self.purpose.surest();
        // The best scores of paths that end off and on, and for each instant whether those came from on.
        let mut scores = if self.before >> key & 1 == 1 { [f32::MIN, 0.0] } else { [0.0, f32::MIN] };
        let mut came_from_on = Vec::with_capacity(self.instants.len());
        for instant in &mut self.instants {
            let odds = instant
                .odds(key)
                .map_or(-2.0 * surest, |odds| (odds * self.purpose.trust()).clamp(-0.5 * surest, surest));
            let [off, on] = [[scores[0], scores[1] - END], [scores[0] - START, scores[1]]];
            came_from_on.push([off[1] > off[0], on[1] > on[0]]);
            scores = [off[0].max(off[1]), on[0].max(on[1]) + odds];
        }
        let (mut on, mut changed) = (scores[1] > scores[0], false);
        for (instant, came_from_on) in self.instants.iter_mut().zip(came_from_on).rev() {
            changed |= on != (instant.active >> key & 1 == 1);
            instant.active = instant.active & !(1 << key) | Keys::from(on) << key;
            on = came_from_on[usize::from(on)];
        }
        changed
    }

    /// Decides whether an active key is struck at the oldest instant. A window hears a note coming, so it starts only
    /// once it has a fair part of its strength; and it starts again when it swells suddenly.
    fn articulate(&mut self, key: u8) -> Option<Sounding> {
        let hertz = self.instants[0].candidate(key).map(|candidate| candidate.hertz);
        let amplitudes: Vec<f32> = self
            .instants
            .iter_mut()
            .take(3)
            .map(|instant| instant.candidate(key).map_or(0.0, |candidate| candidate.amplitude))
            .collect();
        let now = amplitudes[0];
        let coming = amplitudes.iter().fold(1e-9, |a: f32, &b| a.max(b));
        let arrived = now >= 0.4 * coming || self.purpose == Purpose::Coding;
        let place = &mut self.begun[usize::from(key)];
        let struck = arrived
            && place.is_none_or(|begun| {
                begun.age >= 6 && begun.recent.iter().any(|&then| coming > SWELL * then && then > 0.0)
            });
        if struck {
            *place = Some(Begun { velocity: velocity_of(coming), age: 0, recent: [now; 3] });
        }
        let begun = place.as_mut()?;
        begun.age += 1;
        begun.recent = [now, begun.recent[0], begun.recent[1]];
        Some(Sounding { key, hertz, velocity: begun.velocity, struck })
    }
}
