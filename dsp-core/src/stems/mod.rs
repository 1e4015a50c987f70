//! What the decoder gives and the renderer takes.

pub(crate) mod block;
pub(crate) mod label;
pub(crate) mod layer;
pub(crate) mod layout;
pub(crate) mod role;
pub(crate) mod snapshot;
pub(crate) mod song;
