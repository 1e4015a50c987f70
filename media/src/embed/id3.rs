//! A payload in a `GEOB` frame of an MP3's ID3v2 tag, which keeps its version and its other frames as they are.
//!
//! It is not a `PRIV` frame, which ffmpeg would copy as text into whatever it makes of the file.

use crate::error::{Error, Result};
use crate::layout::id3::{self, HEADER_BYTES, syncsafe};
use crate::view::{View, big_endian};

/// An object is told to be ours by its type, which is the one field that is in Latin-1 whatever a tagger prefers.
const MEDIA_TYPE: &[u8] = b"application/x-inlay\0";
/// Its file name, which is empty, and its description.
const NAMES: &[u8] = b"\0Inlay stems\0";
/// Taggers may write those two again in UTF-16. They end within this many bytes.
const LONGEST_NAMES: u64 = 512;
/// The version of a new tag, which every player reads.
const USUAL_VERSION: u8 = 3;
/// Room for a tagger to add a title without moving the payload and the audio.
const PADDING_BYTES: usize = 512;

// Flags of a tag, and of a frame of version 4.
const TAG_UNSYNCHRONISED: u8 = 0x80;
const TAG_EXTENDED: u8 = 0x40;
const FRAME_UNSYNCHRONISED: u8 = 2;
const FRAME_HAS_LENGTH: u8 = 1;

struct Tag {
    version: u8,
    /// All but ours, each with its header.
    others: Vec<View>,
    payload: Option<View>,
    /// The flag that says that every frame is unsynchronised, in version 4.
    flags: u8,
}

/// Takes out the zeros that were put in to keep a tag from looking like audio. Few programs still do that.
fn resynchronised(bytes: &View) -> Result<View> {
    let (mut bytes, mut previous) = (bytes.copy(..)?, 0);
    bytes.retain(|&byte| (std::mem::replace(&mut previous, byte), byte) != (0xff, 0));
    Ok(View::of(bytes))
}

/// The lengths of a frame's name, and of its whole header.
fn header_lengths(version: u8) -> (usize, u64) {
    if version == 2 { (3, 6) } else { (4, 10) }
}

impl Tag {
    fn read(file: &View) -> Result<Self> {
        let mut tag = Self { version: USUAL_VERSION, others: Vec::new(), payload: None, flags: 0 };
        if id3::length_at(file, 0)?.is_none() {
            return Ok(tag);
        }
        let header = file.copy(..HEADER_BYTES)?;
        let (version, flags) = (header[3], header[5]);
        let mut frames = file.slice(HEADER_BYTES..HEADER_BYTES + syncsafe(&header[6..]));
        if version < 4 && flags & TAG_UNSYNCHRONISED != 0 {
            frames = resynchronised(&frames)?;
        }
        if flags & TAG_EXTENDED != 0 {
            let size = frames.copy(..4)?;
            frames = frames.slice(if version == 4 { syncsafe(&size) } else { 4 + big_endian(&size) }..);
        }
        (tag.version, tag.flags) = (version, if version == 4 { flags & TAG_UNSYNCHRONISED } else { 0 });
        tag.add_frames(frames)?;
        Ok(tag)
    }

    fn add_frames(&mut self, mut frames: View) -> Result<()> {
        let (name_bytes, header_bytes) = header_lengths(self.version);
        while frames.len() >= header_bytes && !frames.has(0, &[0])? {
            let header = frames.copy(..header_bytes)?;
            let (name, size) = (&header[..name_bytes], &header[name_bytes..2 * name_bytes]);
            // Some programs write version 4 with the plain sizes of version 3.
            let end =
                header_bytes + if self.version == 4 && size.is_ascii() { syncsafe(size) } else { big_endian(size) };
            // No player can use a frame that runs past the tag, and ours could not be found after it.
            if end > frames.len() {
                break;
            }
            let frame_flags = if self.version == 4 { header[9] } else { 0 };
            let payload = match name.starts_with(b"GEO") {
                true => self.payload_in(frames.slice(header_bytes..end), frame_flags)?,
                false => None,
            };
            match payload {
                Some(payload) => self.payload = Some(payload),
                None => self.others.push(frames.slice(..end)),
            }
            frames = frames.slice(end..);
        }
        Ok(())
    }

    fn payload_in(&self, mut object: View, frame_flags: u8) -> Result<Option<View>> {
        if frame_flags & FRAME_HAS_LENGTH != 0 {
            object = object.slice(4..);
        }
        if !object.has(1, MEDIA_TYPE)? {
            return Ok(None);
        }
        if self.flags != 0 || frame_flags & FRAME_UNSYNCHRONISED != 0 {
            object = resynchronised(&object)?;
        }
        let is_utf16 = object.has(0, &[1])? || object.has(0, &[2])?;
        let (start, unit) = (1 + MEDIA_TYPE.len() as u64, if is_utf16 { 2 } else { 1 });
        let names = object.copy(start..start + LONGEST_NAMES)?;
        let mut ends = names.chunks(unit).zip(1..).filter(|(letter, _)| letter.iter().all(|&byte| byte == 0));
        Ok(ends.nth(1).map(|(_, letters)| object.slice(start + letters * unit as u64..)))
    }

    /// Our frame. In a tag whose frames are all unsynchronised, it has to be too.
    fn frame(&self, payload: View) -> Result<View> {
        let mut object = View::joined([View::of([&[0], MEDIA_TYPE, NAMES].concat()), payload]);
        if self.flags != 0 {
            let stuffed = |byte: u8| std::iter::once(byte).chain((byte == 0xff).then_some(0));
            object = View::of(object.copy(..)?.into_iter().flat_map(stuffed).collect());
        }
        let size = (object.len() as u32).to_be_bytes();
        let header = match self.version {
            2 if object.len() >= 1 << 24 => return Err(too_large("16 MB in a tag of version 2.2")),
            2 => [b"GEO", &size[1..]].concat(),
            3 => [&b"GEOB"[..], &size, &[0, 0]].concat(),
            _ => [
                &b"GEOB"[..],
                &to_syncsafe(object.len())?,
                &[0, if self.flags == 0 { 0 } else { FRAME_UNSYNCHRONISED }],
            ]
            .concat(),
        };
        Ok(View::joined([View::of(header), object]))
    }
}

fn too_large(limit: &str) -> Error {
    Error::Unsupported(format!("an MP3 cannot hold more than {limit}; choose a lower rate, or a sidecar"))
}

fn to_syncsafe(number: u64) -> Result<[u8; 4]> {
    let bytes = [21, 14, 7, 0].map(|shift| (number >> shift) as u8 & 0x7f);
    if number < 1 << 28 { Ok(bytes) } else { Err(too_large("256 MB in its tag")) }
}

pub(super) fn find(file: &View) -> Result<Option<View>> {
    Ok(Tag::read(file)?.payload)
}

pub(super) fn with(file: &View, payload: Option<View>) -> Result<View> {
    let tag = Tag::read(file)?;
    // It goes last, so that a player that gives up on it has read the title and the cover.
    let ours = payload.map(|payload| tag.frame(payload)).transpose()?;
    let frames = View::joined(tag.others.into_iter().chain(ours).chain([View::of(vec![0; PADDING_BYTES])]));
    let header = [&b"ID3"[..], &[tag.version, 0, tag.flags], &to_syncsafe(frames.len())?].concat();
    Ok(View::joined([View::of(header), frames, file.slice(id3::length_at(file, 0)?.unwrap_or(0)..)]))
}
