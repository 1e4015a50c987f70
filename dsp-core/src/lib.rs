//! Inlay's signal processing and format: no files, threads, locks or UI.
//!
//! A callback passes each block through a [`Decoder`] and then a [`Renderer`]. Neither allocates once it is made.
//!
//! ```
//! use inlay_core::{BLOCK_FRAMES, Controls, Decoder, Renderer, Stems};
//!
//! let (mut decoder, mut renderer, mut stems) = (Decoder::new(48_000), Renderer::live(48_000), Stems::default());
//! let mut controls = Controls::default();
//! controls.sources[0].motion.semitones = -2.0;
//!
//! let mut buffer = [[0.0; 2]; 500];
//! for block in buffer.chunks_mut(BLOCK_FRAMES) {
//!     decoder.process(block, &mut stems);
//!     renderer.process(&stems, decoder.song().map_or(0, |song| song.sources), &controls);
//!     block.copy_from_slice(renderer.output());
//! }
//! assert!(decoder.latency() + renderer.latency() < 48_000 / 5);
//! ```

mod decoder;
mod encoder;
mod error;
mod layout;
mod mark;
mod master;
mod models;
mod partials;
mod payload;
mod render;
mod simd;
#[cfg(test)]
mod testing;
mod transforms;
mod waveform;

pub use decoder::Decoder;
pub use decoder::output::{BLOCK_FRAMES, SongInfo, Stems, Usage};
pub use encoder::scout::Strength;
pub use error::{Malformed, Unsuitable};
pub use layout::{Depth, Frame, Lane, MAX_SOURCES, SAMPLE_RATES};
pub use mark::scanner::Absence;
pub use models::file::ModelKind;
pub use models::split::Layer;
pub use payload::label::Label;
pub use render::controls::{Controls, Fader, Motion, PITCH_SEMITONES, STRETCH_RATIOS, SourceControls};
pub use render::renderer::Renderer;

/// For the workspace's other crates. Like the hidden methods, it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::encoder::marker::Marker;
    pub use crate::encoder::scout::{Scout, Scouted};
    pub use crate::encoder::sidecar::SidecarEncoder;
    pub use crate::encoder::{Song, Source};
    pub use crate::master::align::find_offset;
    pub use crate::master::conform::Conformer;
    pub use crate::master::response::{Response, ResponseMeter};
    pub use crate::models::file::{Clip, MOST_MODEL_FRAMES, ModelFile, decode_model, encode_model};
    pub use crate::models::hearing::{LOUDNESS_EXPONENT, hertz_of, key_of};
    pub use crate::models::notes::{HeldNote, Listener, Note, Score};
    #[cfg(feature = "paper")]
    pub use crate::partials::experiments;
    pub use crate::partials::{Partial, Snapshot};
    pub use crate::payload::fingerprint::Fingerprint;
    pub use crate::payload::record::record_length;
    pub use crate::payload::sidecar::SidecarHeader;
    pub use crate::simd::energy;
}
