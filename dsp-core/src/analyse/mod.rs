//! What can be said of any audio: its layers and its notes.

pub(crate) mod notes;
pub(crate) mod split;

pub use self::notes::{Note, NoteFinder, Score};
