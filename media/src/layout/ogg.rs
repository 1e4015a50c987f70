//! The pages of an Ogg file (RFC 3533).

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::error::Result;
use crate::view::{View, little_endian};

pub(crate) const MARKER: &[u8; 4] = b"OggS";
/// Up to the table of segments.
const HEADER_BYTES: usize = 27;
/// The flag of a stream's first page.
const BEGINS: u8 = 2;
/// The flag of a page that starts inside a packet.
const CONTINUES: u8 = 1;
const SERIAL: std::ops::Range<usize> = 14..18;
const SEQUENCE: std::ops::Range<usize> = 18..22;
const CHECKSUM: std::ops::Range<usize> = 22..26;
/// The most that a segment holds, and the most segments on a page.
const FULL: usize = 255;

pub(crate) struct Page {
    pub(crate) start: u64,
    /// With the table of segments.
    header: Vec<u8>,
}

impl Page {
    fn at(file: &View, start: u64) -> Result<Option<Self>> {
        let mut header = file.copy(start..start + HEADER_BYTES as u64 + 255)?;
        let length = header.get(HEADER_BYTES - 1).map_or(usize::MAX, |&segments| HEADER_BYTES + usize::from(segments));
        let is_page = header.starts_with(MARKER) && length <= header.len();
        header.truncate(length);
        Ok(is_page.then_some(Self { start, header }))
    }

    /// Their lengths. A segment of less than 255 bytes ends a packet.
    pub(crate) fn segments(&self) -> &[u8] {
        &self.header[HEADER_BYTES..]
    }

    pub(crate) fn body_start(&self) -> u64 {
        self.start + self.header.len() as u64
    }

    pub(crate) fn end(&self) -> u64 {
        self.body_start() + self.segments().iter().map(|&length| u64::from(length)).sum::<u64>()
    }

    /// The stream that it belongs to.
    pub(crate) fn serial(&self) -> u32 {
        little_endian(&self.header[SERIAL]) as u32
    }

    pub(crate) fn begins_stream(&self) -> bool {
        self.header[5] & BEGINS != 0
    }
}

/// The pages from the start of `file`, up to the first bytes that are not one.
pub(crate) fn pages(file: &View) -> impl Iterator<Item = Result<Page>> {
    std::iter::successors(Page::at(file, 0).transpose(), |page| Page::at(file, page.as_ref().ok()?.end()).transpose())
}

/// The files that were joined end to end to make `file`; most are one.
pub(crate) fn links(file: &View) -> Result<Vec<View>> {
    let (mut links, mut start, mut was_beginning) = (Vec::new(), 0, true);
    for page in pages(file) {
        let page = page?;
        if page.begins_stream() && !was_beginning {
            links.push(file.slice(start..page.start));
            start = page.start;
        }
        was_beginning = page.begins_stream();
    }
    links.push(file.slice(start..));
    Ok(links)
}

/// Gives the bytes of a page their number in their stream, and their checksum.
pub(crate) fn seal(page: &mut [u8], sequence: u32) {
    page[SEQUENCE].copy_from_slice(&sequence.to_le_bytes());
    page[CHECKSUM].fill(0);
    let mut checksum = Crc32::new(0);
    checksum.process_buf_bytes(page);
    page[CHECKSUM].copy_from_slice(&checksum.crc().to_le_bytes());
}

/// The pages, not yet sealed, that hold one header packet and nothing else.
pub(crate) fn header_pages(packet: &View, serial: u32) -> impl Iterator<Item = Result<Vec<u8>>> {
    (0..=packet.len()).step_by(FULL * FULL).map(move |start| {
        let body = packet.copy(start..start + (FULL * FULL) as u64)?;
        let mut segments = vec![FULL as u8; body.len() / FULL];
        let ends_packet = segments.len() < FULL;
        segments.extend(ends_packet.then_some((body.len() % FULL) as u8));
        let flags = if start > 0 { CONTINUES } else { 0 };
        // A page on which no packet ends has no time.
        let time = [if ends_packet { 0 } else { 0xff }; 8];
        let count = [segments.len() as u8];
        Ok([&MARKER[..], &[0, flags], &time, &serial.to_le_bytes(), &[0; 8], &count, &segments, &body].concat())
    })
}
