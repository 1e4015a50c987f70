//! Signals and settings that the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Gaussian noise.
pub(crate) fn noise(length: usize, deviation: f32, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw = || (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos();
    (0..length).map(|_| deviation * draw()).collect()
}

/// A property test that runs the same `cases` every time.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
