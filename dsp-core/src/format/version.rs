//! The version that marks, sidecars and model files state.

pub(crate) const FORMAT_VERSION: u8 = 1;
