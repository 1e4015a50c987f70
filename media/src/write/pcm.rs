//! WAV and AIFF: a header, plain samples, and metadata.

use std::io::{Seek, Write};

use super::{aiff, quantise, wave};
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
        let metadata = tags.chunks(encoding.container);
        let mut writer = Self { output, encoding, metadata, bytes: Vec::new(), frames: 0 };
        writer.write_header()?;
        Ok(writer)
    }

    pub(super) fn write(&mut self, samples: &[f32]) -> Result<()> {
        let Encoding { container, channels, bits, .. } = self.encoding;
        self.frames += (samples.len() / channels) as u64;
        let (size, bytes) = (bits.bytes(), &mut self.bytes);
        bytes.clear();
        match (container, bits) {
            (_, Bits::Float) => bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes())),
            (Container::Wav, _) => quantise(samples, bits).for_each(|x| bytes.extend(&x.to_le_bytes()[..size])),
            _ => quantise(samples, bits).for_each(|x| bytes.extend(&x.to_be_bytes()[4 - size..])),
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
