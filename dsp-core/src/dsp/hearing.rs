//! How much an error at each frequency matters: the loudness measure of *Bayesian harmonic models*, equation 10.

/// The exponent that models loudness, and that the paper's listeners preferred.
pub const LOUDNESS_EXPONENT: f32 = 0.25;
/// Auditory bands are this far apart on the ERB scale.
const BAND_SPACING: f32 = 0.5;
/// A band's filter reaches this many bands either way.
const SKIRT: usize = 8;
/// The squared amplitude of a tone at the threshold of hearing, if full scale is played at 100 dB.
const THRESHOLD: f32 = 1e-10;

/// Terhardt's threshold of hearing in quiet, in decibels (equation 19 of the hybrid paper).
pub(crate) fn threshold_in_quiet(hertz: f32) -> f32 {
    let khz = (hertz / 1000.0).clamp(0.02, 19.0);
    3.64 * khz.powf(-0.8) - 6.5 * (-0.6 * (khz - 3.3).powi(2)).exp() + 0.001 * khz.powi(4)
}

/// A frequency as a MIDI key, unrounded.
pub fn key_of(hertz: f32) -> f32 {
    69.0 + 12.0 * (hertz / 440.0).log2()
}

/// The frequency of a MIDI key.
pub fn hertz_of(key: f32) -> f32 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}

/// The auditory band that a frequency lies in.
pub(crate) fn band_of(hertz: f32) -> usize {
    (21.4 * (1.0 + 0.00437 * hertz).log10() / BAND_SPACING) as usize
}

pub(crate) struct Hearing {
    exponent: f32,
    /// For each bin: its band, and the outer and middle ear's gain in power.
    bins: Vec<(usize, f32)>,
    bands: usize,
    /// A fourth-order gammatone filter's response in power, by distance in bands.
    skirt: [f32; SKIRT + 1],
}

/// The weights of one moment.
#[derive(Clone, Default)]
pub(crate) struct Weights {
    bands: Vec<f32>,
    /// The distortion of leaving the whole sound out.
    pub(crate) loudness: f32,
}

impl Hearing {
    /// For spectra of `bins` bins that are `spacing` hertz apart.
    pub(crate) fn new(bins: usize, spacing: f32, exponent: f32) -> Self {
        // The threshold overstates how little the bass matters in music at a normal level, so it is halved there.
        let ear = |hertz: f32| 10f32.powf(-threshold_in_quiet(hertz) / if hertz < 1000.0 { 20.0 } else { 10.0 });
        let bins: Vec<_> = (0..bins).map(|bin| (band_of(bin as f32 * spacing), ear(bin as f32 * spacing))).collect();
        let skirt = std::array::from_fn(|distance| (1.0 + (distance as f32 * BAND_SPACING / 1.019).powi(2)).powi(-4));
        Self { exponent, bands: bins.last().map_or(0, |&(band, _)| band + 1), bins, skirt }
    }

    /// `power` is each bin's squared amplitude under a Hann window.
    pub(crate) fn weights(&self, power: impl Iterator<Item = f32>) -> Weights {
        const HANN_BANDWIDTH: f32 = 1.5;
        let mut pooled = vec![0.0; self.bands];
        power.zip(&self.bins).for_each(|(power, &(band, ear))| pooled[band] += ear * power / HANN_BANDWIDTH);
        let excitation: Vec<f32> =
            self.spread(&pooled).iter().map(|power| (power + THRESHOLD).powf(self.exponent - 1.0)).collect();
        let bands = self.spread(&excitation);
        Weights { loudness: bands.iter().zip(&pooled).map(|(weight, power)| weight * power).sum(), bands }
    }

    fn spread(&self, values: &[f32]) -> Vec<f32> {
        let near = |band: usize| band.saturating_sub(SKIRT)..(band + SKIRT + 1).min(values.len());
        (0..values.len())
            .map(|band| near(band).map(|other| values[other] * self.skirt[other.abs_diff(band)]).sum())
            .collect()
    }

    /// The distortion for each unit of squared error in the amplitude of a tone at `bin`.
    pub(crate) fn weight(&self, weights: &Weights, bin: f32) -> f32 {
        self.bins.get((bin + 0.5) as usize).map_or(0.0, |&(band, ear)| ear * weights.bands[band])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loudness_grows_with_the_exponents_power() {
        for exponent in [0.0, 0.25, 1.0] {
            let hearing = Hearing::new(500, 20.0, exponent);
            let loudness = |power: f32| hearing.weights((0..500).map(|_| power)).loudness;
            assert!((loudness(1e-2) / loudness(1e-4) / 100f32.powf(exponent) - 1.0).abs() < 0.01);
        }
    }
}
