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
//! let input = [[0.0; 2]; BLOCK_FRAMES];
//! decoder.process(&input, &mut stems);
//! renderer.process(&stems, decoder.song().map_or(0, |song| song.sources), &controls);
//! assert_eq!(renderer.output().len(), input.len());
//! ```

mod decoder;
mod encoder;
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

pub use decoder::{BLOCK_FRAMES, Decoder, SongInfo, Stems, Usage};
pub use encoder::marker::{Encoder, Strength};
pub use encoder::{Song, Source, Unsuitable};
pub use layout::{Depth, Frame, MAX_SOURCES, SAMPLE_RATES};
pub use mark::scanner::Absence;
pub use models::file::{Clip, MOST_MODEL_FRAMES, ModelFile, ModelKind, decode_model, encode_model};
pub use models::hearing::LOUDNESS_EXPONENT;
pub use models::notes::HeldNote;
pub use models::split::Layer;
#[cfg(feature = "paper")]
#[doc(hidden)]
pub use partials::experiments;
pub use partials::{Partial, Snapshot};
pub use payload::label::Label;
pub use payload::sidecar::Malformed;
pub use render::controls::{Controls, Fader, Motion, PITCH_SEMITONES, STRETCH_RATIOS, SourceControls};
pub use render::renderer::{Lane, Renderer};

// For the workspace's other crates; no part of the stable interface.
#[doc(hidden)]
pub use encoder::sidecar::SidecarEncoder;
#[doc(hidden)]
pub use master::align::find_offset;
#[doc(hidden)]
pub use master::conform::Conformer;
#[doc(hidden)]
pub use master::response::{Response, ResponseMeter};
#[doc(hidden)]
pub use models::notes::{Listener, Note, Score};
#[doc(hidden)]
pub use payload::sidecar::{Fingerprint, SidecarHeader, record_length};
