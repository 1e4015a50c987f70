//! The mark: bytes hidden in PCM samples by quantisation index modulation of integer MDCT coefficients.
//!
//! [`masking`] says how coarse each coefficient may be made, [`steps`] is that choice as the file states it,
//! [`qim`] writes and reads a channel, and [`scanner`] finds packets in a stream, with [`lattice`] undoing any gain.

pub(crate) mod lattice;
pub(crate) mod masking;
pub(crate) mod qim;
mod radix;
pub(crate) mod scanner;
pub(crate) mod steps;
