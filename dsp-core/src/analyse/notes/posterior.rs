//! What it costs to explain one observed partial: its negative log posterior, marginalised over amplitude and phase
//! as in equation 16 of *Bayesian harmonic models*.
//!
//! With amplitudes in units of the residual's standard deviation, that depends only on the observed amplitude and
//! on the one that the prior expects, so it is worked out once for a grid of their logarithms.

use std::sync::LazyLock;

/// The standard deviation of a partial's log amplitude about the note's envelope: 8 dB.
const SPREAD: f32 = 0.92;
const LOWEST: f32 = -4.0;
const PER_UNIT: f32 = 6.0;
const POINTS: usize = 54;

static COSTS: LazyLock<Vec<[f32; POINTS]>> = LazyLock::new(|| {
    let at = |index: usize| LOWEST + index as f32 / PER_UNIT;
    (0..POINTS)
        .map(|observed| std::array::from_fn(|expected| marginal_cost(at(observed).exp(), at(expected))))
        .collect()
});

/// The mean over all phases of `exp(-2 c sin^2(phase / 2))`, which is `exp(-c) I0(c)`, to within 2%.
fn phase_integral(curvature: f32) -> f32 {
    let square = curvature * curvature;
    (1.0 + (-2.0 * curvature).exp()) / 2.0 * (1.0 + 0.24273 * square)
        / (1.0 + 0.43023 * square)
        / (1.0 + square / 4.0).powf(0.25)
}

fn marginal_cost(observed: f32, expected_log: f32) -> f32 {
    let joint = |log: f32| (observed - log.exp()).powi(2) / 2.0 + ((log - expected_log) / SPREAD).powi(2) / 2.0;
    // The maximum of the posterior lies between the observation and the expectation.
    let tries = (0..=40).map(|step| observed.ln() + (expected_log - observed.ln()) * (step as f32 / 40.0).powi(2));
    let (cost, log) =
        tries.map(|log| (joint(log), log)).fold((f32::MAX, 0.0), |best, new| if new.0 < best.0 { new } else { best });
    let amplitude = log.exp();
    let curvature = (amplitude * (2.0 * amplitude - observed)).max(0.0) + SPREAD.powi(-2);
    cost + (SPREAD * curvature.sqrt()).ln() - phase_integral(amplitude * observed).ln()
}

/// The cost for the logarithms of the observed and the expected amplitude.
pub(super) fn cost(observed: f32, expected: f32) -> f32 {
    let index = |log: f32| (((log - LOWEST) * PER_UNIT + 0.5) as usize).min(POINTS - 1);
    COSTS[index(observed)][index(expected)]
}

#[cfg(test)]
mod tests {
    use std::f32::consts::{PI, TAU};

    use super::*;

    /// The paper's figure 4: the approximation against the integral itself.
    #[test]
    fn it_is_close_to_numerical_integration() {
        for (observed, expected) in [(6.0f32, 1.8f32), (6.0, 0.0), (0.1, 1.0), (0.1, -3.0), (20.0, 3.0)] {
            let mut sum = 0.0;
            for log in (0..2000).map(|step| -8.0 + step as f32 * 0.006) {
                let prior = (-((log - expected) / SPREAD).powi(2) / 2.0).exp() / (SPREAD * TAU.sqrt());
                let error =
                    |phase: f32| observed.powi(2) + (2.0 * log).exp() - 2.0 * observed * log.exp() * phase.cos();
                sum += prior
                    * 0.006
                    * (0..400).map(|step| (-error(PI * (step as f32 + 0.5) / 400.0) / 2.0).exp()).sum::<f32>()
                    / 400.0;
            }
            assert!((marginal_cost(observed, expected) + sum.ln()).abs() < 0.5, "{observed} {expected}");
        }
    }
}
