//! Version 2: the encoder cuts the window up in time as well as frequency and sets the step of every band. Noise stands
//! in for what it does not send, so that each source keeps its energy in each band (as in CELT, RFC 6716, and in MPEG's
//! perceptual noise substitution).
//!
//! [`side`] is what a window says before its corrections, starting with its [`tiling`], and [`planning`] is what follows
//! from that. [`choice`] and [`sinks`] are how the [`writer`] comes to it from each source's [`wish`].

mod choice;
pub(super) mod planning;
pub(super) mod side;
mod sinks;
pub(super) mod tiling;
pub(super) mod wish;
pub(super) mod writer;
