//! Where the parts of each kind of file lie. Reading audio, carrying tags and embedding stems all start here.

pub(crate) mod chunks;
pub(crate) mod flac;
pub(crate) mod id3;
pub(crate) mod mp3;
pub(crate) mod mp4;
pub(crate) mod ogg;
