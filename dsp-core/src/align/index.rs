//! Finds a moment of sound anywhere in a long recording, roughly.
//!
//! This is generalised cross-correlation with the phase transform (Knapp and Carter), block by block, on the lowest
//! 2 kHz. Level is evened out in time and in frequency first, so neither a fade nor EQ matters much.

use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::dsp::spectrum::Spectrum;

/// In samples, as are the next four.
const BLOCK: usize = 2048;
const LONGEST_NEEDLE: usize = 768;
/// A block, and a needle, fades in and out over this long.
const TAPER: usize = 64;
/// From one block to the next: every needle lies in the untapered part of some block.
const STRIDE: usize = BLOCK - LONGEST_NEEDLE - 2 * TAPER;
/// Each stretch of this length offers its best place.
const STRETCH: usize = STRIDE / 3;
/// Level is evened out over about this many samples. Fewer would bend the bass.
const LEVELLING: f32 = 64.0;
/// What lies this far under the mean, in amplitude, is not raised any further.
const FLOOR: f32 = 0.01;

/// A place where a needle may start.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// From the recording's start. It may be a little before that.
    pub seconds: f64,
    /// About 0.4 for a true place, and under 0.15 by chance.
    pub strength: f32,
}

/// The phases of a recording: 1.7 MB for each minute.
pub struct Index {
    blocks: Vec<Vec<Complex32>>,
    pending: Vec<f32>,
    spectrum: Spectrum,
    inverse: Arc<dyn Fft<f32>>,
}

impl Default for Index {
    fn default() -> Self {
        Self {
            blocks: Vec::new(),
            // A needle may hang over the start.
            pending: vec![0.0; LONGEST_NEEDLE + TAPER],
            spectrum: Spectrum::new(BLOCK),
            inverse: FftPlanner::new().plan_fft_inverse(BLOCK),
        }
    }
}

impl Index {
    /// The rate of the mono audio that it takes, in hertz.
    pub const SAMPLE_RATE: u32 = 4000;

    /// Takes the recording's next samples. Half a second of silence after its end completes the index.
    pub fn push(&mut self, samples: &[f32]) {
        self.pending.extend(samples);
        while self.pending.len() >= BLOCK {
            self.blocks.push(phases(&self.pending[..BLOCK], &mut self.spectrum));
            self.pending.drain(..STRIDE);
        }
    }

    /// At `most` this many places for the first 0.19 s of `needle`, the strongest first.
    pub fn search(&mut self, needle: &[f32], most: usize) -> Vec<Candidate> {
        let needle = phases(&needle[..needle.len().min(LONGEST_NEEDLE)], &mut self.spectrum);
        let mut scratch = vec![Complex32::ZERO; self.inverse.get_inplace_scratch_len()];
        let (mut correlation, mut candidates) = (Vec::new(), Vec::new());
        for (number, block) in self.blocks.iter().enumerate() {
            // With the negative frequencies left out, the magnitude is the correlation's envelope.
            correlation.clear();
            correlation.extend(block.iter().zip(&needle).map(|(block, needle)| block * needle.conj()));
            correlation.resize(BLOCK, Complex32::ZERO);
            self.inverse.process_with_scratch(&mut correlation, &mut scratch);
            for start in (TAPER..TAPER + STRIDE).step_by(STRETCH) {
                let powers = (start..start + STRETCH).map(|lag| (lag, correlation[lag].norm_sqr()));
                let (lag, power) = powers.fold((start, 0.0), |best, next| if next.1 > best.1 { next } else { best });
                let sample = (number * STRIDE + lag) as f64 - (LONGEST_NEEDLE + TAPER) as f64;
                let strength = power.sqrt() / block.len() as f32;
                candidates.push(Candidate { seconds: sample / f64::from(Self::SAMPLE_RATE), strength });
            }
        }
        candidates.sort_unstable_by(|a, b| b.strength.total_cmp(&a.strength));
        candidates.truncate(most);
        candidates
    }
}

/// The spectrum of the levelled `samples`, with every bin brought to about one.
fn phases(samples: &[f32], spectrum: &mut Spectrum) -> Vec<Complex32> {
    // The slope has less bass, which would leak into every bin.
    let slopes: Vec<f32> = samples.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let taper = |n: usize| (n.min(slopes.len() - n) as f32 / TAPER as f32).min(1.0);
    let levelled = slopes.iter().zip(envelope(&slopes)).enumerate().map(|(n, (slope, size))| slope / size * taper(n));
    let bins = spectrum.analyse(levelled);
    let sizes = || bins.iter().map(|bin| bin.norm_sqr().sqrt());
    let floor = FLOOR * sizes().sum::<f32>() / bins.len() as f32 + f32::MIN_POSITIVE;
    bins.iter().zip(sizes()).map(|(bin, size)| bin / (size + floor)).collect()
}

/// The local amplitude, never zero.
fn envelope(samples: &[f32]) -> Vec<f32> {
    let mut sizes: Vec<f32> = samples.iter().map(|sample| sample.abs()).collect();
    let mean = sizes.iter().sum::<f32>() / sizes.len() as f32;
    let mut smooth = FLOOR * mean + 1e-12;
    // Forwards and then backwards, so that it is not late.
    for _ in 0..2 {
        for size in &mut sizes {
            smooth += (size.max(FLOOR * mean + 1e-12) - smooth) / LEVELLING;
            *size = smooth;
        }
        sizes.reverse();
    }
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_faded_inverted_needle_is_found_wherever_it_lies() {
        let song = noise(40_000, 0.1, 1);
        let mut index = Index::default();
        song.chunks(999).chain([&[0.0; 2000][..]]).for_each(|chunk| index.push(chunk));
        for start in [0, 700, 1152, 17_001, 39_300] {
            let needle: Vec<f32> = song[start..][..700].iter().zip(1..).map(|(x, n)| x * n as f32 / -700.0).collect();
            let found = index.search(&needle, 1)[0];
            assert!((found.seconds * 4000.0 - start as f64).abs() < 0.5 && found.strength > 0.25, "{found:?}");
        }
        assert!(index.search(&noise(700, 0.1, 2), 1)[0].strength < 0.15);
    }
}
