//! The entropy coder that every section shares: a [`range`] coder, and models for [`integers`] on top of it.

pub(crate) mod integers;
pub(crate) mod range;
