//! Inlay's signal processing and format: no files, threads, locks or UI.

mod decoder;
mod encoder;
mod layout;
mod mark;
mod partials;
mod payload;
mod render;
#[cfg(test)]
mod testing;
mod transforms;
mod waveform;

pub use decoder::{BLOCK_FRAMES, Decoder, SongInfo, Stems, Usage};
pub use encoder::marker::{Encoder, Strength};
pub use encoder::{Song, Source, Unsuitable};
pub use layout::{Depth, Frame, MAX_SOURCES, SAMPLE_RATES};
pub use mark::scanner::Absence;
pub use partials::{Partial, Snapshot};
pub use payload::label::Label;
pub use render::controls::{Controls, Fader, Motion, PITCH_SEMITONES, STRETCH_RATIOS, SourceControls};
pub use render::renderer::{Lane, Renderer};
