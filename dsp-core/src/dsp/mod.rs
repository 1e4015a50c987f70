//! Signal processing that knows nothing of Inlay. Each transform is tested against its defining sum.

pub(crate) mod blocks;
pub(crate) mod frame;
pub(crate) mod hearing;
pub(crate) mod integer_mdct;
pub(crate) mod interpolator;
mod limiter;
pub(crate) mod mdct;
pub(crate) mod oscillator;
pub(crate) mod reassignment;
pub(crate) mod search;
pub(crate) mod simd;
pub(crate) mod spectrum;
pub(crate) mod stereo_fft;
pub(crate) mod stft;
pub(crate) mod tracking;
pub(crate) mod units;
pub(crate) mod wavelet;

pub use self::hearing::{LOUDNESS_EXPONENT, hertz_of, key_of};
pub use self::limiter::Limiter;
pub use self::simd::energy;
pub use self::units::{Decibels, Semitones};
