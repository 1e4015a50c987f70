//! Stems inside an MP3, M4A or Ogg, where players skip them and taggers keep them.
//!
//! The payload is any bytes. The audio is copied and never coded again, and neither is held in memory.

mod id3;
mod mp4;
mod ogg;

use std::io::Write;

use crate::error::{Error, Result};
use crate::layout;
use crate::view::{Input, View};

/// A kind of file that can hold a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Envelope {
    /// In a frame of its ID3v2 tag.
    Mp3,
    /// In a box after its sound.
    Mp4,
    /// In a comment of its Vorbis or Opus stream.
    Ogg,
}

impl Envelope {
    /// The kind that a file's extension stands for, in any letter case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_lowercase().as_str() {
            "mp3" => Some(Self::Mp3),
            "m4a" | "mp4" => Some(Self::Mp4),
            "ogg" | "oga" | "opus" => Some(Self::Ogg),
            _ => None,
        }
    }

    /// The kind that a file is, by its content.
    pub fn of(input: impl Input + 'static) -> Result<Option<Self>> {
        Self::of_view(&View::new(input)?)
    }

    fn of_view(file: &View) -> Result<Option<Self>> {
        Ok(if file.has(4, b"ftyp")? {
            Some(Self::Mp4)
        } else if file.has(0, layout::ogg::MARKER)? {
            ogg::Headers::read(file)?.map(|_| Self::Ogg)
        } else {
            layout::mp3::first_frame(&layout::id3::after_leading(file)?)?.map(|_| Self::Mp3)
        })
    }
}

/// Writes `audio` to `output` with `payload` inside it, in place of any earlier one.
pub fn embed(audio: impl Input + 'static, payload: impl Input + 'static, mut output: impl Write) -> Result<()> {
    let (file, payload) = (View::new(audio)?, View::new(payload)?);
    match Envelope::of_view(&file)? {
        Some(Envelope::Mp3) => _ = std::io::copy(&mut id3::with(&file, Some(payload))?, &mut output)?,
        Some(Envelope::Mp4) => _ = std::io::copy(&mut mp4::with(&file, payload)?, &mut output)?,
        Some(Envelope::Ogg) => ogg::write_with(&file, payload, &mut output)?,
        None => return Err(Error::Unsupported("only an MP3, M4A or Ogg can hold stems".into())),
    }
    Ok(output.flush()?)
}

/// The payload inside a file, if it has one.
pub fn embedded(input: impl Input + 'static) -> Result<Option<Box<dyn Input>>> {
    let file = View::new(input)?;
    let boxed = |payload: View| Box::new(payload) as Box<dyn Input>;
    Ok(match Envelope::of_view(&file)? {
        Some(Envelope::Mp3) => id3::find(&file)?.map(boxed),
        Some(Envelope::Mp4) => mp4::find(&file)?.map(boxed),
        Some(Envelope::Ogg) => ogg::find(&file)?,
        None => None,
    })
}

/// `file` for a library that reads all of a tag into memory. It is good for reading only.
pub(crate) fn without_payload(file: &View) -> Result<View> {
    match Envelope::of_view(file)? {
        Some(Envelope::Mp3) if id3::find(file)?.is_some() => id3::with(file, None),
        Some(Envelope::Ogg) => ogg::without(file),
        _ => Ok(file.clone()),
    }
}
