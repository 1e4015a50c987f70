//! Keeps audio from clipping, by turning it down for as long as it would.
//!
//! The gain drops at once to what a peak needs, is held, and recovers slowly. A limiter that looks ahead averages that
//! gain over its look-ahead, so the drop is a ramp that ends on the peak.

use super::frame::Frame;
use super::units::Decibels;

/// The gain is held for half a period of the lowest bass, so that it does not follow the waveform.
const HOLD_SECONDS: f32 = 0.017;
/// The gain then recovers by this much a second. Faster keeps more of the level, and pumps more.
const RECOVERY: f32 = 6.0;
/// Gains are counted in whole steps, this many to 1, so that their running sum is exact and unity comes back exactly.
const UNITY: u32 = 1 << 24;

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
        }
    }

    /// Forgets the audio so far.
    pub fn reset(&mut self) {
        self.waiting.fill(Waiting { frame: [0.0; 2], gain: UNITY });
        (self.gain, self.lowest_gain) = (UNITY, UNITY);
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
            if self.sum < whole {
                let gain = self.sum as f64 / whole as f64;
                *frame = frame.map(|sample| (f64::from(sample) * gain) as f32);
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

#[cfg(test)]
mod tests {
    use super::*;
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
}
