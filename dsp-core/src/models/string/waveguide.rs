//! Commuted waveguide synthesis: one delay line, a loop filter and a fractional delay (the paper's figure 4.2).

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

/// A string.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waveguide {
    /// In frames.
    pub(super) period: f32,
    /// The loop filter of equation 4: its gain at 0 Hz, and its coefficient, from 0 down towards -1.
    pub(super) gain: f32,
    pub(super) damping: f32,
}

impl Waveguide {
    /// The loop filter's response at a harmonic.
    pub(super) fn loop_response(&self, harmonic: f32) -> Complex32 {
        self.gain * (1.0 + self.damping) / (1.0 + self.damping * Complex32::cis(-TAU * harmonic / self.period))
    }

    /// The first `length` frames after a pluck. A share `through` of the excitation drives the string, and the rest
    /// is heard directly, which gives the attack back its level (section 4.2.4).
    pub(super) fn pluck(&self, excitation: &[f32], through: f32, length: usize) -> Vec<f32> {
        // The loop filter delays too, so the line is shorter by that much. The allpass works best near one frame.
        let delay = (self.period + self.loop_response(1.0).arg() * self.period / TAU).max(1.6);
        let whole = (delay - 0.5) as usize;
        let allpass = (1.0 - (delay - whole as f32)) / (1.0 + (delay - whole as f32));
        let (mut output, mut filtered, mut delayed) = (vec![0.0; length], 0.0, 0.0);
        for n in 0..length {
            let before = filtered;
            filtered = self.gain * (1.0 + self.damping) * n.checked_sub(whole).map_or(0.0, |n| output[n])
                - self.damping * filtered
                + 1e-18;
            delayed = allpass * (filtered - delayed) + before;
            output[n] = through * excitation.get(n).unwrap_or(&0.0) + delayed;
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_between_frames_is_in_tune() {
        for period in [50.3, 100.5, 333.9] {
            let sound = Waveguide { period, gain: 0.999, damping: -0.3 }.pluck(&[1.0], 1.0, 30_000);
            let phase = |start: usize| {
                (0..8000)
                    .map(|n| {
                        Complex32::cis(-TAU * ((start + n) as f32 / period).fract())
                            * sound[start + n]
                            * (1.0 - (TAU * n as f32 / 8000.0).cos())
                    })
                    .sum::<Complex32>()
            };
            let cents = (phase(20_000) / phase(2000)).arg() / TAU * period / 18_000.0 * 1731.0;
            assert!(cents.abs() < 0.3, "{period}: {cents}");
        }
    }
}
