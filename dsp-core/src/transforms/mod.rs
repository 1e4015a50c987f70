//! Transforms between time and frequency. Each is tested against its defining sum.

pub(crate) mod integer_mdct;
pub(crate) mod mdct;
pub(crate) mod spectrum;
pub(crate) mod stft;
pub(crate) mod wavelet;
