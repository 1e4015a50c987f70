//! Inlay's audio files and long jobs: encode, decode and remix, with progress and cancel.
//!
//! [`encode`], [`decode`], [`inspect`], [`remix`] and [`split`] stream, so their memory does not grow with the song.
//! Every job's outputs appear whole or not at all.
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
//! inlay_offline::remix(&Mix::at(&path), &controls, &karaoke, Export::default(), &progress)?;
//! # Ok(())
//! # }
//! ```

mod audio;
mod chart;
mod decode;
mod demo;
mod encode;
mod error;
mod export;
mod inputs;
mod model;
mod names;
mod notes;
mod progress;
mod split;
mod staging;

pub use audio::AUDIO_EXTENSIONS;
pub use audio::reader::{Reader, read_whole};
pub use audio::writer::Writer;
pub use chart::chart;
pub use decode::mix::Mix;
pub use decode::passages::{clock, describe_passages};
pub use decode::remix::{RemixJob, remix, write_remix, write_remixed_stems};
pub use decode::stem_file::is_stem_file_name;
pub use decode::stems::decode;
pub use decode::{Inspection, identify, identify_any, inspect};
pub use demo::write_demo_stems;
pub use encode::{EncodeJob, EncodeReport, Findings, FoundSource, Quality, SourceReport, encode, survey};
pub use error::{Cause, Error, Result, printable};
pub use export::{Export, Exported};
pub use inlay_deck::Hearing;
pub use inlay_media::{Bits, Container, Format};
pub use inputs::Group;
pub use model::{ModelJob, ModelReport, decode_model, encode_model};
pub use names::find_source;
pub use notes::{NotesJob, NotesReport, write_midi, write_notes};
pub use progress::Progress;
pub use split::split;
pub use staging::Existing;
