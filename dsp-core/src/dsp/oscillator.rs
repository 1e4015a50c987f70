//! A sinusoid with linear amplitude and cubic phase between knots (McAulay and Quatieri).

use std::f64::consts::{PI, TAU};

use crate::dsp::simd::{round, vectorised};

/// A sinusoid at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Knot {
    pub(crate) frame: f64,
    pub(crate) amplitude: f32,
    /// Radians a frame.
    pub(crate) frequency: f64,
    /// Without one, the phase is whatever the frequency leads to.
    pub(crate) phase: Option<f64>,
}

/// The cosine of an angle in turns, to within -100 dB.
#[inline(always)]
fn cosine(turns: f64) -> f32 {
    let x = (0.25 - (turns - round(turns)).abs()) as f32;
    let square = x * x;
    x * (std::f32::consts::TAU
        + square * (-41.341_67 + square * (81.602_23 + square * (-76.574_97 + square * 39.710_87))))
}

/// The phase that `from` would reach at `to` if its frequency moved in a straight line.
fn predicted_phase(from: &Knot, phase: f64, to: &Knot) -> f64 {
    phase + (from.frequency + to.frequency) / 2.0 * (to.frame - from.frame)
}

/// Adds the sinusoid through `knots` to `signal`. It starts at `phase` if the first knot has none.
fn add(signal: &mut [f32], knots: &[Knot], phase: f64) {
    let mut phase = knots.first().and_then(|knot| knot.phase).unwrap_or(phase);
    for [from, to] in knots.array_windows() {
        let length = to.frame - from.frame;
        let predicted = predicted_phase(from, phase, to);
        let slip = to.phase.map_or(0.0, |wanted| (wanted - predicted + PI).rem_euclid(TAU) - PI);
        let square = (to.frequency - from.frequency) / (2.0 * length) + 3.0 * slip / (length * length);
        let [constant, linear, square, cube] =
            [phase, from.frequency, square, -2.0 * slip / length.powi(3)].map(|term| term / TAU);
        let [start, end] = [from, to].map(|knot| (knot.frame.ceil().max(0.0) as usize).min(signal.len()));
        if start < end && from.frequency.max(to.frequency) < PI && from.amplitude + to.amplitude > 0.0 {
            let offset = start as f64 - from.frame;
            let slope = (to.amplitude - from.amplitude) / length as f32;
            vectorised!({
                for (sample, n) in signal[start..end].iter_mut().zip(0..i32::MAX) {
                    let time = offset + f64::from(n);
                    *sample += (from.amplitude + slope * time as f32)
                        * cosine(constant + time * (linear + time * (square + time * cube)));
                }
            });
        }
        phase = (predicted + slip) % TAU;
    }
}

/// Adds the sinusoid with a fade over `fade` frames before its first knot, and another after its last.
pub(crate) fn add_faded(signal: &mut [f32], knots: &mut Vec<Knot>, fade: f64, phase: f64) {
    let silent = |end: &Knot, by: f64| Knot {
        frame: end.frame + by,
        amplitude: 0.0,
        phase: end.phase.map(|phase| phase + by * end.frequency),
        ..*end
    };
    knots.extend(knots.last().map(|last| silent(last, fade)));
    knots.splice(..0, knots.first().map(|first| silent(first, -fade)));
    add(signal, knots, phase);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_meets_each_knots_phase_and_follows_a_chirp() {
        let phase = |n: f64| 0.7 + 0.1 * n + 2e-5 * n * n;
        let knot =
            |frame: f64| Knot { frame, amplitude: 0.5, frequency: 0.1 + 4e-5 * frame, phase: Some(phase(frame) % TAU) };
        let mut signal = vec![0.0; 900];
        add(&mut signal, &[knot(0.0), knot(400.5), knot(900.0)], 0.0);
        assert!(signal.iter().enumerate().all(|(n, &x)| (f64::from(x) - 0.5 * phase(n as f64).cos()).abs() < 1e-5));

        let mut signal = vec![0.0; 500];
        add(&mut signal, &[knot(0.0), Knot { phase: Some(0.0), ..knot(400.0) }, knot(500.0)], 0.0);
        assert!((signal[400] - 0.5).abs() < 1e-5);
    }
}
