//! Finds each pluck, its pitch, its loop filter and its excitation (the paper's sections 4.2.2 to 4.2.5).

use std::f32::consts::PI;

use rustfft::num_complex::Complex32;

use super::waveguide::Waveguide;
use crate::dsp::hearing::band_of;
use crate::dsp::spectrum::{Spectrum, hann};
use crate::models::{Extent, samples_from};

/// The fundamentals that a string may have, in hertz.
pub(super) const PITCHES: (f32, f32) = (38.0, 1600.0);
/// The longest excitation, in seconds.
pub(super) const LONGEST_EXCITATION: f32 = 0.08;
/// The shortest lag whose correlation is within this of the best is the period.
const NEARLY_AS_PERIODIC: f32 = 0.04;

pub(super) struct Pluck {
    pub(super) start: usize,
    pub(super) length: usize,
    pub(super) string: Waveguide,
    /// A whole number of `periods` long.
    pub(super) excitation: Vec<f32>,
    pub(super) periods: usize,
}

/// The stretches of `signal` from each onset to the next.
pub(super) fn tones(signal: &[f32], extent: Extent) -> Vec<std::ops::Range<usize>> {
    // Both steps of the paper's detector: a sudden rise in the energy of short blocks, then the first peak in that
    // block.
    let mut starts = crate::render::onsets::find_all(signal, extent.hop());
    let peak = |start: usize| {
        samples_from(signal, start as isize).take(extent.hop()).fold(0.0, |peak: f32, x| peak.max(x.abs()))
    };
    let loudest = starts.iter().map(|&start| peak(start)).fold(0.0, f32::max);
    starts.retain(|&start| peak(start) > 0.01 * loudest);
    // A finger's noise comes a little before the pluck itself.
    let ends = starts.iter().skip(1).copied().chain([signal.len()]);
    starts.iter().zip(ends).map(|(&start, end)| start..end).filter(|tone| tone.len() >= 3 * extent.hop() / 2).collect()
}

/// The period in frames, and how periodic the tone is, from 0 to 1.
pub(super) fn period(tone: &[f32], extent: Extent) -> Option<(f32, f32)> {
    let snippet = &tone[extent.hop() / 2..tone.len().min(4 * extent.hop())];
    // Counting extremes gives a rough pitch that is never too low, so no shorter period is looked at.
    let extremes = snippet.array_windows().filter(|[a, b, c]| b > a && b >= c).count().max(1);
    let shortest = ((extent.rate() / PITCHES.1) as usize).max(snippet.len() / extremes / 2);
    let mut spectrum = Spectrum::new((2 * snippet.len()).next_power_of_two());
    spectrum.analyse(snippet.iter().copied());
    spectrum.bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
    let size = spectrum.samples.len() as f32;
    let energies: Vec<f32> = std::iter::once(0.0)
        .chain(snippet.iter().scan(0.0, |sum, x| Some(*sum + x * x).inspect(|new| *sum = *new)))
        .collect();
    let overlap =
        |lag: usize| (energies[snippet.len() - lag] * (energies[snippet.len()] - energies[lag])).sqrt() + 1e-20;
    let similar: Vec<f32> = spectrum
        .synthesise()
        .iter()
        .take(snippet.len() * 2 / 3)
        .enumerate()
        .map(|(lag, sum)| sum / size / overlap(lag))
        .collect();

    let is_peak = |&lag: &usize| similar[lag] > similar[lag - 1] && similar[lag] >= similar[lag + 1];
    let peaks = || (shortest..((extent.rate() / PITCHES.0) as usize).min(similar.len() - 1)).filter(is_peak);
    let highest = peaks().map(|lag| similar[lag]).fold(0.0, f32::max);
    let first = peaks().find(|&lag| similar[lag] >= highest - NEARLY_AS_PERIODIC)?;
    // Each doubling of the lag halves the error.
    let exact = |lag: usize| {
        lag as f32
            + 0.5 * (similar[lag - 1] - similar[lag + 1]) / (similar[lag - 1] - 2.0 * similar[lag] + similar[lag + 1])
    };
    let period = [2.0, 4.0, 8.0].into_iter().fold(exact(first), |period, count| {
        let lag = (count * period).round() as usize;
        (lag - 2..(lag + 3).min(similar.len() - 1)).find(is_peak).map_or(period, |lag| exact(lag) / count)
    });
    Some((period, similar[first]))
}

/// The amplitude of each harmonic below 8 kHz in windows through a tone, indexed `[window][harmonic]`, and the windows'
/// spacing.
fn harmonics(tone: &[f32], period: f32, extent: Extent) -> (Vec<Vec<f32>>, usize) {
    let size = ((4.0 * period) as usize).max(extent.hop() / 2).next_multiple_of(64);
    let mut spectrum = Spectrum::new(size);
    let window = hann(size);
    let count = (period * 8000.0 / extent.rate()) as usize;
    let measure = |start: usize| {
        let bins = spectrum.analyse(tone[start..].iter().zip(&window).map(|(x, w)| x * w));
        let edge = |harmonic: usize| ((harmonic as f32 + 0.5) * size as f32 / period).round() as usize;
        (0..count)
            .map(|harmonic| {
                (bins[edge(harmonic)..edge(harmonic + 1)].iter().map(Complex32::norm_sqr).sum::<f32>() + 1e-12).sqrt()
            })
            .collect()
    };
    // The end of a tone may be the damping of the string, which is no part of its decay.
    (
        (0..=(tone.len() * 9 / 10).saturating_sub(size).min(2 * extent.sample_rate as usize))
            .step_by(size / 2)
            .map(measure)
            .collect(),
        size / 2,
    )
}

/// The loop filter whose decays follow the harmonics' best, by weighted least squares on their logarithms.
fn loop_filter(amplitudes: &[Vec<f32>], spacing: usize, period: f32) -> Waveguide {
    // For each harmonic: its decay in one period, and how much that matters.
    let decay = |harmonic: usize| {
        let points = amplitudes.iter().enumerate().map(|(window, amplitudes)| {
            (
                (window * spacing) as f32 / period,
                amplitudes[harmonic].ln(),
                amplitudes[harmonic].sqrt() / (harmonic + 1) as f32,
            )
        });
        let (total, time, level) = points
            .clone()
            .fold((0.0, 0.0, 0.0), |(total, time, level), (t, y, w)| (total + w, time + w * t, level + w * y));
        let (spread, fall) = points.fold((1e-12, 0.0), |(spread, fall), (t, y, w)| {
            (spread + w * (t - time / total).powi(2), fall + w * (t - time / total) * (y - level / total))
        });
        (fall / spread, spread)
    };
    let decays: Vec<(f32, f32)> = (0..amplitudes[0].len()).map(decay).collect();
    let fit = |damping: f32| {
        let lossless = Waveguide { period, gain: 1.0, damping };
        let left = || {
            decays.iter().zip(1..).map(|((decay, weight), harmonic)| {
                (decay - lossless.loop_response(harmonic as f32).norm().ln(), weight)
            })
        };
        let log_gain = (left().map(|(decay, weight)| decay * weight).sum::<f32>()
            / left().map(|(_, weight)| weight).sum::<f32>())
        .min(-1e-4);
        (
            left().map(|(decay, weight)| weight * (decay - log_gain).powi(2)).sum::<f32>(),
            Waveguide { gain: log_gain.exp(), ..lossless },
        )
    };
    (0..60).map(|step| fit(-(step as f32) / 64.0)).fold(fit(0.0), |best, new| if new.0 < best.0 { new } else { best }).1
}

/// The logarithm of the energy in each auditory band, in a few windows at the start of a tone.
fn early_bands(tone: &[f32], extent: Extent, spectrum: &mut Spectrum, window: &[f32]) -> Vec<f32> {
    let mut bands = vec![[0.0; 45]; 8];
    for (index, bands) in bands.iter_mut().enumerate() {
        let bins = spectrum.analyse(
            samples_from(tone, (index as isize - 1) * window.len() as isize / 2).zip(window).map(|(x, w)| x * w),
        );
        bins.iter().enumerate().for_each(|(bin, value)| {
            bands[(band_of(bin as f32 * extent.rate() / window.len() as f32) / 2).min(44)] += value.norm_sqr()
        });
    }
    let floor = 1e-6 * bands.as_flattened().iter().fold(1e-12, |a: f32, &b| a.max(b));
    bands.as_flattened().iter().map(|energy| (energy + floor).ln()).collect()
}

/// A snippet of `periods` periods, faded in quickly and out over half a period.
fn snippet(signal: &[f32], start: usize, periods: usize, period: f32) -> Vec<f32> {
    let length = (periods as f32 * period).round() as usize;
    let fade = (0.5 * period).max(8.0);
    let rise = |n: usize| (n as f32 / 16.0).min(1.0);
    let fall = |n: usize| 0.5 - 0.5 * (PI * (n as f32 / fade).min(1.0)).cos();
    samples_from(signal, start as isize).take(length).enumerate().map(|(n, x)| x * rise(n) * fall(length - n)).collect()
}

/// `most_frames` bounds the excitation's length, so that it can be sent finely enough.
pub(super) fn pluck(signal: &[f32], tone: std::ops::Range<usize>, extent: Extent, most_frames: usize) -> Option<Pluck> {
    let period = period(&signal[tone.clone()], extent)?.0;
    let (amplitudes, spacing) = harmonics(&signal[tone.clone()], period, extent);
    let string = loop_filter(&amplitudes, spacing, period);

    // Candidates start at the zero crossings just before the onset, and last a whole number of periods.
    let crossings = (tone.start.saturating_sub(extent.hop() / 16)..=tone.start)
        .rev()
        .filter(|&n| n == 0 || signal[n - 1] * signal[n] <= 0.0);
    let mut starts: Vec<usize> = crossings.collect();
    starts =
        [starts.first(), starts.last()].into_iter().flatten().copied().chain([tone.start.saturating_sub(16)]).collect();
    let most = ((most_frames as f32 / period) as usize).max(1);
    let lengths = std::iter::successors(Some(most), |&periods| Some(periods * 2 / 3).filter(|&periods| periods > 0));
    let mut spectrum = Spectrum::new(extent.hop());
    let window = hann(extent.hop());
    let candidates =
        lengths.flat_map(|periods| starts.iter().map(move |&start| (start, periods))).map(|(start, periods)| {
            let pluck = Pluck {
                start,
                length: tone.end - start,
                string,
                excitation: snippet(signal, start, periods, period),
                periods,
            };
            let [heard, made] = [&signal[start..tone.end], &pluck.sound(pluck.length.min(5 * extent.hop()))]
                .map(|sound| early_bands(sound, extent, &mut spectrum, &window));
            (heard.iter().zip(made).map(|(a, b)| (a - b).powi(2)).sum::<f32>(), pluck)
        });
    let mut best = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
    for _ in 0..2 {
        best.equalise(&signal[best.start..tone.end], extent);
    }
    Some(best)
}

impl Pluck {
    fn sound(&self, length: usize) -> Vec<f32> {
        super::sound(&self.string, &self.excitation, self.periods, length)
    }

    /// One pole cannot give every harmonic its own decay, so each is made right on average over the tone.
    fn equalise(&mut self, tone: &[f32], extent: Extent) {
        let [heard, made] = [tone, &self.sound(tone.len())].map(|sound| harmonics(sound, self.string.period, extent).0);
        let correction = |harmonic: usize| {
            let pairs = heard.iter().zip(&made).map(|(heard, made)| {
                (heard[harmonic].min(made[harmonic] * 3.0).sqrt(), (heard[harmonic] / made[harmonic]).ln())
            });
            let (total, sum) =
                pairs.fold((1e-20, 0.0), |(total, sum), (weight, ratio)| (total + weight, sum + weight * ratio));
            (sum / total).clamp(-1.2, 1.2).exp()
        };
        let (mut spectrum, gains): (_, Vec<f32>) =
            (Spectrum::new(self.excitation.len()), (0..heard[0].len()).map(correction).collect());
        spectrum.analyse(self.excitation.iter().copied());
        for (bin, gain) in spectrum.bins.iter_mut().step_by(self.periods).skip(1).zip(gains) {
            *bin *= gain;
        }
        self.excitation = spectrum.synthesise().iter().map(|x| x / self.excitation.len() as f32).collect();
    }
}
