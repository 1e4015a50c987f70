//! Inlay's signal processing and format: no files, threads, locks or UI.

mod decoder;
mod encoder;
mod layout;
mod mark;
mod master;
mod models;
mod partials;
mod payload;
mod render;
#[cfg(test)]
mod testing;
mod transforms;
mod waveform;

pub use decoder::{BLOCK_FRAMES, Decoder, SongInfo, Stems, Usage};
pub use encoder::marker::{Encoder, Strength};
pub use encoder::sidecar::SidecarEncoder;
pub use encoder::{Song, Source, Unsuitable};
pub use layout::{Depth, Frame, MAX_SOURCES, SAMPLE_RATES};
pub use mark::scanner::Absence;
pub use master::align::find_offset;
pub use master::conform::Conformer;
pub use master::response::{Response, ResponseMeter};
pub use models::file::{Clip, MOST_MODEL_FRAMES, ModelFile, ModelKind, decode_model, encode_model};
pub use models::hearing::LOUDNESS_EXPONENT;
pub use models::notes::{HeldNote, Listener, Note, Score};
pub use models::split::Layer;
#[cfg(feature = "paper")]
#[doc(hidden)]
pub use partials::experiments;
pub use partials::{Partial, Snapshot};
pub use payload::label::Label;
pub use payload::sidecar::{Fingerprint, Malformed, SidecarHeader, record_length};
pub use render::controls::{Controls, Fader, Motion, PITCH_SEMITONES, STRETCH_RATIOS, SourceControls};
pub use render::renderer::{Lane, Renderer};
