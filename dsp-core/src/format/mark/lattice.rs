//! Finds the step between PCM values in samples that a host has multiplied by some fixed gain.
//!
//! The smallest sample is a whole number of steps, and being small it is precise. Each whole number is tried until
//! the other samples fall on the lattice too.

use crate::dsp::simd::round;

/// The smallest sample is taken to be at most this many steps. It bounds the search's time.
const MOST_STEPS: u32 = 4096;
/// The relative error that a few multiplications in `f32` leave.
const PRECISION: f64 = 2.5e-7;
/// How many of the smallest distinct samples a candidate is screened on.
const WITNESSES: usize = 10;

/// The lattice's step, or `None` if the samples lie on none.
pub(crate) fn find_step(samples: &[f32]) -> Option<f64> {
    let mut smallest = [f32::INFINITY; WITNESSES];
    for magnitude in samples.iter().map(|x| x.abs()) {
        if magnitude > 0.0 && magnitude < smallest[WITNESSES - 1] && !smallest.contains(&magnitude) {
            smallest[WITNESSES - 1] = magnitude;
            smallest.sort_unstable_by(f32::total_cmp);
        }
    }
    let witnesses = &smallest[..smallest.iter().take_while(|x| x.is_finite()).count()];
    let unit = f64::from(*witnesses.first()?);
    // Untouched files are by far the most common, and a waveform may stay far from zero for a whole packet.
    let plain = [32768.0, 1048576.0].into_iter();
    let scales = (1..=MOST_STEPS).map(|steps| f64::from(steps) / unit).chain(plain);
    let mut screened = scales.filter(|scale| {
        witnesses.iter().map(|&x| f64::from(x) * scale).all(|x| (x - round(x)).abs() <= (2.0 * PRECISION * x).min(0.1))
    });
    screened.by_ref().take(4).find_map(|scale| refine(samples, scale))
}

/// The least-squares step, if every sample is near the lattice.
fn refine(samples: &[f32], scale: f64) -> Option<f64> {
    let (mut product, mut energy) = (0.0, 0.0);
    for sample in samples.iter().map(|&x| f64::from(x)) {
        let steps = round(sample * scale);
        if (sample * scale - steps).abs() > 0.35 {
            return None;
        }
        product += sample * steps;
        energy += steps * steps;
    }
    (energy > 0.0).then(|| product / energy)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn finds_the_step_under_any_gain_at_both_depths() {
        for (seed, gain) in [1.0f32, 0.683_911_6, 1.258_925_4, 32768.0 / 32767.0, 0.001].into_iter().enumerate() {
            for full_scale in [32768.0f32, 1_048_576.0] {
                let whole = noise(1500, 0.25 * full_scale, seed as u64).into_iter().map(f32::round);
                let samples: Vec<f32> = whole.map(|x| x / full_scale * gain * 0.707).collect();
                let found = find_step(&samples).unwrap() * f64::from(full_scale);
                assert!((found / f64::from(gain) / f64::from(0.707f32) - 1.0).abs() < 1e-7);
            }
        }
    }

    #[test]
    fn processed_audio_and_silence_have_none() {
        assert_eq!(find_step(&noise(1500, 0.1, 9)), None);
        assert_eq!(find_step(&[0.0; 1500]), None);
    }
}
