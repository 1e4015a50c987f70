//! WAV and RF64. The crates that read WAV refuse RF64 and streamed files, and none writes past 4 GiB.

use std::io::{BufReader, Read, Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::format::{Bits, Format};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// Programs that write to a pipe put a size of zero, or one at least this large, where the true one would go.
const PLACEHOLDER_SIZE: u64 = 0x7fff_0000;

pub(crate) struct WaveReader<R> {
    file: BufReader<R>,
    data_start: u64,
    float: bool,
    sample_bytes: usize,
    frame_bytes: u64,
    frames: u64,
    position: u64,
    bytes: Vec<u8>,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Whether a file that starts with these bytes, up to 12 of them, is a WAV.
pub(crate) fn recognises(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|&magic| start.starts_with(magic))
        && start.get(8..12).is_none_or(|kind| kind == b"WAVE")
}

impl<R: Read + Seek> WaveReader<R> {
    pub(crate) fn open(mut file: R) -> Result<(Self, Format)> {
        let length = file.seek(SeekFrom::End(0))?;
        let mut file = BufReader::new(file);
        let (mut position, mut format, mut long_size) = (12, None, None);
        let size = loop {
            let mut header = [0; 8];
            file.seek(SeekFrom::Start(position))?;
            file.read_exact(&mut header).map_err(|_| Error::Truncated)?;
            let size = number(&header[4..]);
            position += 8;
            let mut body = [0; 26];
            match &header[..4] {
                b"data" => break long_size.filter(|_| size == u64::from(u32::MAX)).unwrap_or(size),
                kind @ (b"fmt " | b"ds64") => {
                    file.read_exact(&mut body[..size.min(26) as usize]).map_err(|_| Error::Truncated)?;
                    if kind == b"ds64" { long_size = Some(number(&body[8..16])) } else { format = Some(body) }
                }
                _ => {}
            }
            position += size + size % 2;
        };
        let format = format.ok_or_else(|| Error::Damaged("it has no format chunk before its samples".into()))?;
        let field = |at: usize| number(&format[at..at + 2]) as u16;
        let channels = usize::from(field(2));
        let frame_bytes = usize::from(field(12));
        let bits = field(14);
        let sample_bytes = frame_bytes.checked_div(channels).unwrap_or(0);
        let float = match (if field(0) == EXTENSIBLE { field(24) } else { field(0) }, sample_bytes) {
            _ if channels == 0 || sample_bytes * channels != frame_bytes => {
                return Err(Error::Damaged("its channel count is wrong".into()));
            }
            (PCM, 1..=8) => false,
            (FLOAT, 4 | 8) => true,
            (code, _) => {
                return Err(Error::Unsupported(format!(
                    "its samples are compressed (WAV format {code}); export it as PCM or float"
                )));
            }
        };
        let present = length - position;
        let size = match size {
            1.. if size <= present => size,
            1..PLACEHOLDER_SIZE => return Err(Error::Truncated),
            _ if long_size.is_some_and(|size| size > 0) => return Err(Error::Truncated),
            _ => present,
        };
        let frames = size / frame_bytes as u64;
        let format = Format {
            sample_rate: number(&format[4..8]) as u32,
            channels,
            deep: bits > 16,
            lossy: false,
            frames: Some(frames),
        };
        Ok((
            Self {
                file,
                data_start: position,
                float,
                sample_bytes,
                frame_bytes: frame_bytes as u64,
                frames,
                position: 0,
                bytes: Vec::new(),
            },
            format,
        ))
    }

    /// Replaces `samples` with the next ones, interleaved; with none at the end.
    pub(crate) fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let frames = (self.frames - self.position).min(4096);
        self.bytes.resize((frames * self.frame_bytes) as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.position += frames;
        samples.clear();
        let bytes = &self.bytes;
        match (self.float, self.sample_bytes) {
            (true, 4) => samples.extend(bytes.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x))),
            (true, _) => samples.extend(bytes.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x) as f32)),
            (false, 1) => samples.extend(bytes.iter().map(|&x| (f32::from(x) - 128.0) / 128.0)),
            (false, 2) => {
                samples.extend(bytes.as_chunks().0.iter().map(|&x| f32::from(i16::from_le_bytes(x)) / 32768.0))
            }
            (false, 3) => samples.extend(
                bytes.as_chunks().0.iter().map(|&[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / 2_147_483_648.0),
            ),
            (false, size) => {
                samples.extend(bytes.chunks(size).map(|x| number(&x[size - 4..]) as i32 as f32 / 2_147_483_648.0))
            }
        }
        Ok(())
    }

    /// Returns the frame that is next.
    pub(crate) fn seek(&mut self, frame: u64) -> Result<u64> {
        self.position = frame.min(self.frames);
        self.file.seek(SeekFrom::Start(self.data_start + self.position * self.frame_bytes))?;
        Ok(self.position)
    }
}

/// All that comes before the samples. It is always as long, so that it can be written again once `frames` is known:
/// a file that needs RF64's sizes puts them where a smaller one has a chunk of padding.
pub(crate) fn header(sample_rate: u32, channels: usize, bits: Bits, frames: u64) -> Vec<u8> {
    let float = bits == Bits::Float;
    let frame_bytes = (channels * bits.bytes()) as u32;
    let data = frames * u64::from(frame_bytes);
    let riff = data + data % 2 + if float { 86 } else { 72 };
    let long = riff > u64::from(u32::MAX);
    let short = |size: u64| if long { u32::MAX } else { size as u32 }.to_le_bytes();
    let mut header = [
        if long { b"RF64" } else { b"RIFF" },
        &short(riff),
        b"WAVE",
        if long { b"ds64" } else { b"JUNK" },
        &[28, 0, 0, 0],
    ]
    .map(|x| *x)
    .concat();
    header
        .extend([riff, data, frames].iter().flat_map(|&size| if long { size } else { 0 }.to_le_bytes()).chain([0; 4]));
    header.extend([*b"fmt ", [if float { 18 } else { 16 }, 0, 0, 0]].concat());
    header.extend([if float { FLOAT } else { PCM }, channels as u16].map(u16::to_le_bytes).concat());
    header.extend([sample_rate, sample_rate * frame_bytes].map(u32::to_le_bytes).concat());
    header.extend([frame_bytes as u16, 8 * bits.bytes() as u16].map(u16::to_le_bytes).concat());
    if float {
        header.extend([&[0, 0][..], b"fact", &[4, 0, 0, 0], &short(frames)].concat());
    }
    header.extend([*b"data", short(data)].concat());
    header
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn past_4_gib_the_header_is_rf64_and_reads_back() {
        let frames = 600_000_000;
        let header = header(48_000, 2, Bits::Float, frames);
        assert_eq!((&header[..4], header.len()), (&b"RF64"[..], super::header(48_000, 2, Bits::Float, 1).len()));
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&header).unwrap();
        // A sparse file, which takes no room.
        file.set_len(header.len() as u64 + 8 * frames).unwrap();
        assert_eq!(WaveReader::open(file).unwrap().1.frames, Some(frames));
    }
}
