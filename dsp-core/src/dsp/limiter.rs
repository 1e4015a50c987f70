//! Keeps audio from clipping, by turning it down for as long as it would.
//!
//! The gain drops at once to what a peak needs, is held, and recovers slowly. A limiter that looks ahead averages that
//! gain over its look-ahead, so the drop is a ramp that ends on the peak.
//!
//! A shift undoes the work of a dense master's own limiter, and gain alone would then cost it up to 8 dB. A limiter that
//! [keeps the level](Limiter::keeping_level) gives back what the gain takes beyond 3 dB, and rounds the peaks instead.

use super::frame::Frame;
use super::units::Decibels;

/// The gain is held for half a period of the lowest bass, so that it does not follow the waveform.
const HOLD_SECONDS: f32 = 0.017;
/// The gain then recovers by this much a second. Faster keeps more of the level, and pumps more.
const RECOVERY: f32 = 6.0;
/// Gains are counted in whole steps, this many to 1, so that their running sum is exact and unity comes back exactly.
const UNITY: u32 = 1 << 24;
/// Peaks are rounded once the gain, averaged over this long, is under this. Higher keeps more level, and distorts more.
const AVERAGE_SECONDS: f64 = 0.15;
const LEAST_MEAN_GAIN: f64 = 0.72;
/// Rounding takes at most this factor off a peak.
const MOST_DRIVE: f64 = 2.0;
/// The power of the curve that rounds. Higher bends less of the waveform, more sharply.
const BEND: i32 = 4;

/// One frame on its way through the look-ahead.
#[derive(Clone, Copy)]
struct Waiting {
    frame: Frame,
    gain: u32,
}

/// A peak limiter for both channels together. Audio that stays under its ceiling passes bit for bit.
pub struct Limiter {
    hold_frames: usize,
    /// Steps of gain a frame.
    recovery: u32,
    gain: u32,
    held_for: usize,
    lowest_gain: u32,
    /// A ring, its oldest place, and the sum of its gains.
    waiting: Vec<Waiting>,
    oldest: usize,
    sum: u64,
    mean_gain: f64,
    /// The share of the way to the gain that its mean goes with each frame. Zero if the level is not kept.
    averaging: f64,
}

impl Limiter {
    /// A ceiling just under full scale, -0.1 dB, which no meter takes for clipping.
    pub const CEILING: f32 = 0.9885;

    /// A limiter at this rate, in hertz, that delays the audio by `lookahead` frames. With none, it flattens the
    /// rising edge of a peak that is higher than those before it.
    pub fn new(sample_rate: u32, lookahead: usize) -> Self {
        Self {
            hold_frames: lookahead + (HOLD_SECONDS * sample_rate as f32) as usize,
            recovery: (RECOVERY * UNITY as f32 / sample_rate.max(1) as f32) as u32,
            gain: UNITY,
            held_for: 0,
            lowest_gain: UNITY,
            waiting: vec![Waiting { frame: [0.0; 2], gain: UNITY }; lookahead + 1],
            oldest: 0,
            sum: (lookahead as u64 + 1) * u64::from(UNITY),
            mean_gain: 1.0,
            averaging: 0.0,
        }
    }

    /// Like [`Self::new`], but it rounds the peaks of audio that would otherwise stay more than 3 dB down.
    pub fn keeping_level(sample_rate: u32, lookahead: usize) -> Self {
        let averaging = 1.0 / (AVERAGE_SECONDS * f64::from(sample_rate)).max(1.0);
        Self { averaging, ..Self::new(sample_rate, lookahead) }
    }

    /// Forgets the audio so far.
    pub fn reset(&mut self) {
        self.waiting.fill(Waiting { frame: [0.0; 2], gain: UNITY });
        (self.gain, self.lowest_gain, self.mean_gain) = (UNITY, UNITY, 1.0);
        self.sum = self.waiting.len() as u64 * u64::from(UNITY);
    }

    /// Delays `frames` by the look-ahead, and holds their peaks within `ceiling`.
    pub fn process(&mut self, frames: &mut [Frame], ceiling: f32) {
        let whole = self.waiting.len() as u64 * u64::from(UNITY);
        for frame in frames {
            self.follow(frame[0].abs().max(frame[1].abs()), ceiling);
            let gone = std::mem::replace(&mut self.waiting[self.oldest], Waiting { frame: *frame, gain: self.gain });
            self.sum = self.sum + u64::from(self.gain) - u64::from(gone.gain);
            self.oldest = if self.oldest + 1 == self.waiting.len() { 0 } else { self.oldest + 1 };
            *frame = self.waiting[self.oldest].frame;
            let gain = if self.sum < whole { self.sum as f64 / whole as f64 } else { 1.0 };
            self.mean_gain += self.averaging * (gain - self.mean_gain);
            if gain < 1.0 {
                let drive = (LEAST_MEAN_GAIN / self.mean_gain.max(gain * LEAST_MEAN_GAIN)).clamp(1.0, MOST_DRIVE);
                *frame = frame.map(|sample| round_off(f64::from(sample) * gain, drive, ceiling.into()) as f32);
            }
        }
    }

    /// The most that the audio has been turned down by: 0 or more.
    pub fn deepest_cut(&self) -> Decibels {
        Decibels::of_amplitude(UNITY as f32 / self.lowest_gain.max(1) as f32)
    }

    /// Moves the gain on by one frame, which has this `peak`.
    fn follow(&mut self, peak: f32, ceiling: f32) {
        self.held_for = self.held_for.saturating_add(1);
        if self.held_for > self.hold_frames {
            self.gain = (self.gain + self.recovery).min(UNITY);
        }
        if peak > ceiling {
            let needed = (f64::from(ceiling) / f64::from(peak) * f64::from(UNITY)) as u32;
            // The gain must not recover past what this frame needs while the frame is waiting.
            if u64::from(needed) < u64::from(self.gain) + self.waiting.len() as u64 * u64::from(self.recovery) {
                self.held_for = 0;
            }
            self.gain = self.gain.min(needed);
            self.lowest_gain = self.lowest_gain.min(needed);
        }
    }
}

/// A `sample` that lies within the `ceiling`, times `drive`, on a smooth curve that still ends at the ceiling.
fn round_off(sample: f64, drive: f64, ceiling: f64) -> f64 {
    let knee = ceiling * (f64::from(BEND) - drive) / f64::from(BEND - 1);
    let size = sample.abs() * drive;
    if size <= knee || drive == 1.0 {
        return sample * drive;
    }
    let short_of_the_end = (ceiling * drive - size) / (ceiling * drive - knee);
    (ceiling - (ceiling - knee) * short_of_the_end.powi(BEND)).copysign(sample)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::simd::energy;
    use crate::testing::noise;

    #[test]
    fn peaks_stay_under_the_ceiling_and_the_rest_passes_exactly() {
        let mut input: Vec<Frame> = noise(120_000, 0.2, 1).as_chunks().0.to_vec();
        input.as_flattened_mut().iter_mut().for_each(|sample| *sample = sample.clamp(-0.5, 0.5));
        input[5000..9000].as_flattened_mut().iter_mut().for_each(|sample| *sample *= 12.0);
        for lookahead in [0, 1, 150] {
            let (mut limiter, mut output) = (Limiter::new(44_100, lookahead), input.clone());
            output.chunks_mut(37).for_each(|block| limiter.process(block, Limiter::CEILING));
            assert!(output.as_flattened().iter().all(|sample| sample.abs() <= Limiter::CEILING));
            assert!(output[lookahead..5000] == input[..5000 - lookahead]);
            assert!(output[50_000 + lookahead..] == input[50_000..60_000 - lookahead]);
            let peak = input.as_flattened().iter().fold(0.0, |peak, sample| sample.abs().max(peak));
            assert!((limiter.deepest_cut().amplitude() * Limiter::CEILING - peak).abs() < 1e-3);
        }
    }

    #[test]
    fn keeping_the_level_costs_dense_audio_under_4_db_and_leaves_a_rare_peak_to_the_gain() {
        let through = |mut limiter: Limiter, input: &[Frame]| {
            let mut output = input.to_vec();
            limiter.process(&mut output, Limiter::CEILING);
            output
        };
        // The sum of four noises has peaks like those of shifted music.
        let noises = [1, 2, 3, 4].map(|seed| noise(200_000, 1.0, seed));
        let sum: Vec<f32> = (0..200_000).map(|n| noises.iter().map(|noise| noise[n]).sum()).collect();
        let at_level = |level: f32| -> Vec<Frame> {
            let gain = level / (energy(&sum) / sum.len() as f64).sqrt() as f32;
            sum.as_chunks().0.iter().map(|frame: &Frame| frame.map(|sample| sample * gain)).collect()
        };
        let (dense, sparse) = (at_level(0.6), at_level(0.3));
        let kept = through(Limiter::keeping_level(44_100, 150), &dense);
        assert!(kept.as_flattened().iter().all(|sample| sample.abs() <= Limiter::CEILING));
        assert!(energy(kept.as_flattened()) > 0.4 * energy(dense.as_flattened()));
        assert!(through(Limiter::keeping_level(44_100, 150), &sparse) == through(Limiter::new(44_100, 150), &sparse));
    }
}
