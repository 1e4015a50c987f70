//! A file with stems, read from any position. It has no threads, paths or clock.

mod error;
mod file;

pub use error::{Error, Fault, Result};
pub use file::lanes::LaneReader;
pub use file::loaded::Loaded;
pub use file::recording::Recording;
pub use file::storage::{InMemory, Part, Storage};
pub use file::stream::StemStream;
