//! The encoder's reference partials (Algorithm 2): peaks of a clean stem, tracked, quantised and ranked.

use super::ecusq::{self, Quantised};
use super::section::Spectra;
use super::synthesis::Synthesiser;
use super::{INSTANTS, MAX_TRACKS, PAN_STEPS, Point, Track};
use crate::dsp::frame::Planes;
use crate::dsp::reassignment::{Estimator, Sinusoid};
use crate::dsp::simd::vectorised;
use crate::dsp::tracking;

/// A peak stands this many times above the power three bins away, on the lower side at least.
const PROMINENCE: f32 = 8.0;
/// Weaker peaks are left out, as a squared amplitude: -90 dBFS.
const FAINTEST: f32 = 1e-9;
/// A track may move this far between instants: the paper's 10%, within the span that frequency is sent in.
const REACH_RATIO: f32 = 0.1;
const REACH_BINS: f32 = 1.2;
/// A track is kept when it explains this share of the energy around it.
const LEAST_EXPLAINED: f32 = 0.7;
/// A source's loudest partial is at most this many amplitude steps. Finer would be wasted: real partials are not
/// that stationary, and the waveform corrections follow.
const LOUDEST_CELL: f32 = 40.0;

/// A track that a source could send.
pub(crate) struct Candidate {
    pub(crate) track: Track,
    /// The energy that it takes out of the source.
    pub(crate) energy: f32,
}

pub(crate) struct PartialFinder {
    /// Of the stem that was last looked at.
    pub(crate) spectra: Spectra,
    /// Room for one track's coefficients. It is all zero between tracks.
    shape: Vec<f32>,
}

impl PartialFinder {
    pub(crate) fn new(hop: usize) -> Self {
        Self { spectra: Spectra::new(hop), shape: vec![0.0; hop] }
    }

    /// The tracks of one window of a stem, in order of bin. `coefficients` are the same window's MDCT.
    pub(crate) fn find(
        &mut self,
        source: usize,
        [left, right]: [&[f32]; 2],
        coefficients: &Planes,
        stereo: bool,
        synthesiser: &Synthesiser,
    ) -> Vec<Candidate> {
        self.spectra.analyse(left, right);
        let mut peaks: [Vec<Sinusoid>; INSTANTS] = std::array::from_fn(|instant| peaks(self.spectra.at(instant)));
        let loudest = peaks.iter().flatten().map(|peak| peak.amplitude).fold(0.0, f32::max);
        let fineness = (-2.0 * (loudest / LOUDEST_CELL).log2()).clamp(0.0, 63.0) as u32;
        let step = ecusq::step(fineness);
        peaks.iter_mut().for_each(|peaks| peaks.retain(|peak| peak.amplitude >= 0.5 * step));

        let mut lives: Vec<[Option<Sinusoid>; INSTANTS]> = peaks[0].iter().map(|&peak| [Some(peak), None]).collect();
        let mut born: Vec<Option<Sinusoid>> = peaks[1].iter().copied().map(Some).collect();
        let within_reach = |a: &Sinusoid, b: &Sinusoid| (a.bins - b.bins).abs() < REACH_BINS.min(REACH_RATIO * a.bins);
        tracking::link(
            &peaks[0],
            &peaks[1],
            |peak| peak.bins,
            within_reach,
            |from, to| lives[from][1] = born[to].take(),
        );
        lives.extend(born.into_iter().flatten().map(|peak| [None, Some(peak)]));

        let last_bin = self.spectra.at(0).last_bin();
        let tracks =
            lives.into_iter().map(|life| Track { source, fineness, pan: 0, points: quantise(life, step, last_bin) });
        let tracks = tracks.filter(|track| track.birth_bin() > 0);
        let mut candidates: Vec<Candidate> =
            tracks.filter_map(|track| weigh(track, coefficients, stereo, synthesiser, &mut self.shape)).collect();
        candidates.sort_by_key(|candidate| candidate.track.birth_bin());
        candidates
    }
}

/// A track's points, each with the mask that the one before it gives.
pub(super) fn quantise(life: [Option<Sinusoid>; INSTANTS], step: f32, last_bin: usize) -> [Option<Point>; INSTANTS] {
    let mut next_bin = None;
    life.map(|peak| {
        let (bin, value) = match next_bin {
            None => Quantised::at_birth(peak?, step),
            Some(bin) => (bin, Quantised::of(peak?, bin, step)),
        };
        next_bin = Some(value.next_bin(bin));
        (1..=last_bin).contains(&bin).then_some(Point { bin, value, width: 0 })
    })
}

/// The strongest prominent peaks, in order of frequency.
fn peaks(estimator: &Estimator) -> Vec<Sinusoid> {
    // Partials above half of the band are too weak to earn their bits.
    let power = estimator.powers(estimator.last_bin() / 2);
    // With the first bin twice, the window around bin 2 is whole.
    let padded = [&power[..1], &power].concat();
    let mut are_peaks = vec![false; padded.len() - 6];
    vectorised!({
        for (is_peak, &[far_below, _, below, at, above, _, far_above]) in
            are_peaks.iter_mut().zip(padded.array_windows())
        {
            let is_prominent = (at > PROMINENCE * far_below) | (at > PROMINENCE * far_above);
            *is_peak = is_prominent & (at > FAINTEST) & (at > below) & (at >= above);
        }
    });
    let mut bins: Vec<usize> = (2..).zip(are_peaks).filter_map(|(bin, is_peak)| is_peak.then_some(bin)).collect();
    if bins.len() > MAX_TRACKS / 2 {
        bins.select_nth_unstable_by(MAX_TRACKS / 2, |&a, &b| power[b].total_cmp(&power[a]));
        bins.truncate(MAX_TRACKS / 2);
    }
    bins.sort_unstable();
    bins.into_iter().map(|bin| estimator.estimate(bin)).collect()
}

/// Fits the track's pan to the stem, and keeps the track if taking it out leaves the stem much simpler there.
fn weigh(
    mut track: Track,
    [left, right]: &Planes,
    stereo: bool,
    synthesiser: &Synthesiser,
    shape: &mut [f32],
) -> Option<Candidate> {
    let (mut first, mut end) = (usize::MAX, 0);
    synthesiser.synthesise(&track, |k, value| {
        shape[k] += value;
        (first, end) = (first.min(k), end.max(k + 1));
    });
    let shape = shape.get_mut(first..end)?;
    let dot = |other: &[f32]| shape.iter().zip(other).map(|(value, other)| value * other).sum::<f32>();
    let (own, matches) = (dot(shape), [dot(&left[first..]), dot(&right[first..])]);
    shape.fill(0.0);
    if stereo {
        track.pan =
            (((matches[1] - matches[0]) / (2.0 * own) * PAN_STEPS as f32).round() as i32).clamp(-PAN_STEPS, PAN_STEPS);
    }
    let gains = track.channel_gains(stereo);
    let energy: f32 = (0..2).map(|channel| gains[channel] * (2.0 * matches[channel] - gains[channel] * own)).sum();
    let near = (first..end).skip(shape.len() / 3).take(shape.len().div_ceil(3));
    let around: f32 = near.map(|k| left[k] * left[k] + right[k] * right[k]).sum();
    (energy > LEAST_EXPLAINED * around).then_some(Candidate { track, energy })
}
