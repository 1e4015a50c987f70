//! The renderer: sources in; pitch, time, gain and pan; a mix out. The command, the bounce and the callback all use it.
//!
//! Each *lane* is a source, the audio that belongs to no source, or the untouched mix. A lane has a [`tape`] of recent
//! audio, a [`voice`] that plays it at its own speed and pitch, and a channel of the [`mixer`].

pub(crate) mod controls;
mod formants;
mod mixer;
pub(crate) mod onsets;
mod pacing;
pub(crate) mod renderer;
mod retune;
mod stretcher;
mod tape;
mod vocoder;
mod voice;
