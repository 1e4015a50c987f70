//! The object coder (*Bayesian harmonic models*, section VI): each note's pitch and its partials' levels, sent only at
//! breakpoints in frequency and in time. Phases are not sent.
//!
//! Beyond the paper, values are entropy coded, the steps halve at higher rates, and a few bits go to a noise floor.

mod refine;

use std::f64::consts::TAU;

use self::refine::{LONGEST, MOST_PARTIALS, TICKS_PER_HOP, Track};
use super::breakpoints::{self, between};
use super::{Coded, Extent, Model, amplitude_of, code_length, finest_within, level_of};
use crate::dsp::hearing::{hertz_of, key_of};
use crate::dsp::oscillator::{self, Knot};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::render::controls::Motion;

/// The paper's steps, in decibels and in cents.
const STEPS: (f32, f32) = (3.0, 10.0);
/// From this many kilobits a second the steps are half as large.
const FINE_KBPS: f32 = 4.0;
/// More notes than this at once, on average, is no file of ours.
const MOST_AT_ONCE: usize = 10;
/// The share of the bytes that the notes may take; the noise has the rest.
const NOTES_SHARE: f32 = 0.8;
/// A partial needs a new level about this often.
const TICKS_PER_LEVEL: f32 = 8.0;
/// A note is dropped unless it is worth the cost of this many partials.
const LEAST_PARTIALS_WORTH: f32 = 20.0;
/// How hard rounding leans towards the level that is cheapest to send.
const LEANING: f32 = 0.3;

/// A note at one temporal breakpoint.
#[derive(Clone, Default)]
struct Moment {
    tick: usize,
    /// In steps above MIDI key 0.
    pitch: i32,
    /// At each frequency breakpoint.
    levels: Vec<i32>,
}

#[derive(Clone, Default)]
struct Object {
    /// The partials whose levels are sent, counted from 0.
    partials: Vec<usize>,
    moments: Vec<Moment>,
}

#[derive(Clone, Default)]
pub(super) struct Notes {
    fine: bool,
    /// In order of their starts.
    objects: Vec<Object>,
}

fn ticks(extent: Extent) -> usize {
    extent.frames * TICKS_PER_HOP / extent.hop() + 2
}

fn steps(fine: bool) -> (f32, f32) {
    if fine { (STEPS.0 / 2.0, STEPS.1 / 2.0) } else { STEPS }
}

impl Model for Notes {
    fn fit(signal: &[f32], extent: Extent, bytes: usize, exponent: f32) -> Self {
        let tracks = refine::tracks(signal, extent, exponent);
        let fine = bytes as f32 / 125.0 * extent.rate() / extent.frames as f32 >= FINE_KBPS;
        let quantise = |coarseness: f32| Notes {
            fine,
            objects: tracks.iter().filter_map(|track| quantise(track, steps(fine), coarseness.exp2())).collect(),
        };
        finest_within((bytes as f32 * NOTES_SHARE) as usize, extent, -44.0..12.0, quantise)
    }

    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        let (decibels, cents) = steps(self.fine);
        let mut random = fastrand::Rng::with_seed(1);
        let mut signal = vec![0.0; extent.stretched(motion)];
        let tick = (extent.hop() / TICKS_PER_HOP) as f64 * motion.stretch;
        for object in &self.objects {
            for m in 0..=object.partials.last().copied().unwrap_or(0) {
                let above = object.partials.partition_point(|&sent| sent < m);
                let ends = [above.saturating_sub(1), above];
                let level = |moment: &Moment| {
                    between(
                        (object.partials[ends[0]].min(m), moment.levels[ends[0]] as f32),
                        (object.partials[above], moment.levels[above] as f32),
                        m,
                    )
                };
                // Levels and pitch are straight lines on logarithmic scales, so there is a knot at every tick.
                let lines = object
                    .moments
                    .array_windows()
                    .flat_map(|[from, to]| (from.tick..to.tick).map(move |at| (from, to, at)));
                let knot = |(from, to, at): (&Moment, &Moment, usize)| {
                    let key = between((from.tick, from.pitch as f32), (to.tick, to.pitch as f32), at) * cents / 100.0;
                    let frequency = TAU * (m + 1) as f64 * f64::from(hertz_of(key)) * motion.ratio()
                        / f64::from(extent.sample_rate);
                    Knot {
                        frame: at as f64 * tick,
                        amplitude: amplitude_of(between((from.tick, level(from)), (to.tick, level(to)), at), decibels),
                        frequency,
                        phase: None,
                    }
                };
                let mut knots: Vec<Knot> =
                    lines.chain(object.moments.last().map(|last| (last, last, last.tick))).map(knot).collect();
                oscillator::add_faded(&mut signal, &mut knots, tick, TAU * random.f64());
            }
        }
        signal
    }
}

/// A level is expected to have changed as those below it have; in the first moment, to be like the one below.
fn expected_level(before: Option<&Moment>, below: &[i32]) -> i32 {
    let Some(before) = before else { return below.last().copied().unwrap_or(20) };
    let changes = below.iter().zip(&before.levels).rev().take(4).map(|(now, then)| now - then);
    let trend = changes.clone().sum::<i32>() as f32 / (changes.count() as f32 + 0.5);
    (before.levels[below.len()] + trend.round() as i32).max(0)
}

/// `price` is the distortion that one level has to save to be sent.
fn quantise(track: &Track, (decibels, cents): (f32, f32), price: f32) -> Option<Object> {
    let worth = |tick: usize, m: usize| track.partials[tick][m].1 * track.partials[tick][m].0.powi(2);
    let length = track.hertz.len();
    let levels = track
        .partials
        .iter()
        .map(|partials| partials.iter().map(|&(amplitude, _)| level_of(amplitude, decibels)).collect())
        .collect::<Vec<Vec<f32>>>();
    let error = |tick: usize, m: usize, level: f32| {
        track.partials[tick][m].1 * (amplitude_of(level, decibels) - track.partials[tick][m].0).powi(2)
    };
    // About how many levels each partial's breakpoint will cost.
    let each = price * (1.0 + length as f32 / TICKS_PER_LEVEL);
    let totals: Vec<f32> = (0..levels[0].len()).map(|m| (0..length).map(|tick| worth(tick, m)).sum()).collect();
    let count = totals
        .iter()
        .rposition(|&total| total > 0.5 * each)
        .filter(|_| totals.iter().sum::<f32>() > LEAST_PARTIALS_WORTH * each)?
        + 1;
    let partials = breakpoints::choose(count, |from, to| {
        let line = |tick: usize, m: usize| between((from, levels[tick][from]), (to, levels[tick][to]), m);
        (0..length)
            .flat_map(|tick| (from + 1..to).map(move |m| (tick, m)))
            .map(|(tick, m)| error(tick, m, line(tick, m)))
            .sum::<f32>()
            < each
    });

    let pitches: Vec<f32> = track.hertz.iter().map(|&hertz| key_of(hertz) * 100.0 / cents).collect();
    let kept = breakpoints::choose(length, |from, to| {
        let distortion = |tick: usize| {
            // A pitch that is a semitone out counts like a note that is not there.
            let detuned = (between((from, pitches[from]), (to, pitches[to]), tick) - pitches[tick]) * cents / 100.0;
            let line = |m: usize| between((from, levels[from][m]), (to, levels[to][m]), tick);
            partials.iter().map(|&m| error(tick, m, line(m)) + worth(tick, m) * detuned * detuned).sum::<f32>()
        };
        (from + 1..to).map(distortion).sum::<f32>() < price * (partials.len() + 3) as f32
    });

    let mut moments: Vec<Moment> = Vec::new();
    for (index, &tick) in kept.iter().enumerate() {
        let from = kept[index.saturating_sub(1)];
        let to = kept[(index + 1).min(kept.len() - 1)];
        let mut sent = Vec::new();
        for &m in &partials {
            // The line's end is moved by what the line misses near it, which a sampled point alone would not mend.
            let missed = |at: usize| {
                levels[at][m]
                    - if at < tick {
                        between((from, levels[from][m]), (tick, levels[tick][m]), at)
                    } else {
                        between((tick, levels[tick][m]), (to, levels[to][m]), at)
                    }
            };
            let wanted = levels[tick][m] + (from..=to).map(missed).sum::<f32>() / (to - from + 1) as f32;
            // Rounding leans towards the expected level, the further the less this partial matters.
            let stake = (from..=to).map(|at| worth(at, m)).sum::<f32>() / 3.0 * (decibels / 8.686).powi(2);
            let distance = wanted - expected_level(moments.last(), &sent) as f32;
            let lean = (LEANING * price / (stake + 1e-30)).min(3.0).min(distance.abs());
            sent.push((wanted - lean.copysign(distance)).round().clamp(0.0, 90.0) as i32);
        }
        moments.push(Moment { tick: track.start + tick, pitch: pitches[tick].round() as i32, levels: sent });
    }
    Some(Object { partials, moments })
}

impl Coded for Notes {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        self.fine = coder.flag(self.fine);
        let [mut starts, mut keys, mut partial_counts, mut partial_gaps, mut moment_counts, mut gaps, mut bends] =
            [15.0, 300.0, 8.0, 0.5, 5.0, 3.0, 2.0].map(Series::new);
        let mut levels = [3.0, 2.0, 2.0, 2.0].map(Series::new);
        let mut room = MOST_AT_ONCE * ticks(extent);
        let (mut start, mut pitch) = (0, if self.fine { 1200 } else { 600 });
        code_length(coder, &mut Series::new(10.0), &mut self.objects, ticks(extent))?;
        for object in &mut self.objects {
            code_length(coder, &mut partial_counts, &mut object.partials, MOST_PARTIALS)?;
            *object.partials.first_mut()? = 0;
            for index in 1..object.partials.len() {
                let next = object.partials[index - 1] + 1;
                object.partials[index] =
                    Some(next + partial_gaps.count(coder, object.partials[index].saturating_sub(next)))
                        .filter(|&m| m < MOST_PARTIALS)?;
            }
            code_length(coder, &mut moment_counts, &mut object.moments, LONGEST)?;
            for index in 0..object.moments.len() {
                let (earlier, [moment, ..]) = object.moments.split_at_mut(index) else { return None };
                let before = earlier.last();
                moment.tick = match before {
                    None => start + starts.count(coder, moment.tick.saturating_sub(start)),
                    Some(before) => before.tick + 1 + gaps.count(coder, moment.tick.saturating_sub(before.tick + 1)),
                };
                pitch = if before.is_none() { &mut keys } else { &mut bends }
                    .near(coder, pitch, moment.pitch)
                    .clamp(0, 2600);
                moment.pitch = Some(pitch).filter(|_| moment.tick < ticks(extent))?;
                moment.levels.resize(object.partials.len(), 0);
                for m in 0..moment.levels.len() {
                    let series =
                        &mut levels[if before.is_none() { 0 } else { 1 + usize::from(m > 0) + usize::from(m > 6) }];
                    moment.levels[m] =
                        series.near(coder, expected_level(before, &moment.levels[..m]), moment.levels[m]).clamp(0, 90);
                }
            }
            start = object.moments.first()?.tick;
            room = room.checked_sub(object.moments.last()?.tick - start + 2)?;
        }
        Some(())
    }
}
