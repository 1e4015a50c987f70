//! Turns the network's beliefs, instant after instant, into notes.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::network::Belief;
use super::pitchgram::{BINS, OCTAVE, STEPS_PER_SECOND, TWELFTH, bin_of};
use super::twins::Traced;
use crate::analyse::notes::Note;
use crate::analyse::notes::smoothing::velocity_of;
use crate::dsp::{Decibels, Semitones};

pub(super) const KEYS: RangeInclusive<u8> = 23..=100;
/// An attack is several steps wide, so the network is asked at only one in this many.
pub(super) const STEPS_PER_INSTANT: usize = 2;
/// The instants before and after the one that is being settled.
const PAST: usize = 3;
pub(super) const FUTURE: usize = 6;
/// The belief in a strike that starts a note: on a silent key, and on one that sounds.
const STRUCK: f32 = 0.55;
const STRUCK_AGAIN: f32 = 0.7;
/// A struck note has to be believed this much over the next few instants.
const HELD: (f32, usize) = (0.52, 4);
/// With this much throughout the view, a note that swells in needs no strike.
const SURELY_HELD: f32 = 0.86;
/// Under this for three instants, a note has ended.
const RELEASED: f32 = 0.3;
/// Real notes are labelled as starting a little after their first trace, which is what the network has learnt to find.
const ATTACK_SECONDS: f64 = 0.012;
/// A bend is followed up to this many bins from its key, on these harmonics.
const WIDEST_BEND: isize = 5;
const HARMONIC_BINS: [usize; 3] = [0, OCTAVE, TWELFTH];
/// A note's own pitch is looked for this near, so that a real neighbour is not taken for it.
const OWN_BINS: isize = 2;

/// How far the pitch is from its key at A440, from some frame on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bend {
    /// The frame.
    pub position: u64,
    /// The tuning is part of it. While several notes sound, it is the tuning alone.
    pub interval: Semitones,
}

pub(super) struct Instant {
    /// By key.
    pub(super) beliefs: [Belief; 128],
    /// Under the long window, in decibels.
    pub(super) levels: [f32; BINS],
    pub(super) tuning: Semitones,
}

impl Instant {
    /// The amplitude of the first harmonics of the pitch at a bin.
    fn amplitude(&self, bin: usize) -> f32 {
        HARMONIC_BINS.iter().map(|above| Decibels(self.levels[bin + above]).power()).sum::<f32>().sqrt()
    }

    /// How far from a key the strongest pitch is, in semitones, looking up to `reach` bins away.
    fn bend(&self, key: u8, reach: isize) -> f32 {
        let at = |offset: isize| self.amplitude(bin_of(key).wrapping_add_signed(offset)).ln();
        let best = (-reach..=reach).max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap_or(0);
        let [below, peak, above] = [best - 1, best, best + 1].map(at);
        (best as f32 + (0.5 * (above - below) / (2.0 * peak - below - above).max(1e-6)).clamp(-0.5, 0.5)) / 3.0
    }
}

pub(super) struct Tracker {
    sample_rate: f64,
    view: VecDeque<Instant>,
    settled: u64,
    /// By key, the index of the note that sounds on it.
    open: [Option<usize>; 128],
    pub(super) notes: Vec<Traced>,
    pub(super) bends: Vec<Bend>,
}

impl Tracker {
    pub(super) fn new(sample_rate: u32) -> Self {
        let before = |_| Instant { beliefs: [Belief::default(); 128], levels: [0.0; BINS], tuning: Semitones(0.0) };
        let view = (0..PAST).map(before).collect();
        Self {
            sample_rate: sample_rate.into(),
            view,
            settled: 0,
            open: [None; 128],
            notes: Vec::new(),
            bends: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, instant: Instant) {
        self.view.push_back(instant);
        if self.view.len() > PAST + FUTURE {
            KEYS.for_each(|key| self.settle(key));
            self.follow_bend();
            self.view.pop_front();
            self.settled += 1;
        }
    }

    /// The frame so many instants after the one that is being settled.
    fn frame(&self, offset: f32) -> u64 {
        let seconds = (self.settled as f64 + f64::from(offset)) * STEPS_PER_INSTANT as f64 / STEPS_PER_SECOND as f64;
        ((seconds + ATTACK_SECONDS) * self.sample_rate) as u64
    }

    fn settle(&mut self, key: u8) {
        let index = usize::from(key);
        let beliefs: [Belief; PAST + 1 + FUTURE] = std::array::from_fn(|instant| self.view[instant].beliefs[index]);
        let (past, now, future) = (&beliefs[..PAST], beliefs[PAST], &beliefs[PAST + 1..]);
        if beliefs[PAST..PAST + 3].iter().all(|belief| belief.held < RELEASED) {
            self.open[index] = None;
        }
        let is_open = self.open[index].is_some();
        let is_struck = now.struck > if is_open { STRUCK_AGAIN } else { STRUCK }
            && past.iter().all(|other| other.struck < now.struck)
            && future[..PAST].iter().all(|other| other.struck <= now.struck)
            && future[..HELD.1].iter().map(|belief| belief.held).sum::<f32>() > HELD.0 * HELD.1 as f32;
        let swells = !is_open
            && now.held > SURELY_HELD
            && future.iter().all(|next| next.held > SURELY_HELD && next.struck < STRUCK);
        if is_struck {
            let (before, after) = (past[PAST - 1].struck, future[0].struck);
            self.start(key, (after - before) / (before + now.struck + after));
        } else if swells {
            self.start(key, -1.0);
        }
        if let Some(note) = self.open[index] {
            let (now, end) = (&self.view[PAST], self.frame(1.0));
            let (traced, amplitude) = (&mut self.notes[note], now.amplitude(bin_of(key)));
            traced.note.end = end;
            traced.weight += amplitude;
            traced.weighted_pitch += amplitude * (f32::from(key) + now.bend(key, OWN_BINS));
        }
    }

    fn start(&mut self, key: u8, offset: f32) {
        let start = self.frame(offset);
        if let Some(earlier) = self.open[usize::from(key)].replace(self.notes.len()) {
            let earlier = &mut self.notes[earlier].note;
            earlier.end = start.max(earlier.start + 1);
        }
        let loudest = self.view.iter().skip(PAST).map(|instant| instant.amplitude(bin_of(key))).fold(0.0, f32::max);
        let note = Note { source: 0, key, velocity: velocity_of(loudest), start, end: start };
        self.notes.push(Traced { note, weight: 0.0, weighted_pitch: 0.0 });
    }

    fn follow_bend(&mut self) {
        let (now, mut sounding) = (&self.view[PAST], self.open.iter().flatten());
        let own = match (sounding.next(), sounding.next()) {
            (None, _) => return,
            (Some(&note), None) => now.bend(self.notes[note].note.key, WIDEST_BEND),
            _ => 0.0,
        };
        // In steps of four cents, so that a steady note has few.
        let interval = Semitones((25.0 * (own + now.tuning.0)).round() / 25.0);
        if self.bends.last().is_none_or(|last| last.interval != interval) {
            self.bends.push(Bend { position: self.frame(-0.5), interval });
        }
    }
}
