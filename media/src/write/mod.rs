//! Writes WAV, FLAC or AIFF as a stream.

mod aiff;
mod flac;
mod wave;

use std::io::{Seek, Write};

use inlay_core::Frame;

use self::flac::FlacEncoder;
use crate::error::{Error, Result};
use crate::format::{Bits, Container, Encoding, SAMPLE_RATES};

/// An audio file being written. It is whole only after [`Self::finish`], which goes back to fill in the header.
pub struct Writer<W> {
    output: W,
    encoding: Encoding,
    flac: Option<FlacEncoder>,
    /// Kept between writes for its memory alone.
    bytes: Vec<u8>,
    frames: u64,
    clipped: u64,
}

impl<W: Write + Seek> Writer<W> {
    /// Starts a file in `output`, which is empty.
    pub fn new(output: W, encoding: Encoding) -> Result<Self> {
        let Encoding { container, sample_rate, channels, bits } = encoding;
        if bits == Bits::Float && container != Container::Wav {
            return Err(Error::Unsupported("only WAV is written with 32-bit samples; choose 16 or 24 bits".into()));
        }
        if !(1..=2).contains(&channels) {
            return Err(Error::Channels(channels));
        }
        if !SAMPLE_RATES.contains(&sample_rate) {
            return Err(Error::Unsupported(format!("audio cannot be written at {sample_rate} Hz")));
        }
        let flac = (container == Container::Flac)
            .then(|| FlacEncoder::new(sample_rate, channels, 8 * bits.bytes()))
            .transpose()?;
        let mut writer = Self { output, encoding, flac, bytes: Vec::new(), frames: 0, clipped: 0 };
        writer.write_header()?;
        Ok(writer)
    }

    /// Appends frames. Integer samples are rounded, and clipped at full scale.
    pub fn write(&mut self, frames: &[Frame]) -> Result<()> {
        let Encoding { container, channels, bits, .. } = self.encoding;
        self.frames += frames.len() as u64;
        let left: Vec<f32> = if channels == 1 { frames.iter().map(|frame| frame[0]).collect() } else { Vec::new() };
        let samples = if channels == 1 { &left[..] } else { frames.as_flattened() };
        let (size, bytes) = (bits.bytes(), &mut self.bytes);
        let full_scale = (1u32 << (8 * size - 1)) as f32;
        let integers = samples.iter().map(|sample| {
            self.clipped += u64::from(sample.abs() > 1.0);
            (sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32
        });
        bytes.clear();
        match (&mut self.flac, container, bits) {
            (Some(flac), ..) => flac.push(integers, false, bytes)?,
            (_, _, Bits::Float) => bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes())),
            (_, Container::Wav, _) => integers.for_each(|sample| bytes.extend(&sample.to_le_bytes()[..size])),
            _ => integers.for_each(|sample| bytes.extend(&sample.to_be_bytes()[4 - size..])),
        }
        Ok(self.output.write_all(bytes)?)
    }

    /// Completes the file. Returns how many samples were clipped.
    pub fn finish(mut self) -> Result<u64> {
        let data_bytes = self.frames * (self.encoding.channels * self.encoding.bits.bytes()) as u64;
        self.bytes.clear();
        match &mut self.flac {
            Some(flac) => flac.push(std::iter::empty(), true, &mut self.bytes)?,
            // WAV and AIFF pad a chunk to an even length.
            None if data_bytes % 2 == 1 => self.bytes.push(0),
            None => {}
        }
        self.output.write_all(&self.bytes)?;
        self.output.rewind()?;
        self.write_header()?;
        self.output.flush()?;
        Ok(self.clipped)
    }

    fn write_header(&mut self) -> Result<()> {
        let Encoding { container, sample_rate, channels, bits } = self.encoding;
        let header = match (&self.flac, container) {
            (Some(flac), _) => flac.header(self.frames),
            (_, Container::Wav) => wave::header(sample_rate, channels, bits, self.frames),
            _ => aiff::header(sample_rate, channels, bits, self.frames)?,
        };
        Ok(self.output.write_all(&header)?)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::Reader;

    #[test]
    fn every_kind_reads_back_exactly_and_seeks() {
        let cases = [
            ("wav", 44_100, 2, Bits::Int16),
            ("WAV", 48_000, 1, Bits::Int24),
            ("wav", 8000, 2, Bits::Float),
            ("flac", 44_100, 2, Bits::Int16),
            ("flac", 192_000, 1, Bits::Int24),
            ("aiff", 88_200, 2, Bits::Int16),
            ("aif", 22_050, 1, Bits::Int24),
        ];
        for (name, rate, channels, bits) in cases {
            let sample = |n: usize| (n * n % 60_001) as f32 / 32768.0 - 1.0;
            let frames: Vec<Frame> = (0..40_967).map(|n| [sample(n), sample(n + 7 * (channels - 1))]).collect();
            let container = Container::from_extension(name).unwrap();
            let mut file = Vec::new();
            let encoding = Encoding { container, sample_rate: rate, channels, bits };
            let mut writer = Writer::new(Cursor::new(&mut file), encoding).unwrap();
            frames.chunks(999).for_each(|chunk| writer.write(chunk).unwrap());
            writer.finish().unwrap();

            let mut reader = Reader::open(Cursor::new(file)).unwrap();
            assert_eq!((reader.format().sample_rate, reader.format().channels), (rate, channels), "{name}");
            for start in [0, 30_001, 17, 40_967] {
                let mut read = Vec::new();
                reader.seek(start as u64).unwrap();
                reader.read(usize::MAX, &mut read).unwrap();
                assert!(read == frames[start..], "{name} from {start}");
            }
        }
    }
}
