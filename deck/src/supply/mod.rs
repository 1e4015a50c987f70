//! The work that the callback cannot do itself: reading ahead, searching the file, and getting memory.

mod feed;
pub(crate) mod link;
mod search;
pub(crate) mod worker;
