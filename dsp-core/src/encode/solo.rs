//! Measures how a decoded source would sound alone.
//!
//! Plain SDR is ruled by the loudest notes in the bass. A listener hears every band, so this takes the error's share of
//! the power in each audible third of an octave, moment by moment, and averages those shares.

use super::Source;
use crate::dsp::frame::Frame;
use crate::dsp::mdct::Mdct;
use crate::dsp::simd::vectorised;
use crate::dsp::units::Decibels;
use crate::stems::layout::Layout;

/// A band is this many coefficients wide at least, about 170 Hz, and otherwise this share of its lower edge.
const NARROWEST: usize = 4;
const BANDS_PER_EDGE: usize = 4;
const TOP_HERTZ: usize = 16_000;
/// A band counts unless its variance is this far under the source's mean square.
const AUDIBLE: Decibels = Decibels(-40.0);

/// Compares one source with what a decoder made of it, as a stream.
pub struct SoloMeter {
    mdct: Mdct,
    /// Where the bands start, and then where the last ends.
    edges: Vec<usize>,
    faintest: f32,
    /// The moment so far, of the truth and of the error, by channel. A moment is about 23 ms.
    moment: [[Vec<f32>; 2]; 2],
    /// Room for one transform, and the powers of the truth and of the error.
    coefficients: Vec<f32>,
    powers: [Vec<f32>; 2],
    /// Over the audible bands so far.
    sum_of_shares: f64,
    bands: u64,
}

impl SoloMeter {
    /// For a `source` of a song at this rate, in hertz.
    pub fn new(sample_rate: u32, source: &Source) -> Self {
        let size = Layout::new(sample_rate).hop / 4;
        let top = (2 * size * TOP_HERTZ / sample_rate as usize).min(size);
        let next = |&edge: &usize| (edge < top).then(|| (edge + (edge / BANDS_PER_EDGE).max(NARROWEST)).min(top));
        Self {
            mdct: Mdct::new(size),
            edges: std::iter::successors(Some(NARROWEST), next).collect(),
            faintest: source.mean_square as f32 * AUDIBLE.power(),
            moment: Default::default(),
            coefficients: vec![0.0; size],
            powers: [vec![0.0; top], vec![0.0; top]],
            sum_of_shares: 0.0,
            bands: 0,
        }
    }

    /// Takes the next frames of the `truth` and of what was `heard`, as many as both have.
    pub fn push(&mut self, truth: &[Frame], heard: &[Frame]) {
        let [truths, errors] = &mut self.moment;
        for channel in 0..2 {
            let pairs = truth.iter().zip(heard).map(|(truth, heard)| (truth[channel], heard[channel]));
            truths[channel].extend(pairs.clone().map(|(truth, _)| truth));
            errors[channel].extend(pairs.map(|(truth, heard)| heard - truth));
        }
        while self.moment[0][0].len() >= 2 * self.coefficients.len() {
            self.measure_moment();
        }
    }

    /// How far the error lies under the sound in a typical band: 0 or more. `None` if nothing was audible.
    pub fn ratio(&self) -> Option<Decibels> {
        (self.bands > 0).then(|| Decibels::of_power((self.bands as f64 / self.sum_of_shares).min(1e15) as f32))
    }

    fn measure_moment(&mut self) {
        let size = self.coefficients.len();
        for (channels, powers) in self.moment.iter_mut().zip(&mut self.powers) {
            powers.fill(0.0);
            for samples in channels {
                self.mdct.forward(&samples[..size], &samples[size..2 * size], &mut self.coefficients);
                vectorised!(powers.iter_mut().zip(&self.coefficients).for_each(|(power, x)| *power += x * x / 2.0));
                samples.drain(..2 * size);
            }
        }
        for band in self.edges.windows(2).map(|edges| edges[0]..edges[1]) {
            let [sound, error] = self.powers.each_ref().map(|powers| powers[band.clone()].iter().sum::<f32>());
            if sound > self.faintest * band.len() as f32 {
                self.sum_of_shares += f64::from((error / sound).min(1.0));
                self.bands += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stems::label::Label;
    use crate::testing::noise;

    #[test]
    fn missing_treble_counts_although_the_bass_is_whole() {
        let bass: Vec<Frame> = (0..44_100).map(|n| [0.5 * (0.05 * n as f32).sin(); 2]).collect();
        let hiss = noise(2 * bass.len(), 0.02, 1);
        let with_hiss = |gain: f32| -> Vec<Frame> {
            bass.iter().zip(hiss.chunks(2)).map(|(bass, hiss)| [0, 1].map(|c| bass[c] + gain * hiss[c])).collect()
        };
        let ratio = |heard: &[Frame]| {
            let mut meter = SoloMeter::new(44_100, &Source { label: Label::default(), mean_square: 0.125 });
            with_hiss(1.0).chunks(100).zip(heard.chunks(100)).for_each(|(truth, heard)| meter.push(truth, heard));
            meter.ratio().unwrap().0
        };
        assert!(ratio(&bass) < 1.5);
        assert!((20.0..21.5).contains(&ratio(&with_hiss(0.9))));
    }
}
