//! What the mark carries: packets, the sections in them, and the entropy coder that the sections share.

pub(crate) mod fingerprint;
pub(crate) mod integers;
pub(crate) mod label;
pub(crate) mod packet;
pub(crate) mod range;
pub(crate) mod record;
pub(crate) mod sidecar;
