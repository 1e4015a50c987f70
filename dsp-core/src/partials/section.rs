//! The partials' section of a packet: the mask as births and deaths, then the low bits of each parameter.
//!
//! Reading *is* the informed analysis (Algorithm 3): it takes the mix's spectra and returns corrected partials.

use super::ecusq::{self, Quantised};
use super::informed::{correct, width_needed};
use super::reassignment::Estimator;
use super::{INSTANTS, MAX_TRACKS, PAN_STEPS, Point, Track, Tracks, analysis_size, analysis_start};
use crate::payload::integers::Series;
use crate::payload::range::{Coder, Reader, Writer};

/// The mix's spectrum at each instant of a window.
pub(crate) struct MixSpectra {
    hop: usize,
    instants: [Estimator; INSTANTS],
}

impl MixSpectra {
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

/// Widens every point that this mix would not correct if noise of the given standard deviation were added to it.
/// Returns whether any needed it.
pub(crate) fn widen(tracks: &mut [Track], mix: &MixSpectra, noise: f32) -> bool {
    let mut widened = false;
    for track in tracks {
        let step = ecusq::step(track.fineness);
        for (point, estimator) in track.points.iter_mut().zip(&mix.instants) {
            let Some(point) = point else { continue };
            let amplitude = point.value.0[0];
            let estimate = estimator.estimate(point.bin);
            let cells = ecusq::coordinates(estimate, point.bin, step, amplitude);
            let doubt = estimator.uncertainty(point.bin, noise);
            let margins =
                if doubt < 0.5 { [3.0 * doubt * estimate.amplitude, 2.0 * doubt, 1.1 * doubt] } else { [1e9; 3] };
            let (densities, depths) = (ecusq::densities(step, amplitude), ecusq::depths(amplitude));
            for i in 0..3 {
                let needed = width_needed(point.value.0[i], cells[i], margins[i] * densities[i] + 0.01, depths[i]);
                widened |= needed > point.width;
                point.width = point.width.max(needed);
            }
        }
    }
    widened
}

/// `tracks` are ordered by source and then by bin at birth.
pub(crate) fn write(tracks: &Tracks, sources: usize, stereo: bool) -> Vec<u8> {
    let mut writer = Writer::new();
    code(&mut writer, &mut tracks.clone(), sources, stereo, None);
    writer.finish()
}

/// The corrected partials, or `None` if the mix is too far from the one that they were written for.
pub(crate) fn read(bytes: &[u8], sources: usize, stereo: bool, mix: &MixSpectra) -> Option<Tracks> {
    let mut tracks = Tracks::new();
    code(&mut Reader::new(bytes), &mut tracks, sources, stereo, Some(mix))?;
    Some(tracks)
}

/// What the section has learnt about each kind of value so far.
struct Models {
    count: Series,
    gap: Series,
    pan: Series,
    life: Series,
    width: [Series; 2],
    last_width: i32,
}

fn code(
    coder: &mut impl Coder,
    tracks: &mut Tracks,
    sources: usize,
    stereo: bool,
    mix: Option<&MixSpectra>,
) -> Option<()> {
    let mut models = Models {
        count: Series::new(3.0),
        gap: Series::new(8.0),
        pan: Series::new(0.7),
        life: Series::new(0.3),
        width: [Series::new(1.3), Series::new(1.0)],
        last_width: 2,
    };
    let mut done = 0;
    for source in 0..sources {
        let count = models.count.count(coder, tracks.iter().filter(|track| track.source == source).count());
        if count == 0 {
            continue;
        }
        if count > MAX_TRACKS - done {
            return None;
        }
        while tracks.len() < done + count {
            tracks.push(Track { source, fineness: 0, pan: 0, points: [None; INSTANTS] });
        }
        let fineness = coder.bits(6, tracks[done].fineness);
        let (mut bin, mut pan) = (0, 0);
        for track in &mut tracks[done..done + count] {
            bin += models.gap.count(coder, track.birth_bin().saturating_sub(bin)).min(1 << 16);
            if stereo {
                pan = models.pan.near(coder, pan, track.pan).clamp(-PAN_STEPS, PAN_STEPS);
            }
            (track.fineness, track.pan) = (fineness, pan);
            code_track(coder, &mut models, track, bin, mix)?;
        }
        done += count;
    }
    let cells = tracks.iter().flat_map(|track| track.points.iter().flatten()).flat_map(|point| point.value.0);
    let check = cells.fold(0u32, |check, cell| (check * 31 + cell) % 251);
    (coder.bits(8, check) == check).then_some(())
}

fn code_track(
    coder: &mut impl Coder,
    models: &mut Models,
    track: &mut Track,
    mut bin: usize,
    mix: Option<&MixSpectra>,
) -> Option<()> {
    // 0 lives through the window, 1 is born at the second instant, -1 dies after the first.
    let life = models.life.near(coder, 0, i32::from(track.points[0].is_none()) - i32::from(track.points[1].is_none()));
    let step = ecusq::step(track.fineness);
    let alive = usize::from(life > 0)..INSTANTS - usize::from(life < 0);
    for (age, instant) in alive.enumerate() {
        let known = track.points[instant].unwrap_or(Point { bin, value: Quantised::default(), width: 0 });
        // A width of 1 corrects nothing that 0 does not, so it has no code.
        let code = models.width[age].near(coder, models.last_width, known.width.saturating_sub(1) as i32).clamp(0, 9);
        models.last_width = code;
        let width = if code == 0 { 0 } else { code as u32 + 1 };

        let estimate = match mix.map(|mix| mix.at(instant)) {
            Some(estimator) if !(1..=estimator.last_bin()).contains(&bin) => return None,
            estimator => estimator.map(|estimator| estimator.estimate(bin)),
        };
        // Amplitude goes first, because it sets the grid of the other two (section 3.3.1).
        let mut value = known.value;
        for i in 0..3 {
            let depth = ecusq::depths(value.0[0])[i];
            let information = coder.bits(width.min(depth), value.0[i]);
            if let Some(estimate) = estimate {
                let cell = ecusq::coordinates(estimate, bin, step, value.0[0])[i].round() as u32;
                value.0[i] = correct(cell, information, width.min(depth), depth);
            }
        }
        track.points[instant] = Some(Point { bin, value, width });
        bin = value.next_bin(bin);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::partials::analysis::PartialFinder;
    use crate::partials::synthesis::Synthesiser;
    use crate::testing::noise;
    use crate::transforms::mdct::Mdct;

    #[test]
    fn the_mix_supplies_the_high_bits() {
        let hop = 1024;
        let tone = |n: usize| (1..=9).map(|h| 0.2 / h as f32 * (0.11 * (h * n) as f32).sin()).sum::<f32>();
        let stem: Vec<f32> = (0..2 * hop).map(tone).collect();
        let mut coefficients = crate::layout::planes(hop);
        Mdct::new(hop).forward(&stem[..hop], &stem[hop..], &mut coefficients[0]);
        let found = PartialFinder::new(hop).find(0, [&stem, &stem], &coefficients, false, &Synthesiser::new(hop));
        assert_eq!(found.len(), 9);

        let mut mix = MixSpectra::new(hop);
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
