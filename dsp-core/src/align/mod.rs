//! Finds one recording in another, and the gain and filter between them.
//!
//! A master has been through EQ, compression and a limiter since its stems were mixed, and all of it is at hand.
//! [`find_offset`] finds its offset. A [`ResponseMeter`] measures its fixed filter over the whole song. A [`Conformer`]
//! puts each stem through that filter and through the gains that the master's dynamics applied from moment to moment.
//!
//! A track in a host comes as it plays, from anywhere in a file. An [`Index`] proposes places for a moment of it, an
//! [`Excerpt`] judges them, and a [`Follower`] gives the file's stems the track's treatment.

mod conform;
mod cross;
mod excerpt;
mod follow;
mod index;
mod offset;
mod response;

pub use self::conform::Conformer;
pub use self::excerpt::{Excerpt, Likeness};
pub use self::follow::{Fit, Follower};
pub use self::index::{Candidate, Index};
pub use self::offset::find_offset;
pub use self::response::{Response, ResponseMeter};
