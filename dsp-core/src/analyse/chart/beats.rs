//! Beats from accents: a tempo that may drift is read from their autocorrelation, and dynamic programming then puts
//! beats on the accents at about that spacing (after Ellis, "Beat tracking by dynamic programming").

use super::accents::{ACCENTS_PER_SECOND, Accent, EARLY_SECONDS};
use super::path::{best_path, highest};

/// The periods that are tried, in instants: from 240 beats a minute down to 45, each 1.5% longer than the last.
const SHORTEST_PERIOD: f32 = 25.0;
const PERIOD_STEP: f32 = 1.015;
const PERIODS: usize = 113;
/// People tap at about this period, give or take this many octaves.
const LIKELIEST_PERIOD: (f32, f32) = (54.0, 0.9);
/// A beat's period shows at these multiples too, with these weights.
const MULTIPLES: [(f32, f32); 4] = [(0.5, 0.15), (1.0, 0.4), (2.0, 0.3), (4.0, 0.15)];
/// The tempo is measured each second, over this many instants to either side.
const REACH: usize = 400;
/// What it costs to change the tempo by one step in a second, and the most that any change costs.
const DRIFT_COST: (f32, f32) = (0.02, 1.2);
/// Higher keeps the beats more even, and lower lets them follow the accents.
const TIGHTNESS: f32 = 250.0;
/// Sound whose accents vary less, or repeat less, has no beat.
const LEAST_SPREAD: f32 = 0.1;
const LEAST_REPETITION: f32 = 0.06;
/// A passage starts and ends with a beat that has this share of the usual accent.
const LEAST_EDGE: f32 = 0.2;
/// So many silent beats in a row end a passage.
const LONGEST_REST: usize = 4;

/// In seconds.
pub(super) fn find_beats(accents: &[Accent]) -> Vec<f64> {
    let Some(strengths) = strengths(accents) else { return Vec::new() };
    let Some(periods) = periods(&strengths) else { return Vec::new() };
    let beats = trimmed(&place(&strengths, &periods), &strengths, accents);
    let seconds = |beat: usize| {
        let [before, at, after] =
            [beat.saturating_sub(1), beat, (beat + 1).min(strengths.len() - 1)].map(|at| strengths[at]);
        let offset = (0.5 * (after - before) / (2.0 * at - before - after).max(1e-3)).clamp(-0.5, 0.5);
        ((beat as f64 + f64::from(offset)) / ACCENTS_PER_SECOND as f64 + EARLY_SECONDS).max(0.0)
    };
    if beats.len() < 3 { Vec::new() } else { beats.into_iter().map(seconds).collect() }
}

fn around(values: &[f32], centre: usize, reach: usize) -> &[f32] {
    &values[centre.saturating_sub(reach)..values.len().min(centre + reach + 1)]
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len().max(1) as f32
}

/// The accents, smoothed, less their local mean, in units of their spread.
fn strengths(accents: &[Accent]) -> Option<Vec<f32>> {
    let mut raw: Vec<f32> = accents.iter().map(|accent| accent.all + accent.low).collect();
    // A file that is cut from a song starts with a leap, on a beat or not.
    let usual = 2.0 * mean(around(&raw, 0, REACH));
    raw.iter_mut().take(4).for_each(|strength| *strength = strength.min(usual));
    let smooth: Vec<f32> = (0..raw.len()).map(|at| mean(around(&raw, at, 1)) + mean(around(&raw, at, 2))).collect();
    let peaks: Vec<f32> = (0..raw.len()).map(|at| smooth[at] - mean(around(&smooth, at, 50))).collect();
    let spread = (peaks.iter().map(|peak| peak * peak).sum::<f32>() / peaks.len().max(1) as f32).sqrt();
    (spread > LEAST_SPREAD).then(|| peaks.iter().map(|peak| peak / spread).collect())
}

/// The beat's period in each second.
fn periods(strengths: &[f32]) -> Option<Vec<f32>> {
    let periods: Vec<f32> = (0..PERIODS).map(|step| SHORTEST_PERIOD * PERIOD_STEP.powi(step as i32)).collect();
    let salience = |centre: usize| -> Vec<f32> {
        let near = around(strengths, centre, REACH);
        let product = |lag: usize| near.iter().zip(near.iter().skip(lag)).map(|(a, b)| a * b).sum::<f32>();
        let products: Vec<f32> = (0..(4.0 * periods[PERIODS - 1]) as usize + 2).map(product).collect();
        let likeness = |lag: f32| {
            let (whole, part) = (lag as usize, lag.fract());
            ((1.0 - part) * products[whole] + part * products[whole + 1]) / products[0].max(10.0)
        };
        let of_period = |&period: &f32| {
            let octaves = (period / LIKELIEST_PERIOD.0).log2() / LIKELIEST_PERIOD.1;
            let repetition: f32 = MULTIPLES.iter().map(|(times, weight)| weight * likeness(times * period)).sum();
            repetition * (-0.5 * octaves * octaves).exp()
        };
        periods.iter().map(of_period).collect()
    };
    let saliences: Vec<Vec<f32>> = (0..strengths.len()).step_by(ACCENTS_PER_SECOND).map(salience).collect();
    let cost = |from: usize, to: usize| (DRIFT_COST.0 * from.abs_diff(to) as f32).min(DRIFT_COST.1);
    let path = best_path(saliences.iter().cloned(), cost);
    let found: Vec<f32> = path.iter().zip(&saliences).map(|(&step, saliences)| saliences[step]).collect();
    (mean(&found) > LEAST_REPETITION).then(|| path.iter().map(|&step| periods[step]).collect())
}

/// The instants whose strengths add up highest, less a cost for each gap that is not the period.
fn place(strengths: &[f32], periods: &[f32]) -> Vec<usize> {
    let (mut totals, mut previous) = (Vec::<f32>::new(), Vec::new());
    for (at, strength) in strengths.iter().enumerate() {
        let period = periods[at / ACCENTS_PER_SECOND];
        let gaps = (0.6 * period) as usize..=at.min((1.6 * period) as usize);
        let ways = gaps.map(|gap| (Some(at - gap), totals[at - gap] - TIGHTNESS * (gap as f32 / period).ln().powi(2)));
        let as_first = ((at as f32) < 1.1 * period).then_some((None, 0.0));
        let (before, total) = highest(ways.chain(as_first)).unwrap_or_default();
        totals.push(total + strength);
        previous.push(before);
    }
    let last_period = periods.last().map_or(0, |&period| period as usize);
    let last = highest(totals.into_iter().enumerate().rev().take(last_period)).map(|(at, _)| at);
    let mut beats: Vec<usize> = std::iter::successors(last, |&at| previous[at]).collect();
    beats.reverse();
    beats
}

/// Without the beats before the playing starts, after it ends, and in the silence between two songs.
fn trimmed(beats: &[usize], strengths: &[f32], accents: &[Accent]) -> Vec<usize> {
    let usual = mean(&beats.iter().map(|&beat| strengths[beat]).collect::<Vec<_>>());
    let is_struck = |&beat: &usize| strengths[beat] > LEAST_EDGE * usual || (beat < 4 && accents[beat].is_heard);
    let is_silent = |beat: &usize| !accents[*beat].is_heard;
    let (mut kept, mut passage) = (Vec::new(), Vec::new());
    for (index, &beat) in beats.iter().enumerate() {
        passage.push(beat);
        if beats[index + 1..].iter().take(LONGEST_REST).all(is_silent) {
            if let (Some(first), Some(last)) = (passage.iter().position(is_struck), passage.iter().rposition(is_struck))
            {
                kept.extend(&passage[first..=last]);
            }
            passage.clear();
        }
    }
    kept
}

/// Beats a minute: the mean of the gaps that are near their median.
pub(super) fn tempo(beats: &[f64]) -> Option<f64> {
    let mut gaps: Vec<f64> = beats.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(f64::total_cmp);
    let median = *gaps.get(gaps.len() / 2)?;
    gaps.retain(|gap| (gap / median - 1.0).abs() < 0.15);
    Some(60.0 * gaps.len() as f64 / gaps.iter().sum::<f64>())
}
