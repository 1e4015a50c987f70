//! A sidecar: the packets in a file of their own, beside a mix that is left as it is.
//!
//! The first [record](super::record) is the header. Each of the others holds the sections of [`PACKETS_PER_RECORD`]
//! packets, with an end tag after each packet.

use super::fingerprint::Fingerprint;
use super::packet::{self, Sections, Tag, read_number, write_number};
use super::record::{read_record, read_version, start_file};
use super::version::{self, Coding};
use crate::error::Malformed;
use crate::stems::label::Label;
use crate::stems::layout::{Layout, MAX_SOURCES, SAMPLE_RATES};

const MAGIC: &[u8; 6] = b"INLAYS";
/// Fewer would lose less to one damaged byte, and spend more on checksums.
pub(crate) const PACKETS_PER_RECORD: u64 = 32;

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
    pub(crate) coding: Coding,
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
        for (source, label) in self.labels.iter().enumerate() {
            packet::write_section(&mut body, Tag::Label, &label.write(source));
        }
        start_file(MAGIC, version::SIDECAR.latest(), body)
    }

    /// Reads the start of a file. Returns the header and where the next record starts.
    pub fn read(file: &[u8]) -> Result<(Self, usize), Malformed> {
        let mut rest = file;
        let coding = read_version(&mut rest, MAGIC, &version::SIDECAR)?;
        let header = read_record(&mut rest).and_then(|body| Self::read_body(body, coding)).ok_or(Malformed::Damaged)?;
        Ok((header, file.len() - rest.len()))
    }

    fn read_body(mut body: &[u8], coding: Coding) -> Option<Self> {
        let sample_rate = u32::try_from(read_number(&mut body)?).ok().filter(|rate| SAMPLE_RATES.contains(rate))?;
        let stereo = read_number(&mut body)? != 0;
        let frames = read_number(&mut body)?;
        let position = read_number(&mut body)?;
        let (&signs, body) = body.split_first_chunk()?;
        let labels =
            Sections::new(body).filter(|&(tag, _)| tag == Tag::Label).map(|(_, body)| Some(Label::read(body)?.1));
        let labels = labels.collect::<Option<Vec<_>>>().filter(|labels| (1..=MAX_SOURCES).contains(&labels.len()))?;
        Some(Self { sample_rate, stereo, frames, fingerprint: Fingerprint { position, signs }, labels, coding })
    }

    /// How many records follow the header.
    pub fn records(&self) -> u64 {
        self.frames.div_ceil(Layout::new(self.sample_rate).hop as u64).div_ceil(PACKETS_PER_RECORD)
    }
}
