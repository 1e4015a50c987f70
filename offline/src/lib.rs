//! Inlay's audio files and long jobs: encode, decode and remix, with progress and cancel.
//!
//! Every job streams, so its memory does not grow with the song, and its outputs appear whole or not at all.
//!
//! ```
//! use inlay_offline::{EncodeJob, Existing, Export, Mix, Progress};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let (path, progress) = (folder.path().join("mix.wav"), Progress::default());
//! let stems = inlay_offline::write_demo_stems(folder.path(), Existing::Keep)?;
//! let report = inlay_offline::encode(&EncodeJob::new(stems, path.clone()), &progress)?;
//! assert!(report.sources.iter().all(|source| source.sdr_db > Some(35.0)));
//!
//! let mut controls = inlay_core::Controls::default();
//! controls.sources[3].fader.mute = true;
//! let karaoke = folder.path().join("karaoke.flac");
//! inlay_offline::remix(&Mix::at(&path), report.sources.len(), &controls, &karaoke, Export::default(), &progress)?;
//! # Ok(())
//! # }
//! ```

mod audio;
mod decode;
mod demo;
mod encode;
mod error;
mod model;
mod names;
mod notes;
mod progress;
mod split;
mod staging;

pub use audio::reader::{Format, Reader};
pub use audio::writer::{Bits, Container, Writer};
pub use decode::remix::remix;
pub use decode::stems::{Export, Exported, decode};
pub use decode::stream::Mix;
pub use decode::{Inspection, identify, inspect};
pub use demo::write_demo_stems;
pub use encode::{EncodeJob, EncodeReport, SourceReport, encode};
pub use error::{Cause, Error, Result};
pub use model::{ModelJob, decode_model, encode_model};
pub use notes::{NotesJob, write_notes};
pub use progress::Progress;
pub use split::split;
pub use staging::Existing;

// For the command and the plugin; no part of the stable interface.
#[doc(hidden)]
pub use audio::resample::Resampler;
#[doc(hidden)]
pub use decode::labels_of;
#[doc(hidden)]
pub use decode::library::Library;
#[doc(hidden)]
pub use decode::passages::{clock, describe_passages};
#[doc(hidden)]
pub use error::printable;
