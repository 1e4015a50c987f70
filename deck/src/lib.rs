//! A file with stems, played: position, loops, rate, and Match. It has no threads, paths or clock.
//!
//! A [`Recording`] is a file's bytes, and a [`Deck`] holds one. An [`Engine`] does all that an audio callback has to:
//! it plays the deck's file, or the track with the stems of its mark or of that file. Its [`Worker`] does what may
//! block, and the caller decides which thread runs which. Here one thread runs both:
//!
//! ```
//! use std::io::Cursor;
//! use std::sync::Arc;
//!
//! use inlay_deck::{Deck, Engine, InMemory, Recording, Settings, Transport};
//! use inlay_media::{Bits, Container, Encoding, Writer};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut bytes = Vec::new();
//! let encoding = Encoding { container: Container::Wav, sample_rate: 48_000, channels: 2, bits: Bits::Int16 };
//! let mut writer = Writer::new(Cursor::new(&mut bytes), encoding)?;
//! writer.write(&vec![[0.25, -0.5]; 48_000])?;
//! writer.finish()?;
//!
//! let deck = Arc::new(Deck::default());
//! deck.load(Recording::new(InMemory::new("song.wav", bytes)), &|| false);
//! let (mut engine, mut worker) = Engine::new(48_000, deck, Arc::default());
//!
//! let mut heard = Vec::new();
//! while heard.len() <= engine.latency() {
//!     let transport = Transport { playing: true, position: Some(heard.len() as i64) };
//!     engine.process(&[[0.0; 2]; 128], &Settings::default(), transport, &mut || worker.work());
//!     heard.extend(engine.outputs().next().into_iter().flatten().copied());
//! }
//! assert_eq!(heard[engine.latency()], [0.25, -0.5]);
//! # Ok(())
//! # }
//! ```

mod engine;
mod error;
mod file;
mod grid;
mod looping;
mod loops;
mod monitor;
mod passages;
mod remix;
mod state;
mod supply;

pub use engine::notes::NoteChange;
pub use engine::transport::Transport;
pub use engine::{Engine, Settings};
pub use error::{Error, Fault, Result};
pub use file::lanes::LaneReader;
pub use file::loaded::Loaded;
pub use file::recording::Recording;
pub use file::staves::{Hearing, Staff};
pub use file::storage::{InMemory, Part, Storage};
pub use file::stream::StemStream;
pub use loops::{Bars, Loops};
pub use monitor::{COLUMNS_PER_SECOND, Column, Monitor};
pub use passages::{Passages, is_silent};
pub use remix::Remix;
pub use state::{Deck, Mode, Slot};
pub use supply::worker::Worker;
