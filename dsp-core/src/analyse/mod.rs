//! What can be said of any audio: its layers and its notes.

mod glance;
pub(crate) mod notes;
pub(crate) mod split;

pub use self::glance::{Glance, Sight};
pub use self::notes::{Note, NoteFinder, Score};
