//! Audio files in and out.

mod aiff;
mod flac;
mod media;
pub(crate) mod mp4;
pub(crate) mod queue;
pub(crate) mod reader;
pub(crate) mod resample;
mod spool;
pub(crate) mod tags;
mod wave;
pub(crate) mod writer;
