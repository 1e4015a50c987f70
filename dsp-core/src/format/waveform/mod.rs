//! Everything in a source that its partials leave out, coded in the MDCT domain given the mix.
//!
//! [`envelope`] sends each source's stereo variance in each band. From those, [`plan`] works out how to predict each
//! source from the mix and how uncertain that prediction is, and [`corrections`] sends the prediction's error,
//! rounded on a [`trellis`].
//! The strongest source in a band is never sent: it is what the others leave, so the sources add up to the mix.

pub(crate) mod bands;
pub(crate) mod corrections;
pub(crate) mod envelope;
pub(crate) mod plan;
mod stereo;
mod trellis;
