//! Two-by-two covariances of the left and right channel.
//!
//! What comes out of here steers the entropy decoder, so it uses only the operations that IEEE 754 defines exactly:
//! add, multiply, divide and square root.

use std::f64::consts::TAU;
use std::ops::Add;
use std::sync::LazyLock;

/// Directions in half a turn of the stereo plane. 0 is the left channel, a quarter of this the centre.
pub(super) const ANGLES: i32 = 64;

/// The cosine and sine of twice each direction, rounded so that no platform's last bit shows.
static DOUBLED: LazyLock<[[f64; 2]; ANGLES as usize]> = LazyLock::new(|| {
    let fix = |value: f64| (value * 1_048_576.0).round() / 1_048_576.0;
    std::array::from_fn(|angle| (TAU * angle as f64 / f64::from(ANGLES)).sin_cos())
        .map(|(sin, cos)| [fix(cos), fix(sin)])
});

/// Builds the tables now, so that their first use takes no lock.
pub(super) fn prepare() {
    LazyLock::force(&DOUBLED);
}

/// The symmetric matrix `[[mean + tilt, cross], [cross, mean - tilt]]`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Covariance {
    mean: f64,
    tilt: f64,
    cross: f64,
}

impl Add for Covariance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, tilt: self.tilt + other.tilt, cross: self.cross + other.cross }
    }
}

impl Covariance {
    pub(super) fn measure(left: &[f32], right: &[f32]) -> Self {
        // Bands are a whole number of fours wide. Sums of products of two floats are all but exact in doubles.
        let mean = |a: &[f32], b: &[f32]| {
            let mut sums = [0.0; 4];
            for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
                sums = std::array::from_fn(|lane| sums[lane] + f64::from(a[lane]) * f64::from(b[lane]));
            }
            sums.iter().sum::<f64>() / a.len() as f64
        };
        let (ll, rr) = (mean(left, left), mean(right, right));
        Self { mean: (ll + rr) / 2.0, tilt: (ll - rr) / 2.0, cross: mean(left, right) }
    }

    /// The variance `along` a direction and the variance `across` it.
    pub(super) fn from_axes(along: f64, across: f64, angle: i32) -> Self {
        let [cos, sin] = DOUBLED[angle.rem_euclid(ANGLES) as usize];
        // Shrunk by a hair, so that rounding in the table cannot make a variance negative.
        let radius = (along - across) * 0.499_999;
        Self { mean: (along + across) / 2.0, tilt: radius * cos, cross: radius * sin }
    }

    /// The same variance in every direction.
    pub(super) fn round(variance: f64) -> Self {
        Self { mean: variance, ..Self::default() }
    }

    /// With the same axes, and these variances on them in place of its own `principal` ones.
    pub(super) fn with_variances(self, principal: [f64; 2], [along, across]: [f64; 2]) -> Self {
        let scale = if principal[0] > principal[1] { (along - across) / (principal[0] - principal[1]) } else { 0.0 };
        Self { mean: (along + across) / 2.0, tilt: self.tilt * scale, cross: self.cross * scale }
    }

    /// The variance of the left and of the right channel.
    pub(super) fn channels(self) -> [f64; 2] {
        [self.mean + self.tilt, self.mean - self.tilt]
    }

    /// The variance along a direction and across it.
    pub(super) fn on_axes(self, angle: i32) -> [f64; 2] {
        let [cos, sin] = DOUBLED[angle.rem_euclid(ANGLES) as usize];
        let radius = self.tilt * cos + self.cross * sin;
        [self.mean + radius, self.mean - radius]
    }

    /// The direction of most variance, unrounded. For the encoder's choices only.
    pub(super) fn angle(self) -> f32 {
        (self.cross as f32).atan2(self.tilt as f32) / std::f32::consts::TAU * ANGLES as f32
    }

    /// The largest and smallest variance, and the unit vector of the largest.
    pub(super) fn principal(self) -> ([f64; 2], [f32; 2]) {
        let radius = (self.tilt * self.tilt + self.cross * self.cross).sqrt();
        let cosine = if radius > 0.0 { self.tilt / radius } else { 1.0 };
        let [cos, sin] = [1.0 + cosine, 1.0 - cosine].map(|twice| (twice / 2.0).max(0.0).sqrt() as f32);
        ([self.mean + radius, self.mean - radius], [cos, if self.cross < 0.0 { -sin } else { sin }])
    }

    /// For a source with this covariance mixed with `others`: the Wiener matrix that predicts it from their sum,
    /// by rows, and the covariance of that prediction's error.
    pub(super) fn given_sum_with(self, others: Self) -> ([[f32; 2]; 2], Self) {
        let matrix = |c: Self| [[c.mean + c.tilt, c.cross], [c.cross, c.mean - c.tilt]];
        let product =
            |a: [[f64; 2]; 2], b: [[f64; 2]; 2]| a.map(|row| [0, 1].map(|i| row[0] * b[0][i] + row[1] * b[1][i]));
        let [[left, cross], [_, right]] = matrix(self + others);
        let scale = 1.0 / (left * right - cross * cross);
        let wiener = product(matrix(self), [[right * scale, -cross * scale], [-cross * scale, left * scale]]);
        let [[ll, lr], [rl, rr]] = product(wiener, matrix(others));
        let error = Self { mean: (ll + rr) / 2.0, tilt: (ll - rr) / 2.0, cross: (lr + rl) / 2.0 };
        (wiener.map(|row| row.map(|entry| entry as f32)), error)
    }
}
