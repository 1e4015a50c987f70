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

// In the order of their imports: each uses only those above it. `tests/imports.rs` holds them to that.
pub mod dsp;

mod stems;

mod error;

pub mod format;

pub mod analyse;

pub mod encode;

mod decode;

pub mod align;

mod render;

pub mod models;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod vector_tests;

pub use decode::Decoder;
pub use dsp::frame::Frame;
pub use encode::Strength;
pub use error::{Malformed, Unsuitable};
pub use format::mark::scanner::Absence;
pub use models::ModelKind;
pub use render::controls::{Controls, Fader, Motion, PITCH_SEMITONES, STRETCH_RATIOS, SourceControls};
pub use render::layers::LayerSplitter;
pub use render::metronome::{Beats, MOST_COUNTED, Metronome};
pub use render::renderer::{History, Renderer};
pub use stems::block::{BLOCK_FRAMES, Stems};
pub use stems::label::Label;
pub use stems::layer::Layer;
pub use stems::layout::{Depth, Lane, MAX_SOURCES, SAMPLE_RATES};
pub use stems::role::Role;
pub use stems::snapshot::{HeldNote, Partial, Snapshot};
pub use stems::song::{SongInfo, Usage};
