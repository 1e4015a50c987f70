//! The experiments of *Informed spectral analysis*, run on this crate's estimator, quantiser and correction.

use std::f64::consts::TAU;

use super::analysis::{PartialFinder, quantise};
use super::ecusq::{self, Quantised};
use super::informed::{correct, width_needed};
use super::section::{self, Spectra};
use super::synthesis::Synthesiser;
use super::{Track, Tracks};
use crate::dsp::frame::{Frame, Planes, planes};
use crate::dsp::mdct::Mdct;
use crate::dsp::reassignment::{Estimator, Sinusoid};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::{Coder, Writer};
use crate::stems::layout::Layout;

const TRIALS: usize = 1000;

/// One panel of a figure.
pub struct Plot {
    /// What it shows.
    pub title: String,
    /// What runs across, and what runs up.
    pub axes: [&'static str; 2],
    /// Each curve's name and points.
    pub curves: Vec<(&'static str, Vec<[f64; 2]>)>,
}

impl Plot {
    fn new(title: &str, axes: [&'static str; 2], names: &[&'static str]) -> Self {
        Self { title: title.into(), axes, curves: names.iter().map(|&name| (name, Vec::new())).collect() }
    }

    fn push(&mut self, x: f64, ys: &[f64]) {
        self.curves.iter_mut().zip(ys).for_each(|((_, points), &y)| points.push([x, y]));
    }
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

fn gaussian(random: &mut fastrand::Rng) -> f64 {
    rayleigh(random) * (TAU * random.f64()).cos()
}

fn rayleigh(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt()
}

/// A sinusoid's value at a `time`, in windows from the centre.
fn value(sinusoid: Sinusoid, time: f64) -> f64 {
    f64::from(sinusoid.amplitude) * (TAU * f64::from(sinusoid.bins) * time + f64::from(sinusoid.phase)).cos()
}

/// The estimate of `truth` in white noise, at its own bin.
fn observe(estimator: &mut Estimator, truth: Sinusoid, snr: f64, random: &mut fastrand::Rng) -> Sinusoid {
    let size = estimator.size();
    let deviation = f64::from(truth.amplitude) * (0.5 / 10f64.powf(snr / 10.0)).sqrt();
    let sample = |n: usize| (value(truth, n as f64 / size as f64 - 0.5) + deviation * gaussian(random)) as f32;
    let samples: Vec<f32> = (0..size).map(sample).collect();
    estimator.analyse(&samples, &samples);
    estimator.estimate(truth.bins.round() as usize)
}

/// Equation 26: the energy of a sinusoid under the Hann window, and that of its difference from `other`.
fn energies(truth: Sinusoid, other: Sinusoid) -> [f64; 2] {
    const POINTS: usize = 32;
    let (a, b) = (f64::from(truth.amplitude), f64::from(other.amplitude));
    (0..POINTS).map(|point| (point as f64 + 0.5) / POINTS as f64 - 0.5).fold([0.0; 2], |[signal, error], time| {
        let weight = (TAU / 2.0 * time).cos().powi(4);
        let slip = TAU * f64::from(truth.bins - other.bins) * time + f64::from(truth.phase) - f64::from(other.phase);
        [signal + weight * a * a, error + weight * ((a - b).powi(2) + 4.0 * a * b * (slip / 2.0).sin().powi(2))]
    })
}

fn add(sums: &mut [f64; 2], energies: [f64; 2]) {
    *sums = [sums[0] + energies[0], sums[1] + energies[1]];
}

/// Figure 3: the variance of each parameter's error against the SNR, with and without five informing bits.
pub fn variances() -> Vec<Plot> {
    const BITS: u32 = 5;
    let mut estimator = Estimator::new(512);
    let mut random = fastrand::Rng::with_seed(3);
    let size = 512.0;
    let names = ["reassignment", "informed, 5 bits", "Cramér-Rao bound", "informed bound"];
    let mut plots =
        ["Frequency", "Amplitude", "Phase"].map(|title| Plot::new(title, ["SNR, dB", "variance, dB"], &names));
    for snr in (-20..=60).step_by(10).map(f64::from) {
        // For each parameter: its true value, and its estimate's error.
        let trial = |_| {
            let truth =
                Sinusoid { bins: 40.0 + 170.0 * random.f32(), amplitude: 1.0, phase: TAU as f32 * random.f32() };
            let found = observe(&mut estimator, truth, snr, &mut random);
            let slip = (f64::from(found.phase - truth.phase) + 1.5 * TAU) % TAU - 0.5 * TAU;
            let frequency = [truth.bins, found.bins - truth.bins].map(|bins| f64::from(bins) * TAU / size);
            [frequency, [1.0 + random.f64(), f64::from(found.amplitude) - 1.0], [truth.phase.into(), slip]]
        };
        let trials: Vec<[[f64; 2]; 3]> = (0..TRIALS).map(trial).collect();
        let bounds = [12.0 / size.powi(3), 1.0 / size, 1.0 / size].map(|bound| bound / 10f64.powf(snr / 10.0));
        for (parameter, (plot, bound)) in plots.iter_mut().zip(bounds).enumerate() {
            let pairs = || trials.iter().map(|trial| trial[parameter]);
            // The cells are as fine as lets those bits mend the worst error.
            let cell =
                pairs().fold(0.0, |worst: f64, [_, error]| worst.max(error.abs())) / f64::from((1 << (BITS - 1)) - 2);
            let informed = |[truth, error]: [f64; 2]| {
                let place = truth / cell + 64.0;
                let corrected = correct((place + error / cell) as f32, place.round() as u32, BITS, 31);
                ((f64::from(corrected) - place) * cell).powi(2)
            };
            let [alone, informed] = [pairs().map(|[_, error]| error * error).sum::<f64>(), pairs().map(informed).sum()];
            plot.push(
                snr,
                &[alone / TRIALS as f64, informed / TRIALS as f64, bound, bound / 4f64.powi(BITS as i32)].map(decibels),
            );
        }
    }
    plots.into()
}

/// Figure 4: the SNR reached and the bits spent against the initial SNR, for targets of 45 and 100 dB.
pub fn targets() -> Vec<Plot> {
    let mut estimator = Estimator::new(1024);
    let mut random = fastrand::Rng::with_seed(4);
    let mut plots = Vec::new();
    for target in [45.0, 100.0] {
        let title = format!("Target {target} dB");
        let mut reached = Plot::new(&title, ["initial SNR, dB", "reached SNR, dB"], &["estimation alone", "informed"]);
        let mut spent = Plot::new(&title, ["initial SNR, dB", "bits a sinusoid"], &["pure ECUSQ", "informed"]);
        // Amplitudes have a mean square of 0.08, and each parameter's error is at most a twelfth of a squared step.
        let step = (0.08 * 4.0 / 10f64.powf(target / 10.0)).sqrt() as f32;
        for snr in (-20..=50).step_by(10).map(f64::from) {
            let (mut sums, mut bits) = ([[0.0; 2]; 2], [0.0; 2]);
            for _ in 0..TRIALS {
                let truth = Sinusoid {
                    amplitude: (0.2 * rayleigh(&mut random)).min(0.99) as f32,
                    bins: (1024.0 / 22.0 * rayleigh(&mut random)).clamp(8.0, 500.0) as f32,
                    phase: TAU as f32 * random.f32(),
                };
                let found = observe(&mut estimator, truth, snr, &mut random);
                let bin = truth.bins.round() as usize;
                let cell = (truth.amplitude / step).round() as u32;
                // The format's amplitude has six bits. These targets need more, on the same grid.
                let mut depths = ecusq::depths(cell);
                depths[0] = ((1.0 / step) as u32).ilog2() + 1;
                let [wanted, estimate] = [truth, found].map(|sinusoid| {
                    let [_, frequency, phase] = ecusq::coordinates(sinusoid, bin, step, cell);
                    [sinusoid.amplitude / step, frequency, phase]
                });
                let corrected = std::array::from_fn(|i| {
                    let value = wanted[i].round() as u32 % (1 << depths[i]);
                    let width = width_needed(value, estimate[i], 0.0, depths[i]);
                    add(&mut bits, [depths[i].into(), width.into()]);
                    correct(estimate[i], value, width, depths[i])
                });
                add(&mut sums[0], energies(truth, found));
                add(&mut sums[1], energies(truth, Quantised(corrected).sinusoid(bin, step)));
            }
            reached.push(snr, &sums.map(|[signal, error]| decibels(signal / error)));
            spent.push(snr, &bits.map(|bits| bits / TRIALS as f64));
        }
        plots.extend([reached, spent]);
    }
    plots
}

/// The bytes of these tracks with no mix to lean on: the same mask, and parameters entropy coded where that helps.
fn outright_bytes(tracks: &Tracks, sources: usize) -> usize {
    let mut writer = Writer::new();
    let [mut amplitudes, mut swells, mut glides] = [8.0, 3.0, 3.0].map(Series::new);
    let mut last = 8;
    section::code_mask(&mut writer, &mut tracks.clone(), sources, true);
    for track in tracks {
        let mut before: Option<Sinusoid> = None;
        for (instant, point) in track.points.iter().enumerate() {
            let Some(point) = point else { continue };
            let [amplitude, frequency, phase] = point.value.0;
            let step = ecusq::step(track.fineness);
            let depths = ecusq::depths(amplitude);
            last =
                if before.is_some() { &mut swells } else { &mut amplitudes }.near(&mut writer, last, amplitude as i32);
            if let Some(before) = before {
                glides.near(
                    &mut writer,
                    ecusq::coordinates(before, point.bin, step, amplitude)[1].round() as i32,
                    frequency as i32,
                );
            } else {
                writer.bits(ecusq::range(1, amplitude, true).1, frequency);
            }
            writer.bits(depths[2], phase);
            before = track.sinusoid(instant);
        }
    }
    writer.finish().len()
}

/// What the partials of a source, or of the whole mix, come to at one precision.
#[derive(Clone, Copy, Default)]
struct Tally {
    estimated: [f64; 2],
    quantised: [f64; 2],
    /// Outright and informed.
    bytes: [f64; 2],
}

/// Figures 6 and 7: bit rate against SNR for the whole mix and then for each source. Also the share of the bits that
/// informed coding saves at the encoder's own precision.
pub fn bit_rates(sample_rate: u32, marked: &[Frame], stems: &[(String, Vec<Frame>)]) -> (Vec<Plot>, f64) {
    /// About as many tracks as a 16-bit file has room for.
    const TRACKS: usize = 26;
    /// Each precision is 3 dB coarser than the last, starting from the encoder's.
    const PRECISIONS: usize = 7;
    let hop = Layout::new(sample_rate).hop;
    let mut mdct = Mdct::new(hop);
    let synthesiser = Synthesiser::new(hop);
    let mut mix = Spectra::new(hop);
    let mut finders: Vec<PartialFinder> = stems.iter().map(|_| PartialFinder::new(hop)).collect();
    let mut tallies = vec![[Tally::default(); PRECISIONS]; 1 + stems.len()];
    for start in (0..marked.len().saturating_sub(2 * hop)).step_by(hop) {
        let window = |frames: &[Frame]| -> Planes {
            [0, 1].map(|channel| {
                (start..start + 2 * hop).map(|n| frames.get(n).map_or(0.0, |frame| frame[channel])).collect()
            })
        };
        let ([left, right], mut found) = (window(marked), Vec::new());
        mix.analyse(&left, &right);
        for (source, ((_, stem), finder)) in stems.iter().zip(&mut finders).enumerate() {
            let (samples, mut coefficients) = (window(stem), planes(hop));
            for (samples, out) in samples.iter().zip(&mut coefficients) {
                mdct.forward(&samples[..hop], &samples[hop..], out);
            }
            found.extend(finder.find(source, [&samples[0], &samples[1]], &coefficients, true, &synthesiser));
        }
        found.sort_by(|a, b| b.energy.total_cmp(&a.energy));
        found.truncate(TRACKS);
        for (subject, precision) in (0..tallies.len()).flat_map(|subject| (0..PRECISIONS).map(move |p| (subject, p))) {
            let tally = &mut tallies[subject][precision];
            let requantise = |mut track: Track| {
                track.fineness = track.fineness.saturating_sub(precision as u32);
                let step = ecusq::step(track.fineness);
                let stem = &finders[track.source].spectra;
                let life = std::array::from_fn(|instant| Some(stem.at(instant).estimate(track.points[instant]?.bin)));
                track.points = quantise(life, step, mix.at(0).last_bin());
                for (instant, (truth, point)) in life.into_iter().zip(track.points).enumerate() {
                    let Some((truth, point)) = truth.zip(point) else { continue };
                    add(&mut tally.estimated, energies(truth, mix.at(instant).estimate(point.bin)));
                    add(&mut tally.quantised, energies(truth, point.value.sinusoid(point.bin, step)));
                }
                track
            };
            let own = found.iter().map(|found| found.track).filter(|track| subject == 0 || track.source + 1 == subject);
            let mut tracks: Tracks = own.map(requantise).collect();
            tracks.sort_by_key(|track| (track.source, track.birth_bin()));
            if !tracks.is_empty() {
                let outright = outright_bytes(&tracks, stems.len());
                section::widen(&mut tracks, &mix, 0.0);
                add(
                    &mut tally.bytes,
                    [outright, section::write(&tracks, stems.len(), true).len()].map(|bytes| bytes as f64),
                );
            }
        }
    }
    let kbps = f64::from(sample_rate) / 125.0 / marked.len() as f64;
    let snr = |[signal, error]: [f64; 2]| decibels(signal / error);
    let plot = |(title, tallies): (&str, &[Tally; PRECISIONS])| {
        let mut plot = Plot::new(title, ["SNR of the partials, dB", "kbit/s"], &["pure ECUSQ", "informed"]);
        tallies.iter().for_each(|tally| plot.push(snr(tally.quantised), &tally.bytes.map(|bytes| bytes * kbps)));
        plot.curves.push(("estimation alone", vec![[snr(tallies[0].estimated), 0.0]]));
        plot
    };
    let titles = std::iter::once("All sources").chain(stems.iter().map(|(name, _)| name.as_str()));
    let [outright, informed] = tallies[0][0].bytes;
    (
        titles.zip(&tallies).filter(|(_, tallies)| tallies[0].bytes[0] > 0.0).map(plot).collect(),
        1.0 - informed / outright,
    )
}
