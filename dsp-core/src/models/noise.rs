//! What a model leaves out, as noise with the same energy in each of 25 Bark bands (*Sinusoids plus noise*, 4.3 and
//! 4.4).

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::{Coded, Extent, Model, add_at, amplitude_of, code_length, finest_within, level_of, samples_from};
use crate::dsp::spectrum::{Spectrum, hann};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::render::controls::Motion;

const BANDS: usize = 25;
/// Zwicker's critical bands, in hertz.
const EDGES: [f32; BANDS + 1] = [
    0.0, 100.0, 200.0, 300.0, 400.0, 510.0, 630.0, 770.0, 920.0, 1080.0, 1270.0, 1480.0, 1720.0, 2000.0, 2320.0,
    2700.0, 3150.0, 3700.0, 4400.0, 5300.0, 6400.0, 7700.0, 9500.0, 12_000.0, 15_500.0, 20_500.0,
];
const STEP_DB: f32 = 3.0;
/// Energies are measured this many times a hop: every 12 ms.
const TICKS_PER_HOP: usize = 4;
/// Noise this far under the sound is not worth following.
const FAINT_DB: f32 = 50.0;
/// A bin stops counting as noise when the model has about this share of its power.
const COVERED: f32 = 0.08;
/// Noise at its true power sounds louder than the faint partials that it stands for.
pub(super) const NOISE_POWER: f32 = 0.5;
/// Levels stand for this many times the amplitude in one hertz, so that quiet noise is still above level 0.
const HEADROOM: f32 = 100.0;

/// A model that takes its own share of the bytes, and the noise that it leaves, which has the rest.
#[derive(Clone, Default)]
pub(super) struct WithNoise<M> {
    model: M,
    noise: BarkNoise,
}

impl<M: Model> Model for WithNoise<M> {
    fn fit(signal: &[f32], extent: Extent, bytes: usize, exponent: f32) -> Self {
        let model = M::fit(signal, extent, bytes, exponent);
        let modelled = model.synthesise(extent, &Motion::default());
        Self { noise: BarkNoise::fit(signal, &modelled, extent, bytes.saturating_sub(model.bytes(extent))), model }
    }

    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        let mut signal = self.model.synthesise(extent, motion);
        self.noise.add_to(&mut signal, extent, motion);
        signal
    }
}

impl<M: Model> Coded for WithNoise<M> {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        self.model.code(coder, extent)?;
        self.noise.code(coder, extent)
    }
}

/// Spans of time, each with its length in ticks and the level of each band: the amplitude in one hertz.
#[derive(Clone, Default)]
struct BarkNoise(Vec<(usize, [i32; BANDS])>);

fn ticks(extent: Extent) -> usize {
    extent.frames * TICKS_PER_HOP / extent.hop() + 1
}

impl BarkNoise {
    /// Fits the noise that lies in `signal` between the partials of `modelled`.
    ///
    /// The paper subtracts the two. Beside a strong partial that measures the model's small errors and not noise,
    /// which then sounds rough; so only the bins that the model leaves empty are counted.
    fn fit(signal: &[f32], modelled: &[f32], extent: Extent, bytes: usize) -> Self {
        let measured = measure(signal, modelled, extent);
        let mean_square = signal.iter().map(|x| x * x).sum::<f32>() / extent.frames as f32;
        let faint = level_of((mean_square / 1000.0).sqrt(), STEP_DB) - FAINT_DB / STEP_DB;
        finest_within(bytes, extent, 0.0..18.0, |coarseness| Self::quantise(&measured, coarseness.exp2(), faint))
    }

    /// Joins ticks into a span for as long as their squared distance from its mean stays within `tolerance`.
    fn quantise(measured: &[[f32; BANDS]], tolerance: f32, faint: f32) -> Self {
        let (mut spans, mut rest) = (Vec::new(), measured);
        while !rest.is_empty() {
            let (mut length, mut sums, mut squares) = (0, [0.0; BANDS], 0.0);
            for levels in rest {
                let levels = levels.map(|level| f64::from(level.max(faint)));
                sums = std::array::from_fn(|band| sums[band] + levels[band]);
                squares += levels.iter().map(|level| level * level).sum::<f64>();
                if length > 0
                    && squares - sums.iter().map(|sum| sum * sum).sum::<f64>() / (length + 1) as f64 > tolerance.into()
                {
                    break;
                }
                length += 1;
            }
            let span = rest.split_off(..length).unwrap_or_default();
            // A mean of amplitudes: one of levels would fall short of noise's true energy, and one of powers chase
            // every burst.
            let mean = |band: usize| {
                span.iter().map(|levels| amplitude_of(levels[band], STEP_DB)).sum::<f32>() / length as f32
            };
            spans.push((length, std::array::from_fn(|band| level_of(mean(band), STEP_DB).round() as i32)));
        }
        Self(spans)
    }

    fn add_to(&self, signal: &mut [f32], extent: Extent, motion: &Motion) {
        let (mut spans, mut end, mut levels) = (self.0.iter(), 0, [0; BANDS]);
        add_noise(signal, extent, motion, |frame, hertz, amplitudes| {
            while end <= (frame * TICKS_PER_HOP + extent.hop() / 2) / extent.hop()
                && let Some(&(length, next)) = spans.next()
            {
                (end, levels) = (end + length, next);
            }
            let own = levels.map(|level| amplitude_of(level as f32, STEP_DB) / HEADROOM);
            let mut band = 0;
            for (bin, amplitude) in amplitudes.iter_mut().enumerate() {
                band += EDGES[band + 1..].iter().take_while(|&&edge| edge <= bin as f32 * hertz).count();
                *amplitude = own.get(band).copied().unwrap_or(0.0);
            }
        });
    }
}

fn measure(signal: &[f32], modelled: &[f32], extent: Extent) -> Vec<[f32; BANDS]> {
    let (size, window) = (extent.hop(), hann(extent.hop()));
    let mut spectrum = Spectrum::new(size);
    let spacing = extent.rate() / size as f32;
    let per_hertz = 2.0 / (0.375 * size as f32 * extent.rate());
    let tick = |tick: usize| {
        let start = (tick * size / TICKS_PER_HOP) as isize - size as isize / 2;
        let [heard, made] = [signal, modelled].map(|samples| {
            spectrum
                .analyse(samples_from(samples, start).zip(&window).map(|(x, w)| x * w))
                .iter()
                .map(Complex32::norm_sqr)
                .collect::<Vec<f32>>()
        });
        std::array::from_fn(|band| {
            let bins = ((EDGES[band] / spacing).ceil() as usize).max(1)
                ..((EDGES[band + 1] / spacing).ceil() as usize).min(heard.len() - 1);
            // Each bin is judged by its neighbours, so that its own chance dips do not decide whether it counts.
            let around = |power: &[f32], bin: usize| power[bin - 1] + power[bin] + power[bin + 1];
            let (mut sum, mut weights, mut least) = (0.0, 1e-3, f32::MAX);
            for bin in bins {
                let weight = f32::from(u8::from(around(&made, bin) < COVERED * around(&heard, bin)));
                sum += weight * heard[bin];
                weights += weight;
                least = least.min(heard[bin]);
            }
            let power = if weights >= 1.0 {
                sum / weights
            } else if least < f32::MAX {
                least * 0.3
            } else {
                0.0
            };
            level_of(HEADROOM * (NOISE_POWER * power * per_hertz).sqrt(), STEP_DB)
        })
    };
    (0..ticks(extent)).map(tick).collect()
}

/// Adds noise of random phase. `shape(frame, hertz, amplitudes)` gives the amplitude in one hertz at that frame of the
/// unmoved sound, for bins that are `hertz` apart in it.
pub(super) fn add_noise(
    signal: &mut [f32],
    extent: Extent,
    motion: &Motion,
    mut shape: impl FnMut(usize, f32, &mut [f32]),
) {
    let size = extent.hop() / 2;
    let mut spectrum = Spectrum::new(size);
    let mut amplitudes = vec![0.0; size / 2 + 1];
    let mut random = fastrand::Rng::with_seed(1);
    let spacing = extent.rate() / size as f32 / motion.ratio() as f32;
    let window = hann(size);
    for centre in (0..signal.len() + size / 2).step_by(size / 2) {
        shape((centre as f64 / motion.stretch) as usize, spacing, &mut amplitudes);
        for (bin, amplitude) in spectrum.bins.iter_mut().zip(&amplitudes).skip(1) {
            *bin = Complex32::from_polar(amplitude * (spacing / 2.0).sqrt(), TAU * random.f32());
        }
        spectrum.bins[0] = Complex32::ZERO;
        add_at(
            signal,
            centre as isize - size as isize / 2,
            spectrum.synthesise().iter().zip(&window).map(|(x, w)| x * w.sqrt()),
        );
    }
}

impl Coded for BarkNoise {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        let [mut lengths, mut firsts, mut changes] = [12.0, 4.0, 2.0].map(Series::new);
        code_length(coder, &mut Series::new(40.0), &mut self.0, ticks(extent))?;
        let mut last = None::<[i32; BANDS]>;
        for (length, levels) in &mut self.0 {
            *length = lengths.count(coder, length.saturating_sub(1)).min(ticks(extent)) + 1;
            // A band is expected to have changed about as the bands below it have.
            let mut trend = 0;
            for band in 0..BANDS {
                let before = last.map_or(if band == 0 { 20 } else { levels[band - 1] }, |last| last[band]);
                let series = if band == 0 { &mut firsts } else { &mut changes };
                levels[band] = series
                    .near(coder, (before + (trend + 8 * i32::signum(trend)) / 20).max(0), levels[band])
                    .clamp(0, 60);
                trend = if last.is_some() { (trend + 16 * (levels[band] - before)) / 2 } else { 0 };
            }
            last = Some(*levels);
        }
        Some(())
    }
}
