//! The partials' section of a packet: the mask as births and deaths, then the low bits of each parameter.
//!
//! Reading *is* the informed analysis (Algorithm 3): it takes the mix's spectra and returns corrected partials. Beyond
//! the paper, each corrected partial is taken out of the spectrum before the next is estimated.

use arrayvec::ArrayVec;

use super::ecusq::{self, Quantised};
use super::informed::{correct, width_needed};
use super::{INSTANTS, MAX_TRACKS, PAN_STEPS, Point, Track, Tracks, analysis_size, analysis_start};
use crate::dsp::reassignment::{Estimator, Reading, Sinusoid};
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::{Coder, Reader, Writer};

/// The spectrum of the mix, or of a stem, at each instant of a window.
pub(crate) struct Spectra {
    hop: usize,
    instants: [Estimator; INSTANTS],
}

impl Spectra {
    pub(crate) fn new(hop: usize) -> Self {
        Self { hop, instants: std::array::from_fn(|_| Estimator::new(analysis_size(hop))) }
    }

    /// `left` and `right` span a whole window.
    pub(crate) fn analyse(&mut self, left: &[f32], right: &[f32]) {
        for (instant, estimator) in self.instants.iter_mut().enumerate() {
            let start = analysis_start(self.hop, instant);
            estimator.analyse(&left[start..], &right[start..]);
        }
    }

    pub(crate) fn at(&self, instant: usize) -> &Estimator {
        &self.instants[instant]
    }
}

/// The partials that have been corrected so far, by instant.
#[derive(Default)]
struct Known([ArrayVec<Sinusoid, MAX_TRACKS>; INSTANTS]);

impl Known {
    /// What they leave of the mix at a bin.
    fn rest(&self, mix: &Spectra, instant: usize, bin: usize) -> Reading {
        self.0[instant].iter().fold(mix.at(instant).read(bin), Reading::without)
    }
}

/// Where an `estimate` puts a parameter of a `point`, in cells from the first of its range.
fn estimated_cell(estimate: Sinusoid, point: &Point, step: f32, parameter: usize, birth: bool) -> f32 {
    let (first, depth) = ecusq::range(parameter, point.value.0[0], birth);
    let cell = ecusq::coordinates(estimate, point.bin, step, point.value.0[0])[parameter] - first as f32;
    if first > 0 { cell.clamp(0.0, ((1 << depth) - 1) as f32) } else { cell }
}

/// Widens every point that this mix would not correct if noise of the given standard deviation were added to it.
/// Returns whether any needed it.
pub(crate) fn widen(tracks: &mut [Track], mix: &Spectra, noise: f32) -> bool {
    /// How far amplitude, frequency and phase may move, for each unit of doubt in the spectrum.
    const SENSITIVITY: [f32; 3] = [3.0, 2.0, 1.1];
    let (mut known, mut widened) = (Known::default(), false);
    for track in tracks.iter_mut().rev() {
        let step = ecusq::step(track.fineness);
        for (instant, birth, point) in track.points_mut() {
            let reading = known.rest(mix, instant, point.bin);
            let estimate = reading.sinusoid();
            let doubt = mix.at(instant).uncertainty(reading, noise);
            let amplitude = point.value.0[0];
            let scales = [estimate.amplitude, 1.0, 1.0];
            for (parameter, density) in ecusq::densities(step, amplitude).into_iter().enumerate() {
                let margin = if doubt < 0.5 { SENSITIVITY[parameter] * doubt * scales[parameter] } else { 1e9 };
                let (first, depth) = ecusq::range(parameter, amplitude, birth);
                let cell = estimated_cell(estimate, point, step, parameter, birth);
                let needed = width_needed(point.value.0[parameter] - first, cell, margin * density + 0.01, depth);
                widened |= needed > point.width;
                point.width = point.width.max(needed);
            }
            known.0[instant].push(point.value.sinusoid(point.bin, step));
        }
    }
    widened
}

/// `tracks` are ordered by source and then by bin at birth.
pub(crate) fn write(tracks: &Tracks, sources: usize, stereo: bool) -> Vec<u8> {
    let (mut writer, mut tracks) = (Writer::new(), tracks.clone());
    code_mask(&mut writer, &mut tracks, sources, stereo);
    code_points(&mut writer, &mut tracks, None);
    writer.finish()
}

/// The corrected partials, or `None` if the mix is too far from the one that they were written for.
pub(crate) fn read(bytes: &[u8], sources: usize, stereo: bool, mix: &Spectra) -> Option<Tracks> {
    let (mut reader, mut tracks) = (Reader::new(bytes), Tracks::new());
    code_mask(&mut reader, &mut tracks, sources, stereo)?;
    code_points(&mut reader, &mut tracks, Some(mix))?;
    Some(tracks)
}

/// Each source's step, and each track's bin at birth, pan and life.
pub(super) fn code_mask(coder: &mut impl Coder, tracks: &mut Tracks, sources: usize, stereo: bool) -> Option<()> {
    let [mut counts, mut finenesses, mut gaps, mut pans, mut lives] = [3.0, 5.0, 8.0, 1.0, 0.5].map(Series::new);
    let (mut done, mut fineness) = (0, 22);
    for source in 0..sources {
        let count = counts.count(coder, tracks.iter().filter(|track| track.source == source).count());
        if count == 0 {
            continue;
        }
        if count > MAX_TRACKS - done {
            return None;
        }
        while tracks.len() < done + count {
            tracks.push(Track { source, fineness: 0, pan: 0, points: [None; INSTANTS] });
        }
        fineness = finenesses.near(coder, fineness, tracks[done].fineness as i32).clamp(0, 63);
        let (mut bin, mut pan) = (0, 0);
        for track in &mut tracks[done..done + count] {
            bin += gaps.count(coder, track.birth_bin().saturating_sub(bin)).min(1 << 16);
            if stereo {
                pan = pans.near(coder, pan, track.pan).clamp(-PAN_STEPS, PAN_STEPS);
            }
            (track.fineness, track.pan) = (fineness as u32, pan);
            // 0 lives through the window, 1 is born at the second instant, -1 dies after the first.
            let [unborn, dead] = track.points.map(|point| i32::from(point.is_none()));
            let life = lives.near(coder, 0, unborn - dead);
            for point in &mut track.points[usize::from(life > 0)..INSTANTS - usize::from(life < 0)] {
                point.get_or_insert(Point { bin, value: Quantised::default(), width: 0 });
            }
        }
        done += count;
    }
    Some(())
}

/// Each point's width and low bits, from the last track to the first, then a check on the corrected cells. A reader
/// gives the `mix`.
fn code_points(coder: &mut impl Coder, tracks: &mut Tracks, mix: Option<&Spectra>) -> Option<()> {
    let [mut births, mut others] = [1.5, 1.0].map(Series::new);
    let mut known = Known::default();
    let mut check = 0;
    // The last width, and the recent mean in sixteenths.
    let (mut last, mut mean) = (3, 48);
    for track in tracks.iter_mut().rev() {
        let (step, mut bin) = (ecusq::step(track.fineness), track.birth_bin());
        for (instant, birth, point) in track.points_mut() {
            let (series, expected) = if birth { (&mut births, (mean + 8) / 16) } else { (&mut others, last) };
            last = series.near(coder, expected, point.width as i32).clamp(0, 10);
            mean = (2 * mean + 16 * last) / 3;
            (point.bin, point.width) = (bin, last as u32);
            let estimate = match mix {
                Some(mix) if !(1..=mix.at(instant).last_bin()).contains(&bin) => return None,
                mix => mix.map(|mix| known.rest(mix, instant, bin).sinusoid()),
            };
            // Amplitude goes first, because it sets the grid of the other two (section 3.3.1).
            for parameter in 0..3 {
                let (first, depth) = ecusq::range(parameter, point.value.0[0], birth);
                let width = point.width.min(depth);
                let information = coder.bits(width, point.value.0[parameter].wrapping_sub(first));
                if let Some(estimate) = estimate {
                    let cell = estimated_cell(estimate, point, step, parameter, birth);
                    point.value.0[parameter] = first + correct(cell, information, width, depth);
                }
                check = (check * 31 + point.value.0[parameter]) % 251;
            }
            known.0[instant].push(point.value.sinusoid(bin, step));
            bin = point.value.next_bin(bin);
        }
    }
    (coder.bits(8, check) == check).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::mdct::Mdct;
    use crate::format::partials::analysis::PartialFinder;
    use crate::format::partials::synthesis::Synthesiser;
    use crate::testing::noise;

    #[test]
    fn the_mix_supplies_the_high_bits() {
        let hop = 1024;
        let tone = |n: usize| (1..=9).map(|h| 0.2 / h as f32 * (0.11 * (h * n) as f32).sin()).sum::<f32>();
        let stem: Vec<f32> = (0..2 * hop).map(tone).collect();
        let mut coefficients = crate::dsp::frame::planes(hop);
        Mdct::new(hop).forward(&stem[..hop], &stem[hop..], &mut coefficients[0]);
        let found = PartialFinder::new(hop).find(0, [&stem, &stem], &coefficients, false, &Synthesiser::new(hop));
        assert_eq!(found.len(), 9);

        let mut mix = Spectra::new(hop);
        let sections = [0.01, 1.0].map(|interference| {
            let mixed: Vec<f32> = stem.iter().zip(noise(2 * hop, interference, 5)).map(|(a, b)| a + b).collect();
            mix.analyse(&mixed, &mixed);
            let mut tracks: Tracks = found.iter().map(|candidate| candidate.track).collect();
            widen(&mut tracks, &mix, 0.0);
            let bytes = write(&tracks, 1, false);
            assert_eq!(read(&bytes, 1, false, &mix), Some(tracks));
            bytes
        });
        assert!(2 * sections[0].len() < sections[1].len(), "a cleaner mix needs fewer bits");
        assert_eq!(read(&sections[0], 1, false, &mix), None, "bits for a clean mix cannot correct a noisy one");
    }
}
