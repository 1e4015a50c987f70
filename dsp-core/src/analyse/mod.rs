//! What can be said of any audio: its layers, its notes, and its beats and chords.

mod chart;
mod glance;
mod listener;
pub(crate) mod notes;
mod slider;
pub(crate) mod split;
mod tuning;

pub use self::chart::names::{Chord, Key};
pub use self::chart::{Chart, ChartFinder};
pub use self::glance::{Glance, Sight};
pub use self::listener::Listener;
pub use self::listener::tracker::Bend;
pub use self::notes::{Note, NoteFinder, Score};
