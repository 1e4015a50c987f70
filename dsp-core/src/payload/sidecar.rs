//! A sidecar: the packets in a file of their own, beside a mix that is left as it is.
//!
//! After [`MAGIC`] and a version byte come *records*, each a length, that many bytes and their checksum. The first is
//! the header. Each of the others holds the sections of [`PACKETS_PER_RECORD`] packets, with an end tag after each packet.

use super::label::Label;
use super::packet::{self, CHECKSUM_BYTES, Sections, Tag, read_number, write_number};
use crate::layout::{FORMAT_VERSION, Frame, MAX_SOURCES, SAMPLE_RATES};

const MAGIC: &[u8; 6] = b"INLAYS";
/// Fewer would lose less to one damaged byte, and spend more on checksums.
pub(crate) const PACKETS_PER_RECORD: u64 = 32;
const FINGERPRINT_BYTES: usize = 192;

/// Why bytes are not a usable sidecar or model file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// It does not start as one does.
    #[error("it is some other kind of file")]
    Foreign,
    /// It has a later format version.
    #[error("it was made by a newer version of Inlay; update to open it")]
    Newer,
    /// It ends early or fails its checksum.
    #[error("it is damaged or cut short")]
    Damaged,
}

/// Whether the mix rises or falls at each of a stretch of frames. It identifies a song, and finds it to the sample in
/// audio from a decoder that starts a little earlier or later.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    /// The stretch's first frame.
    pub position: u64,
    signs: [u8; FINGERPRINT_BYTES],
}

fn rises(frames: &[Frame]) -> impl Iterator<Item = bool> {
    frames.windows(2).map(|pair| pair[1][0] > pair[0][0] || (pair[1][0] == pair[0][0] && pair[1][1] > pair[0][1]))
}

impl Fingerprint {
    /// The length of the stretch.
    pub const FRAMES: usize = 8 * FINGERPRINT_BYTES + 1;

    /// Of the `frames` that start at `position`.
    pub fn new(position: u64, frames: &[Frame]) -> Self {
        let mut signs = [0; FINGERPRINT_BYTES];
        rises(frames)
            .take(8 * FINGERPRINT_BYTES)
            .enumerate()
            .for_each(|(bit, rises)| signs[bit / 8] |= u8::from(rises) << (bit % 8));
        Self { position, signs }
    }

    /// Where in `frames` the stretch starts, if it is there. Of equal matches, the nearest to `expected` wins.
    pub fn find(&self, frames: &[Frame], expected: usize) -> Option<usize> {
        let own: Vec<bool> = (0..8 * FINGERPRINT_BYTES).map(|bit| self.signs[bit / 8] >> (bit % 8) & 1 == 1).collect();
        let heard: Vec<bool> = rises(frames).collect();
        let errors = heard.windows(own.len()).map(|heard| heard.iter().zip(&own).filter(|(a, b)| a != b).count());
        let (start, errors) = errors.enumerate().min_by_key(|&(start, errors)| (errors, start.abs_diff(expected)))?;
        (errors < own.len() / 16).then_some(start)
    }
}

/// What a sidecar says about its song.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SidecarHeader {
    /// In hertz.
    pub sample_rate: u32,
    /// False for a mono mix.
    pub stereo: bool,
    /// The song's length.
    pub frames: u64,
    /// Of the mix that it was made for.
    pub fingerprint: Fingerprint,
    /// By source.
    pub labels: Vec<Label>,
}

pub(crate) fn write_record(file: &mut Vec<u8>, mut body: Vec<u8>) {
    let length = body.len() + CHECKSUM_BYTES;
    packet::seal(&mut body, length);
    write_number(file, length as u64);
    file.extend(body);
}

/// The whole length of the record that starts with these bytes, of which seven are enough.
pub fn record_length(start: &[u8]) -> Option<u64> {
    let mut rest = start;
    Some(read_number(&mut rest)? + (start.len() - rest.len()) as u64)
}

pub(crate) fn read_record<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(read_number(bytes)?).ok()?;
    packet::unseal(bytes.split_off(..length)?)
}

/// What follows a file's `magic` and version.
pub(crate) fn after_magic<'a>(bytes: &'a [u8], magic: &[u8]) -> Result<&'a [u8], Malformed> {
    match bytes.strip_prefix(magic).ok_or(Malformed::Foreign)?.split_first() {
        Some((&FORMAT_VERSION, rest)) => Ok(rest),
        Some((&version, _)) if version > FORMAT_VERSION => Err(Malformed::Newer),
        _ => Err(Malformed::Damaged),
    }
}

/// The sections of packet `index`, from the record that holds it.
pub(crate) fn packet_in(mut record: &[u8], index: u64) -> Option<Sections<'_>> {
    let mut sections = Sections::new(read_record(&mut record)?);
    for _ in 0..index % PACKETS_PER_RECORD {
        sections.by_ref().for_each(drop);
    }
    Some(sections)
}

impl SidecarHeader {
    /// A header is never longer than this, with all that comes before it.
    pub const MOST_BYTES: usize = 1 << 16;

    pub(crate) fn write(&self) -> Vec<u8> {
        let mut body = Vec::new();
        let numbers = [self.sample_rate.into(), self.stereo.into(), self.frames, self.fingerprint.position];
        numbers.into_iter().for_each(|number| write_number(&mut body, number));
        body.extend(self.fingerprint.signs);
        self.labels
            .iter()
            .enumerate()
            .for_each(|(source, label)| packet::write_section(&mut body, Tag::Label, &label.write(source)));
        let mut file = [&MAGIC[..], &[FORMAT_VERSION]].concat();
        write_record(&mut file, body);
        file
    }

    /// Reads the start of a file. Returns the header and where the next record starts.
    pub fn read(file: &[u8]) -> Result<(Self, usize), Malformed> {
        let mut rest = after_magic(file, MAGIC)?;
        let header = read_record(&mut rest).and_then(Self::read_body).ok_or(Malformed::Damaged)?;
        Ok((header, file.len() - rest.len()))
    }

    fn read_body(mut body: &[u8]) -> Option<Self> {
        let sample_rate = u32::try_from(read_number(&mut body)?).ok().filter(|rate| SAMPLE_RATES.contains(rate))?;
        let (stereo, frames, position) =
            (read_number(&mut body)? != 0, read_number(&mut body)?, read_number(&mut body)?);
        let (&signs, body) = body.split_first_chunk()?;
        let labels =
            Sections::new(body).filter(|&(tag, _)| tag == Tag::Label).map(|(_, body)| Some(Label::read(body)?.1));
        let labels = labels.collect::<Option<Vec<_>>>().filter(|labels| (1..=MAX_SOURCES).contains(&labels.len()))?;
        Some(Self { sample_rate, stereo, frames, fingerprint: Fingerprint { position, signs }, labels })
    }

    /// How many records follow the header.
    pub fn records(&self) -> u64 {
        self.frames.div_ceil(crate::layout::Layout::new(self.sample_rate).hop as u64).div_ceil(PACKETS_PER_RECORD)
    }
}
