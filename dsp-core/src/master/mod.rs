//! Makes stems sound as they do in a master, which has been through EQ, compression and a limiter since they were
//! mixed.
//!
//! [`align`] finds the master's offset. [`response`] measures its fixed filter over the whole song. [`conform`] puts
//! each stem through that filter and through the gains that the master's dynamics applied from moment to moment.

pub(crate) mod align;
pub(crate) mod conform;
pub(crate) mod response;
