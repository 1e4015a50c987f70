//! The renderer: sources in; pitch, time, gain and pan; a mix out. The command, the bounce and the callback all use it.
//!
//! Each *lane* is a source, the audio that belongs to no source, or the untouched mix. A lane has a [`tape`] of recent
//! audio, a [`voice`] that plays it at its own speed and pitch, and a channel of the [`mixer`].
//!
//! A voice that is moved plays *grains*: short pieces of its tape. The [`ensemble`] says when grains are made,
//! [`pacing`] where they are taken from, and the [`vocoder`] makes each continue the last. They are added up in an
//! [`overlap`], which the voice resamples.

pub(crate) mod controls;
mod ensemble;
mod filter;
pub(crate) mod layers;
pub(crate) mod metronome;
mod mixer;
pub(crate) mod onsets;
mod overlap;
mod pacing;
mod range;
pub(crate) mod renderer;
mod stretcher;
mod tape;
mod vocoder;
mod voice;
