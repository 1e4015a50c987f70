//! A payload in a comment of an Ogg Vorbis or Opus file. Comments are text, so it is in base64 and a third larger.

use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::error::{Error, Result};
use crate::layout::ogg;
use crate::view::{Input, View, little_endian, sought};

const FIELD: &[u8] = b"INLAY_STEMS=";

struct Codec {
    first_packet: &'static [u8],
    comment_packet: &'static [u8],
    header_packets: usize,
}

const CODECS: [Codec; 2] = [
    Codec { first_packet: b"\x01vorbis", comment_packet: b"\x03vorbis", header_packets: 3 },
    Codec { first_packet: b"OpusHead", comment_packet: b"OpusTags", header_packets: 2 },
];

/// The start of a file with one Vorbis or Opus stream.
pub(super) struct Headers {
    serial: u32,
    first_page: View,
    /// The comment packet: up to its count of fields, each field but ours with its length, and what follows them.
    vendor: View,
    fields: Vec<View>,
    tail: View,
    /// Our field's value.
    text: Option<View>,
    /// Vorbis has a third header packet.
    setup: Option<View>,
    audio: View,
}

impl Headers {
    /// `None` for any other Ogg file, and for one that is damaged.
    pub(super) fn read(file: &View) -> Result<Option<Self>> {
        let mut pages = ogg::pages(file);
        let Some(first) = pages.next().transpose()? else { return Ok(None) };
        let start = file.copy(first.body_start()..first.end())?;
        let Some(codec) = CODECS.iter().find(|codec| start.starts_with(codec.first_packet)) else { return Ok(None) };
        let (mut packets, mut pieces, mut end) = (Vec::new(), Vec::new(), first.end());
        while packets.len() + 1 < codec.header_packets {
            let Some(page) = pages.next().transpose()?.filter(|page| page.serial() == first.serial()) else {
                return Ok(None);
            };
            end = page.body_start();
            for segments in page.segments().split_inclusive(|&length| length < 255) {
                let length: u64 = segments.iter().map(|&length| u64::from(length)).sum();
                pieces.push(file.slice(end..end + length));
                end += length;
                if segments.last() != Some(&255) {
                    packets.push(View::joined(pieces.drain(..)));
                }
            }
        }
        // Audio starts on a page of its own.
        if packets.len() + 1 > codec.header_packets || !pieces.is_empty() || !packets[0].has(0, codec.comment_packet)? {
            return Ok(None);
        }
        let mut headers = Self {
            serial: first.serial(),
            first_page: file.slice(..first.end()),
            vendor: View::default(),
            fields: Vec::new(),
            tail: View::default(),
            text: None,
            setup: packets.get(1).cloned(),
            audio: file.slice(end..),
        };
        Ok(headers.add_comments(&packets[0], codec.comment_packet.len() as u64)?.then_some(headers))
    }

    /// Says whether the packet is whole.
    fn add_comments(&mut self, packet: &View, start: u64) -> Result<bool> {
        let number = |at: u64| packet.copy(at..at + 4).map(|bytes| little_endian(&bytes));
        let vendor_end = start + 4 + number(start)?;
        let mut position = vendor_end + 4;
        for _ in 0..number(vendor_end)? {
            let end = position + 4 + number(position)?;
            if end > packet.len() {
                return Ok(false);
            }
            let (name, value) = (position + 4, position + 4 + FIELD.len() as u64);
            match packet.copy(name..value.min(end))?.eq_ignore_ascii_case(FIELD) {
                true => self.text = Some(packet.slice(value..end)),
                false => self.fields.push(packet.slice(position..end)),
            }
            position = end;
        }
        (self.vendor, self.tail) = (packet.slice(..vendor_end), packet.slice(position..));
        Ok(position <= packet.len())
    }

    /// Writes the pages before the audio, with `text` as our field, and says how many they are.
    fn write(&self, text: Option<View>, output: &mut impl Write) -> Result<u32> {
        let number = |number: u64| View::of((number as u32).to_le_bytes().to_vec());
        let ours =
            text.map(|text| View::joined([number(FIELD.len() as u64 + text.len()), View::of(FIELD.to_vec()), text]));
        let fields: Vec<View> = self.fields.iter().cloned().chain(ours).collect();
        let comments = [self.vendor.clone(), number(fields.len() as u64), View::joined(fields), self.tail.clone()];
        output.write_all(&self.first_page.copy(..)?)?;
        let mut sequence = 1;
        for packet in std::iter::once(View::joined(comments)).chain(self.setup.clone()) {
            for page in ogg::header_pages(&packet, self.serial) {
                let mut page = page?;
                ogg::seal(&mut page, sequence);
                output.write_all(&page)?;
                sequence += 1;
            }
        }
        Ok(sequence)
    }
}

pub(super) fn find(file: &View) -> Result<Option<Box<dyn Input>>> {
    let Some(text) = Headers::read(file)?.and_then(|headers| headers.text) else { return Ok(None) };
    let padding = text.copy(text.len().saturating_sub(2)..)?.iter().filter(|&&letter| letter == b'=').count() as u64;
    let length = (text.len() / 4 * 3).saturating_sub(padding);
    Ok(Some(Box::new(Base64 { other: text, gives_text: false, length, position: 0 })))
}

/// The pages of audio keep their old numbers, which a reader takes for a loss of pages that it never needed.
pub(super) fn without(file: &View) -> Result<View> {
    let Some(headers) = Headers::read(file)?.filter(|headers| headers.text.is_some()) else { return Ok(file.clone()) };
    let mut pages = Vec::new();
    headers.write(None, &mut pages)?;
    Ok(View::joined([View::of(pages), headers.audio]))
}

pub(super) fn write_with(file: &View, payload: View, output: &mut impl Write) -> Result<()> {
    let headers = Headers::read(file)?.ok_or(Error::NotAudio)?;
    let length = payload.len().div_ceil(3) * 4;
    if length > u64::from(u32::MAX / 2) {
        return Err(Error::Unsupported("an Ogg file cannot hold so much; choose a lower rate, or a sidecar".into()));
    }
    let text = View::new(Base64 { other: payload, gives_text: true, length, position: 0 })?;
    let (first, mut end) = (headers.write(Some(text), output)?, 0);
    for (page, sequence) in ogg::pages(&headers.audio).zip(first..) {
        let page = page?;
        if page.serial() != headers.serial || page.begins_stream() || page.end() > headers.audio.len() {
            break;
        }
        let mut bytes = headers.audio.copy(page.start..page.end())?;
        ogg::seal(&mut bytes, sequence);
        output.write_all(&bytes)?;
        end = page.end();
    }
    std::io::copy(&mut headers.audio.slice(end..), output)?;
    Ok(())
}

/// Bytes as base64 text, or such text as bytes, from any position. Three bytes are four letters.
struct Base64 {
    other: View,
    gives_text: bool,
    length: u64,
    position: u64,
}

impl Read for Base64 {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let (own_group, other_group) = if self.gives_text { (4, 3) } else { (3, 4) };
        let Range { start, end } = self.position..self.position.saturating_add(bytes.len() as u64).min(self.length);
        if start >= end {
            return Ok(0);
        }
        let other = self.other.copy(start / own_group * other_group..end.div_ceil(own_group) * other_group)?;
        let own = match self.gives_text {
            true => BASE64_STANDARD.encode(other).into_bytes(),
            false => BASE64_STANDARD.decode(other).map_err(|_| ErrorKind::InvalidData)?,
        };
        let count = own.get((start % own_group) as usize..).unwrap_or_default().read(bytes)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Base64 {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.position = sought(to, self.position, self.length)?;
        Ok(self.position)
    }
}
