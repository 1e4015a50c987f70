//! Logarithmic units, and their conversions to plain factors.

/// A ratio of two levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Decibels(pub f32);

impl Decibels {
    /// From a ratio of powers.
    pub fn of_power(ratio: f32) -> Self {
        Self(10.0 * ratio.log10())
    }

    /// From a ratio of amplitudes.
    pub fn of_amplitude(ratio: f32) -> Self {
        Self(20.0 * ratio.log10())
    }

    /// The factor on power.
    pub fn power(self) -> f32 {
        10f32.powf(self.0 / 10.0)
    }

    /// The factor on amplitude.
    pub fn amplitude(self) -> f32 {
        10f64.powf(f64::from(self.0) / 20.0) as f32
    }
}

/// An interval. Positive is upwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Semitones(pub f32);

impl Semitones {
    /// The factor on frequency.
    pub fn ratio(self) -> f64 {
        (f64::from(self.0) / 12.0).exp2()
    }
}
