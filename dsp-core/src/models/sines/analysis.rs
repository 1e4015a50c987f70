//! Sinusoidal analysis at three resolutions by iterative subtraction, and trajectories with hysteresis
//! (*Sinusoids plus noise*, sections 4.1 and 4.2).

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::dsp::hearing::{Hearing, Weights};
use crate::dsp::spectrum::{Spectrum, hann};
use crate::dsp::tracking;
use crate::models::{Extent, samples_from};

/// Each resolution's range in hertz. Its window is half as long as the one before.
pub(super) const RANGES: [(f32, f32); 3] = [(25.0, 2000.0), (2000.0, 4000.0), (4000.0, 8000.0)];
const MOST_PEAKS: usize = 32;
/// Peaks are taken down to this amplitude, and to this share of the frame's strongest.
const FAINTEST: f32 = 3e-6;
const DEPTH: f32 = 1e-3;
/// A trajectory that has found no peak for this many frames dies.
const PATIENCE: usize = 5;
/// Peaks lie at least this many main lobes apart.
const SEPARATION: f32 = 1.7;

#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub(super) frame: usize,
    pub(super) hertz: f32,
    pub(super) amplitude: f32,
    pub(super) phase: f32,
    /// The distortion for each unit of squared error in its amplitude.
    pub(super) weight: f32,
}

/// The frames between one analysis and the next at a resolution: 23 ms at the first.
pub(super) fn hop(extent: Extent, resolution: usize) -> usize {
    extent.hop() >> (resolution + 1)
}

/// The runs of peaks that make trajectories, at each resolution.
pub(super) fn analyse(signal: &[f32], extent: Extent, exponent: f32) -> [Vec<Vec<Peak>>; 3] {
    let size = extent.hop();
    let mut spectrum = Spectrum::new(size);
    let window = hann(size);
    let spacing = extent.rate() / size as f32;
    let hearing = Hearing::new(size / 2 + 1, spacing, exponent);
    let weigh = |frame: usize| {
        let bins = spectrum
            .analyse(samples_from(signal, (frame as isize - 1) * size as isize / 2).zip(&window).map(|(x, w)| x * w));
        hearing.weights(bins.iter().map(|bin| bin.norm_sqr() * (4.0 / size as f32).powi(2)))
    };
    let weights: Vec<Weights> = (0..extent.frames / hop(extent, 0) + 3).map(weigh).collect();
    std::array::from_fn(|resolution| {
        let mut finder = Finder::new(extent, resolution);
        let frames = (0..extent.frames / hop(extent, resolution) + 2).map(|frame| {
            let weights = &weights[(frame + (1 << resolution >> 1)) >> resolution];
            finder.peaks(signal, frame, |hertz| hearing.weight(weights, hertz / spacing))
        });
        track(frames, extent.rate() / (2 * hop(extent, resolution)) as f32)
    })
}

struct Finder {
    rate: f32,
    hop: usize,
    range: (f32, f32),
    window: Vec<f32>,
    spectrum: Spectrum,
}

impl Finder {
    fn new(extent: Extent, resolution: usize) -> Self {
        // The paper's rectangular window lets loud low partials leak over the weak high ones, so this one tapers.
        let size = 2 * hop(extent, resolution);
        Self {
            rate: extent.rate(),
            hop: hop(extent, resolution),
            range: RANGES[resolution],
            window: hann(size),
            spectrum: Spectrum::new((2 * size).next_power_of_two()),
        }
    }

    /// Takes the strongest peak, measures it, subtracts it from the samples, and looks again.
    fn peaks(&mut self, signal: &[f32], frame: usize, weight: impl Fn(f32) -> f32) -> Vec<Peak> {
        let size = self.window.len();
        let spacing = self.rate / self.spectrum.samples.len() as f32;
        let start = (frame * self.hop) as isize - size as isize / 2;
        let mut windowed: Vec<f32> = samples_from(signal, start).zip(&self.window).map(|(x, w)| x * w).collect();
        let (mut peaks, lobe) = (Vec::<Peak>::new(), self.rate / size as f32);
        while peaks.len() < MOST_PEAKS {
            let bins = self.spectrum.analyse(windowed.iter().copied());
            let power = |bin: usize| bins[bin].norm_sqr();
            // What is left beside a peak that has been taken is its modulation, which no other sinusoid should chase.
            let is_free =
                |bin: usize| peaks.iter().all(|peak| (peak.hertz - bin as f32 * spacing).abs() > SEPARATION * lobe);
            let range = ((self.range.0 / spacing) as usize).max(1)..(self.range.1 / spacing) as usize;
            let summits =
                range.filter(|&bin| power(bin) > power(bin - 1) && power(bin) >= power(bin + 1) && is_free(bin));
            let Some(bin) = summits.max_by(|&a, &b| power(a).total_cmp(&power(b))) else { break };
            let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| (power(bin) + 1e-30).ln());
            let hertz = (bin as f32 + 0.5 * (below - above) / (below - 2.0 * at + above).min(-1e-9)) * spacing;

            // Equations 4 to 6: the transform at exactly that frequency.
            let step = Complex32::cis(TAU * hertz / self.rate);
            let turns: Vec<Complex32> =
                std::iter::successors(Some(Complex32::cis(-TAU * hertz / self.rate * (size / 2) as f32)), |turn| {
                    Some(turn * step)
                })
                .take(size)
                .collect();
            let value =
                windowed.iter().zip(&turns).map(|(x, turn)| turn.conj() * x).sum::<Complex32>() * (4.0 / size as f32);
            if value.norm() < peaks.first().map_or(FAINTEST, |first| FAINTEST.max(DEPTH * first.amplitude)) {
                break;
            }
            for (x, (turn, w)) in windowed.iter_mut().zip(turns.iter().zip(&self.window)) {
                *x -= (turn * value).re * w;
            }
            peaks.push(Peak { frame, hertz, amplitude: value.norm(), phase: value.arg(), weight: weight(hertz) });
        }
        peaks.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
        peaks
    }
}

/// `lobe` is the analysis window's resolution in hertz.
fn track(frames: impl Iterator<Item = Vec<Peak>>, lobe: f32) -> Vec<Vec<Peak>> {
    let (mut living, mut dead) = (Vec::<Vec<Peak>>::new(), Vec::new());
    for (frame, peaks) in frames.enumerate() {
        dead.extend(living.extract_if(.., |run| run[run.len() - 1].frame + PATIENCE < frame));
        living.sort_by(|a, b| a[a.len() - 1].hertz.total_cmp(&b[b.len() - 1].hertz));
        let mut unclaimed: Vec<Option<Peak>> = peaks.into_iter().map(Some).collect();
        // The hysteresis: trajectories that are on choose first, and reach further than those that are off.
        for (on, reach) in [(true, 2.5), (false, 2.0)] {
            let mut runs: Vec<&mut Vec<Peak>> = living
                .iter_mut()
                .filter(|run| run[run.len() - 1].frame < frame && (run[run.len() - 1].frame + 1 == frame) == on)
                .collect();
            let ends: Vec<Peak> = runs.iter().map(|run| run[run.len() - 1]).collect();
            let offered: Vec<Peak> = unclaimed.iter().flatten().copied().collect();
            unclaimed.retain(Option::is_some);
            let within_reach =
                |end: &Peak, peak: &Peak| (end.hertz - peak.hertz).abs() < reach * (0.3 * lobe + 0.006 * end.hertz);
            tracking::link(
                &ends,
                &offered,
                |peak| peak.hertz,
                within_reach,
                |run, peak| runs[run].extend(unclaimed[peak].take()),
            );
        }
        living.extend(unclaimed.into_iter().flatten().map(|peak| vec![peak]));
    }
    dead.extend(living);
    dead
}
