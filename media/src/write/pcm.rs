//! WAV and AIFF: a header, plain samples, and metadata.

use std::io::{Seek, Write};

use inlay_core::Frame;

use super::{aiff, check_channels, check_rate, interleaved, quantise, wave};
use crate::error::Result;
use crate::format::{Bits, Container, Encoding};
use crate::tags::Tags;

pub(super) struct PcmWriter<W> {
    output: W,
    encoding: Encoding,
    /// The chunks before the samples, and those after.
    metadata: [Vec<u8>; 2],
    /// Kept between writes for its memory alone.
    bytes: Vec<u8>,
    frames: u64,
}

impl<W: Write + Seek> PcmWriter<W> {
    pub(super) fn new(output: W, encoding: Encoding, tags: &Tags) -> Result<Self> {
        Self::with_chunks(output, encoding, tags.chunks(encoding.container))
    }

    fn with_chunks(output: W, encoding: Encoding, metadata: [Vec<u8>; 2]) -> Result<Self> {
        let mut writer = Self { output, encoding, metadata, bytes: Vec::new(), frames: 0 };
        writer.write_header()?;
        Ok(writer)
    }

    pub(super) fn write(&mut self, samples: &[f32]) -> Result<()> {
        let Encoding { container, channels, bits, .. } = self.encoding;
        self.frames += (samples.len() / channels) as u64;
        let bytes = &mut self.bytes;
        bytes.resize(samples.len() * bits.bytes(), 0);
        let integers = || quantise(samples, bits);
        match (container, bits) {
            (_, Bits::Float) => pack(bytes, samples.iter().map(|sample| sample.to_le_bytes())),
            (Container::Wav, Bits::Int16) => pack(bytes, integers().map(|x| (x as i16).to_le_bytes())),
            (Container::Wav, _) => pack(bytes, integers().map(i32::to_le_bytes).map(|[a, b, c, _]| [a, b, c])),
            (_, Bits::Int16) => pack(bytes, integers().map(|x| (x as i16).to_be_bytes())),
            _ => pack(bytes, integers().map(i32::to_be_bytes).map(|[_, a, b, c]| [a, b, c])),
        }
        Ok(self.output.write_all(bytes)?)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        // A chunk is padded to an even length.
        if self.frames * (self.encoding.channels * self.encoding.bits.bytes()) as u64 % 2 == 1 {
            self.output.write_all(&[0])?;
        }
        self.output.write_all(&self.metadata[1])?;
        self.output.rewind()?;
        self.write_header()?;
        Ok(self.output.flush()?)
    }

    fn write_header(&mut self) -> Result<()> {
        let header = match self.encoding.container {
            Container::Wav => wave::header(self.encoding, self.frames, &self.metadata),
            _ => aiff::header(self.encoding, self.frames, self.metadata[1].len())?,
        };
        Ok(self.output.write_all(&header)?)
    }
}

/// Fills `bytes` with `samples`. Knowing their size lets the compiler do several at once.
fn pack<const SIZE: usize>(bytes: &mut [u8], samples: impl Iterator<Item = [u8; SIZE]>) {
    bytes.as_chunks_mut().0.iter_mut().zip(samples).for_each(|(place, sample)| *place = sample);
}

/// A [`Writer`](crate::Writer) for untagged WAVs of floats alone, so that a program that must be small links no encoder.
pub struct FloatWavWriter<W>(PcmWriter<W>);

impl<W: Write + Seek> FloatWavWriter<W> {
    /// Starts a file in `output`, which is empty.
    pub fn new(output: W, sample_rate: u32, channels: usize) -> Result<Self> {
        check_channels(channels)?;
        check_rate(sample_rate)?;
        let encoding = Encoding { container: Container::Wav, sample_rate, channels, bits: Bits::Float };
        PcmWriter::with_chunks(output, encoding, Default::default()).map(Self)
    }

    /// Appends frames.
    pub fn write(&mut self, frames: &[Frame]) -> Result<()> {
        self.0.write(&interleaved(frames, self.0.encoding.channels))
    }

    /// Completes the file.
    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}
