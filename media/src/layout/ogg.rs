//! The pages of an Ogg file (RFC 3533).

use crate::error::Result;
use crate::view::View;

pub(crate) const MARKER: &[u8; 4] = b"OggS";
/// Up to the table of segments.
const HEADER_BYTES: usize = 27;
/// The flag of a stream's first page.
const BEGINS: u8 = 2;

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

    fn begins_stream(&self) -> bool {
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
