//! The sinusoids-plus-noise coder: trajectories sampled where they bend, and the rest as Bark-band noise.

mod analysis;

use std::f64::consts::TAU;

use self::analysis::{Peak, RANGES, hop};
use super::breakpoints::{self, between};
use super::{Coded, Extent, Model, amplitude_of, code_length, finest_within, level_of};
use crate::dsp::oscillator::{self, Knot};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::render::controls::Motion;

const STEP_DB: f32 = 1.5;
/// The frequency step at the first resolution; it doubles with each.
const STEP_HERTZ: f32 = 2.0;
const PHASE_BITS: u32 = 4;
/// More sinusoids than this at once, on average, is no file of ours.
const MOST_AT_ONCE: usize = 64;
/// The share of the bytes that the trajectories may take; the noise has the rest.
const SINES_SHARE: f32 = 0.75;
/// In prices of a point: what a trajectory must be worth for each of its points,
const KEEP: f32 = 2.0;
/// what a peak at either end must be worth,
const TRIM: f32 = 0.2;
/// and what a trajectory must be worth for each point to keep its phases.
const PHASED: f32 = 300.0;

#[derive(Clone, Copy, Default)]
struct Point {
    frame: i32,
    level: i32,
    pitch: i32,
    phase: u32,
}

#[derive(Clone, Default)]
struct Trajectory {
    /// Phases are sent for the trajectories that carry the waveform.
    phased: bool,
    points: Vec<Point>,
}

/// The trajectories of each resolution, in order of birth.
#[derive(Clone, Default)]
pub(super) struct Trajectories([Vec<Trajectory>; RANGES.len()]);

impl Model for Trajectories {
    fn fit(signal: &[f32], extent: Extent, bytes: usize, exponent: f32) -> Self {
        let runs = analysis::analyse(signal, extent, exponent);
        let quantise = |coarseness: f32| {
            Trajectories(std::array::from_fn(|resolution| quantise(&runs[resolution], resolution, coarseness.exp2())))
        };
        finest_within((bytes as f32 * SINES_SHARE) as usize, extent, -44.0..12.0, quantise)
    }

    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        let mut signal = vec![0.0; extent.stretched(motion)];
        let mut random = fastrand::Rng::with_seed(1);
        let unmoved = motion.semitones == 0.0 && motion.stretch == 1.0;
        for (resolution, trajectories) in self.0.iter().enumerate() {
            let hop = hop(extent, resolution) as f64 * motion.stretch;
            let step = TAU * f64::from(STEP_HERTZ * (1 << resolution) as f32 / extent.rate()) * motion.ratio();
            for trajectory in trajectories {
                let knot = |point: &Point| Knot {
                    frame: f64::from(point.frame) * hop,
                    amplitude: amplitude_of(point.level as f32, STEP_DB),
                    frequency: f64::from(point.pitch) * step,
                    phase: (trajectory.phased && unmoved)
                        .then(|| f64::from(point.phase) * TAU / f64::from(1 << PHASE_BITS)),
                };
                let mut knots: Vec<Knot> = trajectory.points.iter().map(knot).collect();
                oscillator::add_faded(&mut signal, &mut knots, hop, TAU * random.f64());
            }
        }
        signal
    }
}

/// `price` is the distortion, summed over frames of the first resolution, that one point has to save.
fn quantise(runs: &[Vec<Peak>], resolution: usize, price: f32) -> Vec<Trajectory> {
    let price = price * (1 << resolution) as f32;
    let step_hertz = STEP_HERTZ * (1 << resolution) as f32;
    let worth = |peak: &Peak| peak.weight * peak.amplitude.powi(2);
    let trajectory = |run: &[Peak]| {
        let start = run.iter().position(|peak| worth(peak) > TRIM * price)?;
        let run = &run[start..=run.iter().rposition(|peak| worth(peak) > TRIM * price)?];
        let kept = breakpoints::choose(run.len(), |from, to| {
            let line = |value: fn(&Peak) -> f32, peak: &Peak| {
                between((run[from].frame, value(&run[from])), (run[to].frame, value(&run[to])), peak.frame)
                    - value(peak)
            };
            // An error of a fraction of an auditory filter's width counts like losing the partial.
            let drift = |peak: &Peak| line(|peak| peak.hertz, peak) / (0.15 * (24.7 + 0.108 * peak.hertz));
            run[from + 1..to]
                .iter()
                .map(|peak| peak.weight * line(|peak| peak.amplitude, peak).powi(2) + worth(peak) * drift(peak).powi(2))
                .sum::<f32>()
                < price
        });
        let total: f32 = run.iter().map(worth).sum();
        let point = |peak: &Peak| Point {
            frame: peak.frame as i32,
            level: level_of(peak.amplitude, STEP_DB).round() as i32,
            pitch: (peak.hertz / step_hertz).round() as i32,
            phase: (f64::from(peak.phase) / TAU * f64::from(1 << PHASE_BITS)).round() as i32 as u32,
        };
        let phased = total > PHASED * price * run.len() as f32;
        (total > KEEP * price * (kept.len() + 1) as f32)
            .then(|| Trajectory { phased, points: kept.iter().map(|&index| point(&run[index])).collect() })
    };
    // A line does not bridge a gap of more than one frame: the sinusoid was not there.
    let pieces = runs.iter().flat_map(|run| run.chunk_by(|a, b| b.frame <= a.frame + 2));
    let mut trajectories: Vec<Trajectory> = pieces.filter_map(trajectory).collect();
    trajectories.sort_by_key(|trajectory| (trajectory.points[0].frame, trajectory.points[0].pitch));
    trajectories
}

impl Coded for Trajectories {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        for (resolution, trajectories) in self.0.iter_mut().enumerate() {
            let frames = extent.frames / hop(extent, resolution) + 2;
            let [mut births, mut lengths, mut phased, mut first_levels, mut first_pitches] =
                [2.0, 3.0, 0.3, 8.0, 300.0].map(Series::new);
            let [mut gaps, mut levels, mut pitches] = [2.0, 3.0, 3.0].map(Series::new);
            let mut first = Point { level: 40, pitch: 500, ..Point::default() };
            let mut room = MOST_AT_ONCE * frames;
            code_length(coder, &mut Series::new(100.0), trajectories, room / 2)?;
            for trajectory in trajectories {
                code_length(coder, &mut lengths, &mut trajectory.points, frames.min(room))?;
                trajectory.phased = phased.count(coder, trajectory.phased.into()) > 0;
                let born = trajectory.points.first_mut()?;
                first = Point {
                    frame: first.frame
                        + births.count(coder, (born.frame - first.frame).max(0) as usize).min(frames) as i32,
                    level: first_levels.near(coder, first.level, born.level).clamp(0, 90),
                    pitch: first_pitches.near(coder, first.pitch, born.pitch).clamp(0, 1100),
                    phase: born.phase,
                };
                let mut last = first;
                for (index, point) in trajectory.points.iter_mut().enumerate() {
                    if index > 0 {
                        last.frame +=
                            1 + gaps.count(coder, (point.frame - last.frame - 1).max(0) as usize).min(frames) as i32;
                        last.level = levels.near(coder, last.level, point.level).clamp(0, 90);
                        last.pitch = pitches.near(coder, last.pitch, point.pitch).clamp(0, 1100);
                    }
                    last.phase = if trajectory.phased { coder.bits(PHASE_BITS, point.phase) } else { 0 };
                    *point = Some(last).filter(|point| (point.frame as usize) < frames)?;
                }
                room = room.checked_sub((last.frame - first.frame) as usize + 1)?;
            }
        }
        Some(())
    }
}
