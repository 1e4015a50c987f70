//! A DJ's filter: one knob, low-pass to the left and high-pass to the right.
//!
//! It is a fourth-order Butterworth filter of two state-variable sections with trapezoidal integrators, which stay
//! stable however fast the knob turns.

use std::f32::consts::PI;

use super::range::within;
use crate::dsp::frame::Frame;

/// The cut-off with the knob at the middle and at its end, in hertz.
const LOW_PASS_HERTZ: [f32; 2] = [20_000.0, 80.0];
const HIGH_PASS_HERTZ: [f32; 2] = [20.0, 10_000.0];
/// The reciprocal of each section's Q.
const DAMPING: [f32; 2] = [1.847_759, 0.765_367];
/// Over this much of the knob's travel the filter fades in, so that the middle is no step.
const FADE_TRAVEL: f32 = 0.05;
/// A glide from the middle to an end takes this long.
const TRAVEL_SECONDS: f32 = 0.05;
/// Smaller states are cleared, before they become denormal and slow.
const FAINTEST: f32 = 1e-20;

#[derive(Clone, Copy, Default)]
pub(super) struct Filter {
    sample_rate: f32,
    knob: f32,
    target: f32,
    /// An integrator's gain for the knob's cut-off.
    gain: f32,
    /// By channel and section: the band-pass integrator, then the low-pass one.
    states: [[[f32; 2]; 2]; 2],
}

impl Filter {
    /// Turns the knob towards `knob`, or with no `glide` puts it there and forgets what has been heard.
    pub(super) fn set(&mut self, knob: f32, sample_rate: u32, glide: bool) {
        (self.target, self.sample_rate) = (within(knob, -1.0..=1.0, 0.0), sample_rate as f32);
        if !glide {
            self.states = Default::default();
            self.turn_to(self.target);
        }
    }

    pub(super) fn is_neutral(&self) -> bool {
        self.knob == 0.0 && self.target == 0.0
    }

    fn turn_to(&mut self, knob: f32) {
        if knob * self.knob <= 0.0 {
            self.states = Default::default();
        }
        let [open, closed] = if knob < 0.0 { LOW_PASS_HERTZ } else { HIGH_PASS_HERTZ };
        let hertz = open * (closed / open).powf(knob.abs());
        (self.knob, self.gain) = (knob, (PI * (hertz / self.sample_rate).min(0.47)).tan());
    }

    pub(super) fn apply(&mut self, frames: &mut [Frame]) {
        let step = 1.0 / (TRAVEL_SECONDS * self.sample_rate);
        for frame in frames {
            if self.is_neutral() {
                return;
            }
            if self.knob != self.target {
                self.turn_to(self.target.clamp(self.knob - step, self.knob + step));
            }
            let wet = (self.knob.abs() / FADE_TRAVEL).min(1.0);
            for (sample, sections) in frame.iter_mut().zip(&mut self.states) {
                let mut signal = *sample;
                for (state, damping) in sections.iter_mut().zip(DAMPING) {
                    let feedback = damping + self.gain;
                    let high = (signal - feedback * state[0] - state[1]) / (1.0 + self.gain * feedback);
                    let band = state[0] + self.gain * high;
                    let low = state[1] + self.gain * band;
                    let next = [band + self.gain * high, low + self.gain * band];
                    *state = next.map(|value| if value.is_finite() && value.abs() > FAINTEST { value } else { 0.0 });
                    signal = if self.knob < 0.0 { low } else { high };
                }
                *sample = (1.0 - wet) * *sample + wet * signal;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Decibels, energy};

    fn tone(hertz: f32) -> Vec<Frame> {
        (0..9600).map(|frame| [(2.0 * PI * hertz * frame as f32 / 48_000.0).sin(); 2]).collect()
    }

    #[test]
    fn passes_one_side_and_stops_the_other() {
        for (knob, passed, stopped) in [(-0.5, 200.0, 5000.0), (0.5, 5000.0, 100.0)] {
            let [passed, stopped] = [passed, stopped].map(|hertz| {
                let (mut filter, mut frames) = (Filter::default(), tone(hertz));
                filter.set(knob, 48_000, true);
                filter.apply(&mut frames);
                Decibels::of_power(energy(frames[4800..].as_flattened()) as f32 / 4800.0).0
            });
            assert!(passed.abs() < 0.1 && stopped < -45.0, "{knob}: {passed} and {stopped} dB");
        }
    }

    #[test]
    fn a_sweep_has_no_step_and_the_middle_is_exact() {
        let (mut filter, mut frames) = (Filter::default(), tone(100.0));
        for (knob, frames) in [-0.3, 0.3, 0.0, 0.0].into_iter().zip(frames.chunks_mut(2400)) {
            filter.set(knob, 48_000, true);
            filter.apply(frames);
        }
        assert!(frames.windows(2).all(|pair| (pair[0][0] - pair[1][0]).abs() < 0.03));
        assert_eq!(frames[7200..], tone(100.0)[7200..]);
    }
}
