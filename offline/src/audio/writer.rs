//! Writes WAV, FLAC or AIFF as a stream.

use std::path::{Path, PathBuf};

use inlay_core::Frame;

use super::flac::FlacEncoder;
use super::spool::Spool;
use super::{aiff, wave};
use crate::error::{At, Cause, Result};

/// A kind of file that Inlay writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// WAV, which becomes RF64 past 4 GiB.
    #[default]
    Wav,
    /// FLAC.
    Flac,
    /// AIFF.
    Aiff,
}

impl Container {
    /// The kind that a file's extension stands for, in any letter case.
    #[doc(hidden)]
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "wav" | "wave" => Ok(Self::Wav),
            "flac" => Ok(Self::Flac),
            "aif" | "aiff" => Ok(Self::Aiff),
            lossy @ ("mp3" | "m4a" | "mp4" | "aac" | "ogg" | "oga" | "opus" | "wma") => {
                Err(Cause::LossyOutput(lossy.to_owned()).at(path))
            }
            _ => Err(Cause::UnknownOutput.at(path)),
        }
    }

    /// Its usual extension.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Wav => "wav",
            Self::Flac => "flac",
            Self::Aiff => "aiff",
        }
    }

    /// The deepest samples that it is written with.
    pub(crate) fn deepest(self) -> Bits {
        if self == Self::Wav { Bits::Float } else { Bits::Int24 }
    }
}

/// The kind of sample written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bits {
    /// 16-bit integers.
    Int16,
    /// 24-bit integers.
    Int24,
    /// 32-bit floats; WAV only.
    Float,
}

impl Bits {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float => 4,
        }
    }
}

/// An audio file being written.
pub struct Writer {
    file: Spool,
    /// The name that errors give, and that says the container.
    name: PathBuf,
    container: Container,
    sample_rate: u32,
    channels: usize,
    bits: Bits,
    flac: Option<FlacEncoder>,
    frames: u64,
    clipped: u64,
}

impl Writer {
    /// Creates the file at `path`, of the kind that its extension says. One channel takes the frames' left.
    pub fn create(path: &Path, sample_rate: u32, channels: usize, bits: Bits) -> Result<Self> {
        Self::staged(path, path, sample_rate, channels, bits)
    }

    /// Writes at `path` what will later be called `name`.
    pub(crate) fn staged(path: &Path, name: &Path, sample_rate: u32, channels: usize, bits: Bits) -> Result<Self> {
        let container = Container::of(name)?;
        if bits == Bits::Float && container != Container::Wav {
            return Err(
                Cause::Unsupported("only WAV is written with 32-bit samples; choose 16 or 24 bits".into()).at(name)
            );
        }
        let flac = (container == Container::Flac)
            .then(|| FlacEncoder::new(sample_rate, channels, 8 * bits.bytes()))
            .transpose()
            .at(name)?;
        let file = Spool::create(path).at(name)?;
        let mut writer =
            Self { file, name: name.to_owned(), container, sample_rate, channels, bits, flac, frames: 0, clipped: 0 };
        writer.file.pending = writer.header()?;
        Ok(writer)
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// Appends frames. Integer samples are rounded, and clipped at full scale.
    pub fn write(&mut self, frames: &[Frame]) -> Result<()> {
        self.frames += frames.len() as u64;
        let left: Vec<f32> =
            if self.channels == 1 { frames.iter().map(|frame| frame[0]).collect() } else { Vec::new() };
        let samples = if self.channels == 1 { &left[..] } else { frames.as_flattened() };
        let (size, bytes) = (self.bits.bytes(), &mut self.file.pending);
        let full_scale = (1u32 << (8 * size - 1)) as f32;
        let integers = samples.iter().map(|sample| {
            self.clipped += u64::from(sample.abs() > 1.0);
            (sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32
        });
        match (&mut self.flac, self.container, self.bits) {
            (Some(flac), ..) => flac.push(integers, false, bytes).at(&self.name)?,
            (_, _, Bits::Float) => bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes())),
            (_, Container::Wav, _) => integers.for_each(|sample| bytes.extend(&sample.to_le_bytes()[..size])),
            _ => integers.for_each(|sample| bytes.extend(&sample.to_be_bytes()[4 - size..])),
        }
        self.file.spill().at(&self.name)
    }

    /// Completes the file. Returns how many samples were clipped.
    pub fn finish(mut self) -> Result<u64> {
        let odd = self.frames * (self.channels * self.bits.bytes()) as u64 % 2 == 1;
        match &mut self.flac {
            Some(flac) => flac.push(std::iter::empty(), true, &mut self.file.pending).at(&self.name)?,
            None if odd => self.file.pending.push(0),
            None => {}
        }
        let header = self.header()?;
        self.file.finish(&header).at(&self.name)?;
        Ok(self.clipped)
    }

    fn header(&self) -> Result<Vec<u8>> {
        match (&self.flac, self.container) {
            (Some(flac), _) => Ok(flac.header(self.frames)),
            (_, Container::Wav) => Ok(wave::header(self.sample_rate, self.channels, self.bits, self.frames)),
            _ => aiff::header(self.sample_rate, self.channels, self.bits, self.frames).at(&self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::reader::Reader;

    #[test]
    fn every_kind_reads_back_exactly_and_seeks() {
        let folder = tempfile::tempdir().unwrap();
        let cases = [
            ("a.wav", 44_100, 2, Bits::Int16),
            ("b.WAV", 48_000, 1, Bits::Int24),
            ("c.wav", 8000, 2, Bits::Float),
            ("d.flac", 44_100, 2, Bits::Int16),
            ("e.flac", 192_000, 1, Bits::Int24),
            ("f.aiff", 88_200, 2, Bits::Int16),
            ("g.aif", 22_050, 1, Bits::Int24),
        ];
        for (name, rate, channels, bits) in cases {
            let sample = |n: usize| (n * n % 60_001) as f32 / 32768.0 - 1.0;
            let frames: Vec<Frame> = (0..40_967).map(|n| [sample(n), sample(n + 7 * (channels - 1))]).collect();
            let path = folder.path().join(name);
            let mut writer = Writer::create(&path, rate, channels, bits).unwrap();
            frames.chunks(999).for_each(|chunk| writer.write(chunk).unwrap());
            writer.finish().unwrap();

            let mut reader = Reader::open(&path).unwrap();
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
