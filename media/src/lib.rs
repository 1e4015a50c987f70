//! Audio files and their tags, over `Read + Seek` and `Write + Seek`. It has no paths or threads, so a file on disk
//! and one in a browser's memory are the same case.
//!
//! ```
//! use std::io::Cursor;
//!
//! use inlay_media::{Bits, Container, Encoding, Reader, Writer};
//!
//! # fn main() -> inlay_media::Result<()> {
//! let ramp: Vec<[f32; 2]> = (0..30_000).map(|n| [n as f32 / 32_768.0; 2]).collect();
//! let encoding = Encoding { container: Container::Flac, sample_rate: 44_100, channels: 2, bits: Bits::Int16 };
//! let mut file = Vec::new();
//! let mut writer = Writer::new(Cursor::new(&mut file), encoding)?;
//! writer.write(&ramp)?;
//! writer.finish()?;
//!
//! let mut reader = Reader::open(Cursor::new(file))?;
//! assert_eq!(reader.format().frames, Some(30_000));
//! let mut frames = Vec::new();
//! reader.seek(20_000)?;
//! reader.read(100, &mut frames)?;
//! assert_eq!(frames, ramp[20_000..20_100]);
//! # Ok(())
//! # }
//! ```

mod embed;
mod error;
mod format;
mod layout;
mod read;
mod resample;
mod tags;
mod view;
mod write;

pub use embed::{Envelope, embed, embedded};
pub use error::{Error, Result};
pub use format::{Bits, Container, Encoding, Format};
pub use layout::mp4::{StemTrack, stem_tracks};
pub use read::{Reader, starts_like_audio};
pub use resample::Resampler;
pub use tags::{Caption, Tags, time_stamp};
pub use view::Input;
pub use write::{FloatWavWriter, StemFileWriter, Writer};
