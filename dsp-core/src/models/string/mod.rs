//! The plucked-string coder (Arnold and Schuller): for each tone, a pitch, a loop filter and an excitation.
//!
//! The paper sends the excitation as 8-bit samples. Here its spectrum is companded and entropy coded, so that the
//! rate can be chosen, and a few bits go to a noise floor.

mod analysis;
mod waveguide;

use rustfft::num_complex::Complex32;

use self::analysis::{LONGEST_EXCITATION, PITCHES, Pluck};
use self::waveguide::Waveguide;
use super::{Coded, Extent, Model, add_at, code_length, finest_within};
use crate::dsp::simd::energy;
use crate::dsp::spectrum::Spectrum;
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::render::controls::Motion;

/// Pitch is sent in steps of this many cents above the lowest.
const CENTS: f32 = 2.0;
const LARGEST: i32 = 1 << 12;
/// About this much excitation can be sent well in each byte.
const SECONDS_PER_BYTE: f32 = 0.0004;
/// The share of the bytes that the tones may take; the noise has the rest.
const TONES_SHARE: f32 = 0.55;
/// An excitation's spectrum is raised to this power before it is rounded, so that weak harmonics survive.
const COMPANDING: f32 = 0.7;
/// Under a half, so that doubtful cells round towards zero.
const ROUNDING: f32 = 0.35;
/// A tone is damped over this time.
const FADE_SECONDS: f32 = 0.01;

#[derive(Clone, Default)]
struct Tone {
    start: usize,
    /// Until the string is damped.
    length: usize,
    pitch: u32,
    /// The loop's loss at 0 Hz, in eighths of an octave, and its coefficient in 64ths.
    loss: u32,
    damping: u32,
    periods: usize,
    /// The excitation's spectrum: the size of its largest part in quarter octaves, and its parts in turn.
    scale: u32,
    cells: Vec<i32>,
}

#[derive(Clone, Default)]
pub(super) struct Tones {
    /// The cells that a tone's largest part spans.
    resolution: u32,
    tones: Vec<Tone>,
}

/// An excitation of several periods rings the string that many times, so the string gets one part in `periods` of
/// it, and the rest is heard directly, falling as the string's own sound builds up.
fn sound(string: &Waveguide, excitation: &[f32], periods: usize, length: usize) -> Vec<f32> {
    let through = 1.0 / periods as f32;
    let mut sound = string.pluck(excitation, through, length);
    let direct = |(n, x): (usize, &f32)| x * (1.0 - through * (1.0 + (n * periods / excitation.len()) as f32));
    add_at(&mut sound, 0, excitation.iter().enumerate().map(direct));
    sound
}

/// Whether most of the sound's energy is in tones that start suddenly, have one pitch and die away.
pub(super) fn is_plucked_line(signal: &[f32], extent: Extent) -> bool {
    let is_plucked = |tone: &&[f32]| {
        let third = tone.len() / 3;
        let period = |tone: &[f32]| {
            analysis::period(tone, extent).filter(|&(_, clarity)| clarity > 0.9).map(|(period, _)| period)
        };
        let later =
            tone.get(third.min(8 * extent.hop())..).filter(|later| later.len() >= 3 * extent.hop() / 2).unwrap_or(tone);
        // As a string dies its pitch may seem to jump by an octave or a twelfth, but it does not slide.
        let steady = period(tone)
            .zip(period(later))
            .is_some_and(|(first, later)| (first.max(later) / first.min(later) + 0.02).fract() < 0.04);
        steady && energy(&tone[third..2 * third]) < 0.8 * energy(&tone[..third])
    };
    analysis::tones(signal, extent).into_iter().map(|tone| &signal[tone]).filter(is_plucked).map(energy).sum::<f64>()
        > 0.7 * energy(signal)
}

impl Model for Tones {
    fn fit(signal: &[f32], extent: Extent, bytes: usize, _: f32) -> Self {
        let tones = analysis::tones(signal, extent);
        let seconds = (SECONDS_PER_BYTE * bytes as f32 / tones.len().max(1) as f32).min(LONGEST_EXCITATION / 2.0);
        let plucks: Vec<Pluck> = tones
            .into_iter()
            .filter_map(|tone| analysis::pluck(signal, tone, extent, (seconds * extent.rate()) as usize))
            .collect();
        let spectra: Vec<Vec<f32>> = plucks.iter().map(|pluck| spectrum_of(&pluck.excitation, extent)).collect();
        let quantise = |coarseness: f32| {
            let resolution = (-coarseness).exp2().round() as u32;
            Tones {
                resolution,
                tones: plucks
                    .iter()
                    .zip(&spectra)
                    .map(|(pluck, parts)| Tone::quantise(pluck, parts, resolution, extent))
                    .collect(),
            }
        };
        finest_within((bytes as f32 * TONES_SHARE) as usize, extent, -9.9..0.0, quantise)
    }

    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        let mut signal = vec![0.0; extent.stretched(motion)];
        for tone in &self.tones {
            add_at(
                &mut signal,
                (tone.start as f64 * motion.stretch) as isize,
                tone.synthesise(self.resolution, extent, motion).into_iter(),
            );
        }
        signal
    }
}

/// The real and imaginary parts of each bin above 0 Hz, up to the paper's 11 kHz.
fn spectrum_of(excitation: &[f32], extent: Extent) -> Vec<f32> {
    let mut spectrum = Spectrum::new(excitation.len());
    let size = excitation.len() as f32;
    let bins =
        spectrum.analyse(excitation.iter().copied()).iter().skip(1).take((size * 11_000.0 / extent.rate()) as usize);
    bins.flat_map(|bin| [bin.re / size, bin.im / size]).collect()
}

impl Tone {
    fn quantise(pluck: &Pluck, parts: &[f32], resolution: u32, extent: Extent) -> Self {
        let largest = parts.iter().fold(1e-9, |largest: f32, part| largest.max(part.abs()));
        let scale = (4.0 * (largest.log2() + 30.0)).ceil().clamp(0.0, 127.0) as u32;
        let cell = |part: &f32| {
            ((part.abs() / (scale as f32 / 4.0 - 30.0).exp2()).powf(COMPANDING) * resolution as f32 + ROUNDING)
                .min(LARGEST as f32)
                .copysign(*part) as i32
        };
        let mut cells: Vec<i32> = parts.iter().map(cell).collect();
        cells.truncate(cells.iter().rposition(|&cell| cell != 0).map_or(0, |last| last + 1));
        Self {
            start: pluck.start,
            length: pluck.length,
            pitch: (1200.0 / CENTS * (extent.rate() / pluck.string.period / PITCHES.0).log2())
                .round()
                .clamp(0.0, 4095.0) as u32,
            loss: (-8.0 * (-pluck.string.gain.ln()).log2()).round().clamp(0.0, 127.0) as u32,
            damping: (-64.0 * pluck.string.damping).round() as u32,
            periods: pluck.periods,
            scale,
            cells,
        }
    }

    fn period(&self, extent: Extent) -> f32 {
        extent.rate() / PITCHES.0 / (self.pitch as f32 * CENTS / 1200.0).exp2()
    }

    /// At another pitch the string is shortened, and plucked with the same shape squeezed to its new length.
    fn synthesise(&self, resolution: u32, extent: Extent, motion: &Motion) -> Vec<f32> {
        let period = (self.period(extent) / motion.ratio() as f32).max(2.0);
        let mut spectrum = Spectrum::new(((self.periods as f32 * period).round() as usize).max(2));
        let part = |index: usize| {
            self.cells.get(index).map_or(0.0, |&cell| {
                (cell.abs() as f32 / resolution.max(1) as f32).min(1.5).powf(1.0 / COMPANDING).copysign(cell as f32)
            })
        };
        let scale = (self.scale as f32 / 4.0 - 30.0).min(0.0).exp2();
        for (bin, value) in spectrum.bins.iter_mut().skip(1).enumerate() {
            *value = scale * Complex32::new(part(2 * bin), part(2 * bin + 1));
        }

        // A shorter string goes round more often and a stretched tone lasts longer, so each trip loses less.
        let trips = (motion.ratio() * motion.stretch) as f32;
        let damping = self.damping as f32 / 64.0;
        let loss = damping / (1.0 - damping).powi(2) / (trips * motion.ratio().powi(2) as f32);
        let damping = if loss > 0.0 { -2.0 * loss / (2.0 * loss + 1.0 + (4.0 * loss + 1.0).sqrt()) } else { 0.0 };
        let string = Waveguide { period, gain: (-(self.loss as f32 / -8.0).exp2() / trips).exp(), damping };
        let mut sound =
            sound(&string, spectrum.synthesise(), self.periods, (self.length as f64 * motion.stretch) as usize);
        let fade = FADE_SECONDS * extent.rate();
        sound.iter_mut().rev().zip(0..fade as usize).for_each(|(sample, n)| *sample *= n as f32 / fade);
        sound
    }
}

impl Coded for Tones {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        self.resolution = coder.bits(10, self.resolution);
        let [mut starts, mut lengths, mut periods, mut counts] = [2000.0, 15_000.0, 4.0, 80.0].map(Series::new);
        let mut end = 0;
        code_length(coder, &mut Series::new(10.0), &mut self.tones, extent.frames / extent.hop())?;
        for tone in &mut self.tones {
            // Times are sent in fours of frames, so that the longest sound fits the coder's range.
            let earliest = end - extent.hop().min(end);
            tone.start = earliest + 4 * starts.count(coder, tone.start.saturating_sub(earliest) / 4);
            tone.length = 4 * lengths.count(coder, tone.length / 4);
            end = Some(tone.start + tone.length)
                .filter(|&end| end <= extent.frames && tone.length >= 5 * extent.hop() / 4)?;
            [tone.pitch, tone.loss, tone.damping, tone.scale] =
                [(12, tone.pitch), (7, tone.loss), (6, tone.damping), (7, tone.scale)]
                    .map(|(bits, value)| coder.bits(bits, value));
            tone.periods = 1 + periods.count(coder, tone.periods.saturating_sub(1));
            let frames = Some(tone.periods as f32 * tone.period(extent))
                .filter(|&frames| frames <= LONGEST_EXCITATION * extent.rate())?;
            code_length(coder, &mut counts, &mut tone.cells, frames as usize + 2)?;
            // The bins of the harmonics are much larger than those between them.
            let mut series = [0.3, 0.1].map(|share| Series::new(share * self.resolution as f32));
            for (index, cell) in tone.cells.iter_mut().enumerate() {
                *cell = series[usize::from(!(index / 2 + 1).is_multiple_of(tone.periods))]
                    .near(coder, 0, *cell)
                    .clamp(-LARGEST, LARGEST);
            }
        }
        Some(())
    }
}
