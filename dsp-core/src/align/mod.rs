//! Makes stems sound as they do in a master, which has been through EQ, compression and a limiter since they were
//! mixed.
//!
//! [`find_offset`] finds the master's offset. A [`ResponseMeter`] measures its fixed filter over the whole song.
//! A [`Conformer`] puts each stem through that filter and through the gains that the master's dynamics applied from moment to moment.

mod conform;
mod offset;
mod response;

pub use self::conform::Conformer;
pub use self::offset::find_offset;
pub use self::response::{Response, ResponseMeter};
