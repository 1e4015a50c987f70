//! A file's audio and stems, from its bytes.

pub(crate) mod audio;
mod chart;
pub(crate) mod lanes;
pub(crate) mod loaded;
pub(crate) mod recording;
mod sidecar;
pub(crate) mod staves;
pub(crate) mod storage;
pub(crate) mod stream;
