//! WavPack. Each block stands alone and says where it belongs. A correction file is not read.

use oxideav_wavpack::{WavPackBlockHeader, parse_block, parse_block_header};

use super::stream::Stream;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::view::View;

pub(super) const MARKER: &[u8; 4] = b"wvpk";
/// No encoder makes a block of more bytes than this, or of more frames.
const LARGEST_BLOCK: u32 = 1 << 22;
const IS_DSD: u32 = 1 << 31;

pub(super) struct WavPackReader {
    file: View,
    format: Format,
    /// The next block's first byte and first frame.
    offset: u64,
    position: u64,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::Damaged(error.to_string())
}

impl WavPackReader {
    pub(super) fn open(file: View) -> Result<Self> {
        let format = Format { sample_rate: 0, channels: 0, deep: false, lossy: false, frames: None };
        let mut reader = Self { file, format, offset: 0, position: 0 };
        let header = reader.next_header()?.ok_or(Error::Empty)?;
        let bytes = reader.file.copy(reader.offset..reader.end_of(&header))?;
        let (block, _) = parse_block(&bytes).map_err(damaged)?;
        let flags = header.flags;
        if !flags.is_standalone_block() {
            let channels = block.channel_info().map_err(damaged)?.map_or(0, |info| usize::from(info.count));
            let apart = Error::Unsupported("its channels are coded apart; export it as plain stereo".into());
            return Err(if channels > 2 { Error::Channels(channels) } else { apart });
        }
        if flags.raw & IS_DSD != 0 {
            return Err(Error::Unsupported("it holds DSD; convert it to PCM first".into()));
        }
        reader.format = Format {
            sample_rate: block.sample_rate().map_err(damaged)?.unwrap_or(0),
            channels: if flags.mono { 1 } else { 2 },
            deep: flags.bytes_per_sample() > 2,
            lossy: flags.hybrid,
            frames: header.total_samples_in_file().map(u64::from).filter(|&frames| frames > 0),
        };
        Ok(reader)
    }

    fn end_of(&self, header: &WavPackBlockHeader) -> u64 {
        self.offset + 8 + u64::from(header.ck_size)
    }

    /// Moves on to the next block that holds audio.
    fn next_header(&mut self) -> Result<Option<WavPackBlockHeader>> {
        while self.file.has(self.offset, MARKER)? {
            let (header, _) = parse_block_header(&self.file.copy(self.offset..self.offset + 32)?).map_err(damaged)?;
            if header.ck_size.max(header.block_samples) > LARGEST_BLOCK {
                return Err(damaged("a block is too large"));
            } else if self.end_of(&header) > self.file.len() {
                return Err(Error::Truncated);
            } else if header.block_samples > 0 {
                return Ok(Some(header));
            }
            self.offset = self.end_of(&header);
        }
        Ok(None)
    }

    fn pass(&mut self, header: &WavPackBlockHeader) {
        self.offset = self.end_of(header);
        self.position += u64::from(header.block_samples);
    }
}

impl Stream for WavPackReader {
    fn format(&self) -> Format {
        self.format
    }

    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        samples.clear();
        let Some(header) = self.next_header()? else { return Ok(()) };
        let bytes = self.file.copy(self.offset..self.end_of(&header))?;
        let (block, _) = parse_block(&bytes).map_err(damaged)?;
        let (words, is_intact) = block.decode_samples_muted().map_err(damaged)?;
        // Equal channels are stored as one.
        let frames = header.block_samples as usize;
        let copies = if words.len() == frames { self.format.channels } else { 1 };
        if !is_intact || words.len() * copies != frames * self.format.channels {
            return Err(damaged(format!("the block at frame {} fails its checksum", self.position)));
        }
        let full_scale = 2f32.powi(8 * i32::from(header.flags.bytes_per_sample()) - 1);
        let sample = |word: i32| if block.is_float() { f32::from_bits(word as u32) } else { word as f32 / full_scale };
        samples.extend(words.into_iter().flat_map(|word| std::iter::repeat_n(sample(word), copies)));
        self.pass(&header);
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<u64> {
        if frame < self.position {
            (self.offset, self.position) = (0, 0);
        }
        while let Some(header) = self.next_header()?
            && self.position + u64::from(header.block_samples) <= frame
        {
            self.pass(&header);
        }
        Ok(self.position)
    }
}
