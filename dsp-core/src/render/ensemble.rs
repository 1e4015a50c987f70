//! Plays the voices side by side, and decides when their grains are made.
//!
//! Voices that move alike get their grains in the same *round*, from the same place on their tapes, so that the sound
//! which they share stays coherent. A round is ordered one advance before it is needed, and its steps are spread over
//! the blocks in between. Only the ordering affects the sound, so that does not depend on the size of the blocks.

use arrayvec::ArrayVec;

use super::overlap::{MARGIN, Resampler};
use super::pacing::{Cue, Slot};
use super::vocoder::{Loudest, Treatment, Workshop};
use super::voice::{Part, Voice};
use crate::dsp::frame::Frame;
use crate::dsp::simd::vectorised;
use crate::stems::block::BLOCK_FRAMES;
use crate::stems::layout::{Lane, Layout};

/// Grains start this many to a hop: every 12 ms. More costs time in proportion, for a slightly smoother sound.
pub(super) const GRAINS_PER_HOP: i64 = 4;
/// Where a live tape is not known far enough ahead for that, they start up to this many times as often.
const MOST_CROWDING: i64 = 4;
/// A grain is heard for this many advances on either side of its centre.
pub(super) const REACH: f64 = 1.25;
/// An attack must be seen this many advances before it is heard: a round's wait, and the length of a grain.
const NOTICE: f64 = 1.0 + 2.0 * REACH;
/// Each grain is analysed and then synthesised.
const STEPS_PER_GRAIN: usize = 2;
/// Steps are taken this many times as fast as they come up, so that few are left when a round falls due.
const EAGERNESS: f64 = 1.4;

/// Indices of lanes, in order.
type Members = ArrayVec<usize, { Lane::COUNT }>;
pub(super) type Parts<'a> = ArrayVec<Part<'a>, { Lane::COUNT }>;
pub(super) type Blocks = [[Frame; BLOCK_FRAMES]; Lane::COUNT];

/// The grains of voices that move alike.
struct Round {
    /// Empty once the round is over.
    members: Members,
    steps_taken: usize,
    loudest: Loudest,
}

/// Which of a voice's grains is ordered.
#[derive(Clone, Copy, PartialEq)]
enum Ordinal {
    /// It covers the cursor. Unless the voice is fresh it is the tape itself, so that the sound carries on.
    First,
    /// It starts just after the cursor.
    Second,
    /// It starts an advance after the cursor.
    Later,
}

pub(super) struct Ensemble {
    hop: i64,
    pub(super) voices: Vec<Voice>,
    /// By first member.
    rounds: Vec<Round>,
    /// The steps that may be taken now.
    allowance: f64,
    workshop: Workshop,
    resampler: Resampler,
}

impl Ensemble {
    pub(super) fn new(layout: Layout) -> Self {
        let round = |_| Round { members: Members::new(), steps_taken: 0, loudest: Loudest::new(layout) };
        Self {
            hop: layout.hop as i64,
            voices: Lane::all().map(|_| Voice::new(layout)).collect(),
            rounds: Lane::all().map(round).collect(),
            allowance: 0.0,
            workshop: Workshop::new(layout),
            resampler: Resampler::new(),
        }
    }

    /// Fills the first `length` frames of the block of each part that is heard.
    pub(super) fn play(&mut self, parts: &Parts<'_>, length: usize, blocks: &mut Blocks) {
        let (heard, unheard): (Members, Members) = (0..Lane::COUNT).partition(|&lane| parts[lane].is_heard);
        unheard.into_iter().for_each(|lane| self.voices[lane].skip(&parts[lane], length));
        let starting = heard.iter().copied().filter(|&lane| self.voices[lane].begin(&parts[lane])).collect();
        self.start(starting, parts);

        let mut index = 0;
        while index < length {
            while let Some(&due) = heard.iter().find(|&&lane| self.voices[lane].is_due()) {
                self.order(self.alike(due, &heard, parts, index), Ordinal::Later, parts, index);
            }
            let free = heard.iter().map(|&lane| self.voices[lane].frames_until_due(&parts[lane]));
            let end = index + free.fold(length - index, usize::min);
            for &lane in &heard {
                vectorised!(self.voices[lane].play(&parts[lane], index..end, &self.resampler, &mut blocks[lane]));
            }
            index = end;
        }
    }

    /// Takes the share of the waiting steps that falls to a block of this `length`, the most urgent first.
    pub(super) fn work_ahead(&mut self, parts: &Parts<'_>, length: usize) {
        let sounding = self.voices.iter().filter(|voice| !voice.is_plain() && voice.stretcher.is_sounding());
        let grains: f64 = sounding.map(|voice| length as f64 * voice.ratio / voice.advance as f64).sum();
        self.allowance = self.allowance.min(1.0) + EAGERNESS * STEPS_PER_GRAIN as f64 * grains;
        while self.allowance >= 1.0 {
            let waiting = (0..Lane::COUNT).filter(|&round| !self.rounds[round].members.is_empty());
            let Some(round) = waiting.min_by_key(|&first| self.voices[first].frames_until_due(&parts[first])) else {
                return;
            };
            if self.step(round, parts) {
                self.allowance -= 1.0;
            }
        }
    }

    /// Makes the first two grains of voices that have just started.
    fn start(&mut self, mut starting: Members, parts: &Parts<'_>) {
        while let Some(&first) = starting.first() {
            let mut members = self.alike(first, &starting, parts, 0);
            members.retain(|&mut lane| self.voices[lane].fresh == self.voices[first].fresh);
            starting.retain(|lane| !members.contains(lane));
            for ordinal in [Ordinal::First, Ordinal::Second] {
                self.order(members.clone(), ordinal, parts, 0);
            }
        }
    }

    /// Those `among` some lanes that move like `lane` at frame `index` of the block, itself included.
    fn alike(&self, lane: usize, among: &Members, parts: &Parts<'_>, index: usize) -> Members {
        let (own, course) = (&self.voices[lane], self.voices[lane].course(&parts[lane], index));
        let is_alike = |&other: &usize| {
            let voice = &self.voices[other];
            let in_step = !voice.is_plain() && (voice.playhead - own.playhead).abs() < 0.5;
            other == lane || (in_step && voice.course(&parts[other], index) == course)
        };
        among.iter().copied().filter(is_alike).collect()
    }

    /// Finishes the members' last grains and orders their next, at frame `index` of the block.
    fn order(&mut self, members: Members, ordinal: Ordinal, parts: &Parts<'_>, index: usize) {
        for round in 0..Lane::COUNT {
            while self.rounds[round].members.iter().any(|lane| members.contains(lane)) {
                self.step(round, parts);
            }
        }

        let first = members[0];
        let course = self.voices[first].course(&parts[first], index);
        let treatments: ArrayVec<Treatment, { Lane::COUNT }> =
            members.iter().map(|&lane| self.voices[lane].next_treatment(&parts[lane], &course)).collect();
        let Voice { playhead, cursor, fresh, .. } = self.voices[first];
        let horizon = parts[first].horizon(index, playhead);
        let known = horizon as f64 - playhead;
        let advance = self.advance(&members, ordinal, known, course.pace);
        let reach = (REACH * advance as f64) as i64;
        let wait = match ordinal {
            Ordinal::First => -advance,
            Ordinal::Second => 0,
            Ordinal::Later => advance,
        };
        let place = cursor as i64 + MARGIN + wait + reach;
        let ideal = playhead + (place as f64 - cursor) * course.pace;

        // When an attack has to be seen, the grain that first plays it must lie within the tape.
        let longest = 2.0 * (known - NOTICE * advance as f64 * course.pace + reach as f64);
        let spans = members.iter().zip(&treatments).map(|(&lane, treatment)| {
            self.voices[lane].stretcher.choose_span(parts[lane].tape, ideal as i64, treatment, longest)
        });
        let slot = Slot { ideal, pace: course.pace, span: spans.fold(0, usize::max), reach, advance, horizon };
        let carries_on = ordinal == Ordinal::First && !fresh;
        let cue = if carries_on { Cue::at(playhead.round() as i64 + place) } else { self.cue(&members, &slot, parts) };

        for (&lane, treatment) in members.iter().zip(treatments) {
            let voice = &mut self.voices[lane];
            let place = place + (voice.cursor - cursor).round() as i64;
            let treatment = if carries_on { Treatment::NONE } else { treatment };
            voice.stretcher.order(&slot, &cue, place, voice.cursor, treatment);
            (voice.due, voice.advance) = (place - reach - MARGIN, advance);
        }
        let round = &mut self.rounds[first];
        (round.members, round.steps_taken) = (members, 0);
    }

    /// The distance between grains, when the tape is `known` for so many frames past the playhead.
    fn advance(&self, members: &Members, ordinal: Ordinal, known: f64, pace: f64) -> i64 {
        let usual = self.hop / GRAINS_PER_HOP;
        let possible = (known - 0.8 * self.hop as f64) / (NOTICE * pace);
        let wanted = (possible as i64).clamp(usual / MOST_CROWDING, usual);
        // A sudden change would leave a gap between two grains, or put them out of order.
        let last = members.iter().map(|&lane| self.voices[lane].advance).fold(usual, i64::min);
        if ordinal == Ordinal::First { wanted } else { wanted.clamp(last - last / 4, last + last / 4) }
    }

    /// Where the members' grains are taken from, by the attacks on all of their tapes.
    fn cue(&mut self, members: &Members, slot: &Slot, parts: &Parts<'_>) -> Cue {
        for &lane in members {
            self.voices[lane].stretcher.onsets.scan(parts[lane].tape, slot.surroundings());
        }
        let mut pacing = self.voices[members[0]].stretcher.pacing.clone();
        let cue = pacing.next(slot, members.iter().flat_map(|&lane| self.voices[lane].stretcher.onsets.found()));
        members.iter().for_each(|&lane| self.voices[lane].stretcher.pacing = pacing.clone());
        cue
    }

    /// Takes a round's next step: each member is analysed, and then each is synthesised. Returns whether that was work.
    fn step(&mut self, round: usize, parts: &Parts<'_>) -> bool {
        let Round { members, steps_taken, loudest } = &mut self.rounds[round];
        if *steps_taken == 0 {
            loudest.clear();
        }
        let lane = members[*steps_taken % members.len()];
        let (stretcher, tape) = (&mut self.voices[lane].stretcher, parts[lane].tape);
        let loudest = (members.len() > 1).then_some(loudest);
        let is_work = if *steps_taken < members.len() {
            stretcher.analyse(tape, loudest, &mut self.workshop)
        } else {
            stretcher.synthesise(tape, loudest.as_deref(), &mut self.workshop)
        };
        *steps_taken += 1;
        if *steps_taken == STEPS_PER_GRAIN * members.len() {
            members.clear();
        }
        is_work
    }
}
