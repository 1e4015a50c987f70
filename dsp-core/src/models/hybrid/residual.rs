//! The residual as an autoregressive process (*Hybrid representations*, section 3.3).
//!
//! The paper's filter is fitted to the whole residual and sent at 16 bits a coefficient. Here it is fitted only where
//! the tonal layer is empty, since elsewhere the residual is that layer's own rounding error; it works on a warped
//! frequency axis, so that twenty poles can shape the bass too; and its reflection coefficients are entropy coded.

use std::f32::consts::{FRAC_PI_2, PI};

use rustfft::num_complex::Complex32;

use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::models::noise::{NOISE_POWER, add_noise};
use crate::models::{Coded, Extent, amplitude_of, code_length, level_of};
use crate::render::controls::Motion;

const ORDER: usize = 20;
const STEP_DB: f32 = 1.5;
/// Reflection coefficients are sent as angles, in this many steps to a right angle.
const STEPS: f32 = 24.0;
/// Levels stand for this many times the amplitude of a coefficient, so that quiet noise is still above level 0.
const HEADROOM: f32 = 4.0;
/// Points of the warped axis that the spectrum is sampled at.
const POINTS: usize = 128;

#[derive(Clone, Default)]
pub(super) struct Residual {
    /// The frames between one level and the next, as a power of two.
    hop_bits: u32,
    /// The filters, each with the levels of the frames that use it.
    spans: Vec<([i32; ORDER], Vec<i32>)>,
}

/// A frequency's place on the warped axis, from 0 to 1.
fn warp(hertz: f32) -> f32 {
    (1.0 + hertz / 400.0).ln() / (1.0f32 + 20_000.0 / 400.0).ln()
}

/// For each frame: the logarithm of the empty coefficients' mean square at each point of the warped axis.
pub(super) fn measure(frames: impl Iterator<Item = (Vec<f32>, Vec<f32>)>, extent: Extent) -> Vec<[f32; POINTS]> {
    let frame = |(coefficients, coded): (Vec<f32>, Vec<f32>)| {
        let mut sums = [(0.0, 0.0); POINTS];
        for (k, (x, coded)) in coefficients.iter().zip(coded).enumerate() {
            let point =
                (warp((k as f32 + 0.5) * extent.rate() / (2 * coefficients.len()) as f32) * POINTS as f32) as usize;
            for sum in sums.iter_mut().take(point + 2).skip(point.saturating_sub(1)) {
                *sum = (sum.0 + if coded == 0.0 { x * x } else { 0.0 }, sum.1 + 1.0);
            }
        }
        let loudest = sums.iter().map(|(sum, count)| sum / f32::max(*count, 1.0)).fold(1e-16, f32::max);
        sums.map(|(sum, count)| (NOISE_POWER * sum / f32::max(count, 1.0) + 1e-5 * loudest).ln())
    };
    frames.map(frame).collect()
}

/// Levinson's recursion on the autocorrelation of a power spectrum, quantising each stage before the next.
fn fit_filter(log_power: &[f32; POINTS]) -> [i32; ORDER] {
    let lag = |lag: usize| {
        (0..POINTS)
            .map(|point| {
                f64::from(log_power[point]).exp()
                    * f64::from(PI * (point as f32 + 0.5) * lag as f32 / POINTS as f32).cos()
            })
            .sum()
    };
    let (lags, mut taps): ([f64; ORDER + 1], _) = (std::array::from_fn(lag), vec![1.0]);
    let mut error = lags[0];
    std::array::from_fn(|stage| {
        let reflection = (-taps.iter().enumerate().map(|(i, tap)| tap * lags[stage + 1 - i]).sum::<f64>() / error)
            .clamp(-0.999, 0.999);
        taps = step_up(&taps, reflection);
        error *= 1.0 - reflection * reflection;
        ((reflection.asin() as f32 / FRAC_PI_2 * STEPS).round() as i32).clamp(1 - STEPS as i32, STEPS as i32 - 1)
    })
}

fn step_up(taps: &[f64], reflection: f64) -> Vec<f64> {
    let tap = |index: usize| taps.get(index).copied().unwrap_or(0.0);
    (0..=taps.len()).map(|index| tap(index) + reflection * tap(taps.len() - index)).collect()
}

/// The filter's gain at each point of the warped axis.
fn response(angles: &[i32; ORDER]) -> [f32; POINTS] {
    let taps = angles
        .iter()
        .fold(vec![1.0], |taps, &angle| step_up(&taps, f64::from((angle as f32 / STEPS * FRAC_PI_2).sin())));
    std::array::from_fn(|point| {
        let turn = Complex32::cis(PI * (point as f32 + 0.5) / POINTS as f32);
        1.0 / (taps.iter().fold(Complex32::ZERO, |sum, &tap| sum * turn + tap as f32).norm() + 1e-4)
    })
}

impl Residual {
    /// A filter serves for as long as the spectrum's shape stays within `tolerance` of that at its start.
    pub(super) fn quantise(measured: &[[f32; POINTS]], hop: usize, tolerance: f32) -> Self {
        let mean = |values: &[f32; POINTS]| values.iter().sum::<f32>() / POINTS as f32;
        let (mut spans, mut rest) = (Vec::new(), measured);
        while let Some(first) = rest.first() {
            let distance = |frame: &[f32; POINTS]| {
                mean(&std::array::from_fn(|point| (frame[point] - first[point]).powi(2)))
                    - (mean(frame) - mean(first)).powi(2)
            };
            let totals =
                rest.iter().scan(0.0, |total, frame| Some(*total + distance(frame)).inspect(|new| *total = *new));
            let span =
                rest.split_off(..totals.take_while(|&total| total <= tolerance).count().max(1)).unwrap_or_default();
            let shape =
                std::array::from_fn(|point| span.iter().map(|frame| frame[point]).sum::<f32>() / span.len() as f32);
            let filter = fit_filter(&shape);
            let gain = mean(&response(&filter).map(f32::ln));
            spans.push((
                filter,
                span.iter()
                    .map(|frame| level_of(HEADROOM * (mean(frame) / 2.0 - gain).exp(), STEP_DB).round() as i32)
                    .collect(),
            ));
        }
        Self { hop_bits: hop.ilog2(), spans }
    }

    pub(super) fn add_to(&self, signal: &mut [f32], extent: Extent, motion: &Motion) {
        let frames = self.spans.iter().flat_map(|(filter, levels)| std::iter::repeat(response(filter)).zip(levels));
        let (mut frames, mut index, mut current) = (frames, 0, ([0.0; POINTS], &0));
        add_noise(signal, extent, motion, |frame, hertz, amplitudes| {
            while index <= (frame + (1 << self.hop_bits >> 1)) >> self.hop_bits
                && let Some(next) = frames.next()
            {
                (index, current) = (index + 1, next);
            }
            let gain = amplitude_of(*current.1 as f32, STEP_DB) / HEADROOM * (2.0 / extent.rate()).sqrt();
            let at = |bin: usize| {
                current
                    .0
                    .get((warp(bin as f32 * hertz) * POINTS as f32) as usize)
                    .map_or(0.0, |response| gain * response)
            };
            amplitudes.iter_mut().enumerate().for_each(|(bin, amplitude)| *amplitude = at(bin));
        });
    }
}

impl Coded for Residual {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        self.hop_bits = coder.bits(3, self.hop_bits.saturating_sub(9)) + 9;
        let [mut lengths, mut angles, mut levels] = [4.0, 4.0, 8.0].map(Series::new);
        let mut room = (extent.frames >> self.hop_bits) + 2;
        let mut last = [0; ORDER];
        let mut level = 30;
        code_length(coder, &mut Series::new(20.0), &mut self.spans, room)?;
        for (filter, frames) in &mut self.spans {
            last = std::array::from_fn(|stage| {
                angles
                    .near(coder, if stage < 4 { last[stage] } else { last[stage] / 2 }, filter[stage])
                    .clamp(1 - STEPS as i32, STEPS as i32 - 1)
            });
            *filter = last;
            code_length(coder, &mut lengths, frames, room)?;
            room -= frames.len();
            for frame in frames {
                level = levels.near(coder, level, *frame).clamp(0, 90);
                *frame = level;
            }
        }
        Some(())
    }
}
