//! A quick look at audio that has no stems, for a display: its strongest partials, and how it divides into layers.

use super::split::Splitter;
use crate::dsp::spectrum::{Spectrum, hann};
use crate::stems::snapshot::Partial;

/// In samples: about 90 ms at the usual rates.
const WINDOW: usize = 4096;
const BINS: usize = WINDOW / 2;
const MOST_PARTIALS: usize = 40;
/// Peaks under this amplitude are left out.
const FAINTEST: f32 = 5e-4;

/// What a [`Glance`] sees at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sight {
    /// The strongest first. All count as those of source 0.
    pub partials: Vec<Partial>,
    /// Each [`Layer`](crate::Layer)'s amplitude, as a share of the whole sound's.
    pub layers: [f32; 3],
}

/// Follows mono audio at up to 48 kHz. It allocates, so it is not for a callback.
pub struct Glance {
    samples: Vec<f32>,
    window: Vec<f32>,
    spectrum: Spectrum,
    /// Squared amplitudes by bin: those of the look before last, and of the last.
    powers: [Vec<f32>; 2],
    splitter: Splitter,
    shares: [Vec<f32>; 3],
}

impl Default for Glance {
    fn default() -> Self {
        Self {
            samples: vec![0.0; WINDOW],
            window: hann(WINDOW).iter().map(|weight| weight * 4.0 / WINDOW as f32).collect(),
            spectrum: Spectrum::new(WINDOW),
            powers: [(); 2].map(|()| vec![0.0; BINS]),
            splitter: Splitter::new(BINS),
            shares: [(); 3].map(|()| vec![0.0; BINS]),
        }
    }
}

impl Glance {
    /// Takes the next 20 ms or so, at a rate in hertz.
    pub fn look(&mut self, samples: &[f32], sample_rate: f32) -> Sight {
        self.samples.extend(samples);
        self.samples.drain(..samples.len());
        self.powers.swap(0, 1);
        let bins = self.spectrum.analyse(self.samples.iter().zip(&self.window).map(|(x, weight)| x * weight));
        self.powers[1].iter_mut().zip(bins).for_each(|(power, bin)| *power = bin.norm_sqr() + 1e-20);

        let [now, later] = &self.powers;
        self.splitter.split([now, later], 1.0, samples.len() as f32 / sample_rate, &mut self.shares);
        let whole: f32 = now.iter().sum::<f32>() + f32::MIN_POSITIVE;
        let power_of =
            |shares: &Vec<f32>| shares.iter().zip(now).map(|(share, power)| share * share * power).sum::<f32>();
        let layers = self.shares.each_ref().map(|shares| (power_of(shares) / whole).sqrt());
        Sight { partials: tonal_peaks(now, &self.shares[0], sample_rate), layers }
    }
}

fn tonal_peaks(powers: &[f32], tonal: &[f32], sample_rate: f32) -> Vec<Partial> {
    let peak = |(below, &[low, own, high]): (usize, &[f32; 3])| {
        let amplitude = own.sqrt() * tonal[below + 1];
        (own > low && own >= high && amplitude > FAINTEST).then(|| {
            // The top of a parabola through the three levels.
            let [low, own, high] = [low, own, high].map(f32::ln);
            let bin = below as f32 + 1.0 + 0.5 * (low - high) / (low - 2.0 * own + high).min(-1e-6);
            Partial { source: 0, hertz: bin * sample_rate / WINDOW as f32, amplitude }
        })
    };
    let mut partials: Vec<Partial> = powers.array_windows().enumerate().filter_map(peak).collect();
    partials.sort_unstable_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    partials.truncate(MOST_PARTIALS);
    partials
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_one_partial_and_noise_is_the_noise_layer() {
        let last = |audio: Vec<f32>| {
            let mut glance = Glance::default();
            audio.chunks(960).map(|samples| glance.look(samples, 48_000.0)).reduce(|_, last| last).unwrap()
        };
        let tone = last((0..48_000).map(|n| 0.3 * (n as f32 * std::f32::consts::TAU / 96.0).sin()).collect());
        assert!((tone.partials[0].hertz - 500.0).abs() < 1.0 && tone.layers[0] > 0.9, "{tone:?}");
        let noise = last(crate::testing::noise(96_000, 0.1, 1));
        assert!(noise.layers[2] > noise.layers[0].max(noise.layers[1]), "{noise:?}");
    }
}
