//! With the notes fixed, estimates their pitch and their partials' amplitudes through time, under the continuity
//! priors of equations 6 and 7 (*Bayesian harmonic models*, section V-E).

use crate::analyse::notes::NoteFinder;
use crate::analyse::notes::purpose::Purpose;
use crate::dsp::frame::Frame;
use crate::dsp::hearing::Hearing;
use crate::dsp::reassignment::Estimator;
use crate::models::{Extent, samples_from};

/// The paper's limit on a note's partials, and the frequency that they stop at.
pub(super) const MOST_PARTIALS: usize = 60;
const TOP_HERTZ: f32 = 13_000.0;
/// Parameters are estimated this many times a hop: every 12 ms.
pub(super) const TICKS_PER_HOP: usize = 4;
/// The longest object, in ticks. Its partials' breakpoints are chosen once, so a long note is better off as several.
pub(super) const LONGEST: usize = 1024;
/// A little more at either end of a note catches its rise and its fall.
const MARGIN_TICKS: usize = 2;
/// The weight of the prior on change between ticks, against a note's mean evidence.
const STIFFNESS: f32 = 0.003;

/// One note, tick by tick.
pub(super) struct Track {
    pub(super) start: usize,
    pub(super) hertz: Vec<f32>,
    /// Indexed `[tick][partial]`: the amplitude, and the distortion for each unit of squared error in it.
    pub(super) partials: Vec<Vec<(f32, f32)>>,
}

pub(super) fn tracks(signal: &[f32], extent: Extent, exponent: f32) -> Vec<Track> {
    let mut tracks = transcribe(signal, extent, exponent);
    let size = extent.hop();
    let mut estimator = Estimator::new(size);
    let spacing = extent.rate() / size as f32;
    let hearing = Hearing::new(size / 2, spacing, exponent);
    let mut first = 0;
    let last_tick = tracks.iter().map(|track| track.start + track.hertz.len()).max().unwrap_or(0);
    for tick in 0..last_tick {
        first += tracks[first..].iter().take_while(|track| track.start + track.hertz.len() <= tick).count();
        let begun = tracks[first..].iter_mut().take_while(|track| track.start <= tick);
        let mut sounding: Vec<&mut Track> = begun.filter(|track| tick < track.start + track.hertz.len()).collect();
        let samples: Vec<f32> =
            samples_from(signal, (tick * extent.hop() / TICKS_PER_HOP) as isize - size as isize / 2)
                .take(size)
                .collect();
        estimator.analyse(&samples, &samples);
        let power = estimator.powers(size / 2);
        let weights = hearing.weights(power.iter().copied());
        for track in &mut sounding {
            let hertz = &mut track.hertz[tick - track.start];
            *hertz = retune(*hertz / spacing, &estimator, |bin| hearing.weight(&weights, bin)) * spacing;
        }
        let fundamentals: Vec<f32> = sounding.iter().map(|track| track.hertz[tick - track.start] / spacing).collect();
        for ((track, amplitudes), fundamental) in
            sounding.iter_mut().zip(share_out(&fundamentals, &power, TOP_HERTZ / spacing)).zip(&fundamentals)
        {
            track.partials.push(
                amplitudes
                    .into_iter()
                    .zip(1..)
                    .map(|(amplitude, m)| (amplitude, hearing.weight(&weights, m as f32 * fundamental)))
                    .collect(),
            );
        }
    }
    tracks.iter_mut().for_each(smooth);
    tracks
}

/// The notes, in order of their starts, with the transcriber's pitch at each tick.
fn transcribe(signal: &[f32], extent: Extent, exponent: f32) -> Vec<Track> {
    let mut finder = NoteFinder::with_purpose(extent.sample_rate, exponent, Purpose::Coding);
    let mut runs = Vec::<(usize, Vec<Option<f32>>)>::new();
    let mut open = [None::<usize>; 128];
    for frames in
        signal.chunks(1 << 14).map(|chunk| Some(chunk.iter().map(|&x| [x; 2]).collect::<Vec<Frame>>())).chain([None])
    {
        finder.hear(frames.as_deref(), |position, notes| {
            let instant = position as usize / (extent.hop() / 2);
            for note in notes {
                let carries_on =
                    |&run: &usize| runs[run].0 + runs[run].1.len() == instant && 2 * runs[run].1.len() + 8 < LONGEST;
                let run = open[usize::from(note.key)].filter(carries_on).unwrap_or(runs.len());
                if run == runs.len() {
                    runs.push((instant, Vec::new()));
                }
                runs[run].1.push(note.hertz);
                open[usize::from(note.key)] = Some(run);
            }
        });
    }
    let track = |(instant, pitches): (usize, Vec<Option<f32>>)| {
        let mut last = pitches.iter().find_map(|&hertz| hertz)?;
        let mut known = Vec::new();
        for hertz in pitches {
            last = hertz.unwrap_or(last);
            known.push(last);
        }
        let start = (2 * instant).saturating_sub(MARGIN_TICKS);
        let end = (2 * (instant + known.len()) + MARGIN_TICKS).min(super::ticks(extent));
        let at = |tick: usize| {
            [0, 1]
                .map(|half| known[((tick + half).saturating_sub(2 * instant) / 2).min(known.len() - 1)])
                .iter()
                .sum::<f32>()
                / 2.0
        };
        (start + 1 < end).then(|| Track { start, hertz: (start..end).map(at).collect(), partials: Vec::new() })
    };
    runs.into_iter().filter_map(track).collect()
}

/// The fundamental, in bins, that the reassigned frequencies of its partials agree on, held back by where it was.
fn retune(fundamental: f32, estimator: &Estimator, weight: impl Fn(f32) -> f32) -> f32 {
    [4, 12].into_iter().fold(fundamental, |fundamental, partials| {
        let (mut pull, mut total) = (0.0, 1e-20);
        for m in (1..=partials).map(|m| m as f32).take_while(|m| m * fundamental < estimator.last_bin() as f32) {
            let found = estimator.estimate(((m * fundamental).round() as usize).max(1));
            let trust = weight(found.bins) * found.amplitude.powi(2);
            let error = found.bins - m * fundamental;
            pull += trust * error / m / (1.0 + (error / 0.6).powi(4));
            total += trust;
        }
        fundamental + pull / total
    })
}

/// Each note's partials' amplitudes. A bin's energy is shared among the partials near it by how strong they seem,
/// starting from the prior's envelope; so partials that vibrato has smeared, or that overlap, keep their energy.
fn share_out(fundamentals: &[f32], power: &[f32], top: f32) -> Vec<Vec<f32>> {
    let count = |fundamental: f32| ((top.min(power.len() as f32 - 4.0) / fundamental) as usize).clamp(1, MOST_PARTIALS);
    let mut energies: Vec<Vec<f32>> = fundamentals
        .iter()
        .map(|&fundamental| (1..=count(fundamental)).map(|m| 1.0 / (m * m) as f32).collect())
        .collect();
    let lobe = |centre: f32| {
        // The window's main lobe, and what vibrato adds to it.
        let reach = 1.8 + 0.008 * centre;
        ((centre - reach).ceil() as usize..((centre + reach) as usize + 1).min(power.len()))
            .map(move |bin| (bin, (-4.0 * ((bin as f32 - centre) / reach).powi(2)).exp()))
    };
    for _ in 0..3 {
        let mut claimed = vec![1e-30; power.len()];
        for (energies, fundamental) in energies.iter().zip(fundamentals) {
            energies.iter().zip(1..).for_each(|(energy, m)| {
                lobe(m as f32 * fundamental).for_each(|(bin, shape)| claimed[bin] += energy * shape)
            });
        }
        for (energies, fundamental) in energies.iter_mut().zip(fundamentals) {
            energies.iter_mut().zip(1..).for_each(|(energy, m)| {
                *energy = lobe(m as f32 * fundamental)
                    .map(|(bin, shape)| power[bin] * (*energy * shape / claimed[bin]))
                    .sum::<f32>()
                    / 1.5
            });
        }
    }
    energies.into_iter().map(|energies| energies.into_iter().map(f32::sqrt).collect()).collect()
}

/// The continuity priors: each value moves towards its neighbours in time, the more so the less the data insist.
fn smooth(track: &mut Track) {
    let count = track.partials.iter().map(Vec::len).max().unwrap_or(0);
    track.partials.iter_mut().for_each(|partials| partials.resize(count, (0.0, 0.0)));
    let worths: Vec<f32> = track
        .partials
        .iter()
        .map(|partials| partials.iter().map(|(amplitude, weight)| weight * amplitude * amplitude).sum())
        .collect();
    let stiffness = STIFFNESS * worths.iter().sum::<f32>() / worths.len() as f32 + 1e-30;
    let relax = |observed: Vec<(f32, f32)>, stiffness: f32| {
        let mut values: Vec<f32> = observed.iter().map(|(value, _)| *value).collect();
        for tick in (0..3).flat_map(|_| (0..observed.len()).chain((0..observed.len()).rev())) {
            let neighbours = values[tick.saturating_sub(1)] + values[(tick + 1).min(values.len() - 1)];
            values[tick] =
                (observed[tick].1 * observed[tick].0 + stiffness * neighbours) / (observed[tick].1 + 2.0 * stiffness);
        }
        values
    };
    track.hertz = relax(track.hertz.iter().copied().zip(worths).collect(), 30.0 * stiffness);
    for m in 0..count {
        let logs = track
            .partials
            .iter()
            .map(|partials| ((partials[m].0 + 1e-7).ln(), partials[m].1 * partials[m].0.powi(2)))
            .collect();
        track.partials.iter_mut().zip(relax(logs, stiffness)).for_each(|(partials, log)| partials[m].0 = log.exp());
    }
}
