//! Writes audio files as streams.

mod aac;
mod aiff;
mod flac;
mod mp3;
mod mp4;
mod opus;
mod pcm;
mod stem_file;
mod wave;

use std::borrow::Cow;
use std::io::{Seek, Write};

use inlay_core::Frame;

use self::flac::FlacWriter;
use self::mp3::Mp3Writer;
use self::mp4::{Mp4Writer, Shape};
use self::opus::OpusWriter;
pub use self::pcm::FloatWavWriter;
use self::pcm::PcmWriter;
pub use self::stem_file::StemFileWriter;
use crate::error::{Error, Result};
use crate::format::{Bits, Container, Encoding, SAMPLE_RATES};
use crate::resample::Resampler;
use crate::tags::Tags;

/// An audio file being written. It is whole only after [`Self::finish`], which goes back to fill in the header.
pub struct Writer<W: Write + Seek> {
    coder: Coder<W>,
    encoding: Encoding,
    /// To a lossy codec's rate, where that is another.
    resampler: Option<Resampler>,
    clipped: u64,
}

enum Coder<W: Write + Seek> {
    Pcm(PcmWriter<W>),
    Flac(Box<FlacWriter<W>>),
    Mp3(Box<Mp3Writer<W>>),
    Mp4(Mp4Writer<W>),
    Opus(Box<OpusWriter<W>>),
}

impl<W: Write + Seek> Writer<W> {
    /// Starts a file in `output`, which is empty.
    pub fn new(output: W, encoding: Encoding) -> Result<Self> {
        Self::with_tags(output, encoding, &Tags::default())
    }

    /// Starts a file that will have as much of `tags` as its kind can hold; see [`Tags::lost_in`].
    pub fn with_tags(output: W, encoding: Encoding, tags: &Tags) -> Result<Self> {
        let Encoding { container, sample_rate, channels, bits } = encoding;
        if bits == Bits::Float && matches!(container, Container::Flac | Container::Aiff) {
            return Err(Error::Unsupported("only WAV is written with 32-bit samples; choose 16 or 24 bits".into()));
        }
        check_channels(channels)?;
        check_rate(sample_rate)?;
        let rate = match container {
            Container::Wav | Container::Aiff | Container::Flac => sample_rate,
            Container::Mp3 | Container::M4a => lossy_rate(sample_rate),
            Container::Opus => opus::SAMPLE_RATE,
        };
        let coder = match container {
            Container::Wav | Container::Aiff => Coder::Pcm(PcmWriter::new(output, encoding, tags)?),
            Container::Flac => Coder::Flac(Box::new(FlacWriter::new(output, encoding, tags)?)),
            Container::Mp3 => Coder::Mp3(Box::new(Mp3Writer::new(output, rate, channels, tags)?)),
            Container::M4a => Coder::Mp4(Mp4Writer::new(output, Shape { sample_rate: rate, channels }, 1, tags)?),
            Container::Opus => Coder::Opus(Box::new(OpusWriter::new(output, sample_rate, channels, tags)?)),
        };
        let resampler = (rate != sample_rate).then(|| Resampler::new(sample_rate, rate));
        Ok(Self { coder, encoding, resampler, clipped: 0 })
    }

    /// Appends frames. Integer samples are rounded, and clipped at full scale.
    pub fn write(&mut self, frames: &[Frame]) -> Result<()> {
        let Some(resampler) = &mut self.resampler else { return self.code(frames) };
        let mut converted = Vec::new();
        resampler.push(frames, &mut converted);
        self.code(&converted)
    }

    /// Completes the file. Returns how many samples were clipped, or will be when a lossy file is played.
    pub fn finish(mut self) -> Result<u64> {
        let mut rest = Vec::new();
        self.resampler.iter_mut().for_each(|resampler| resampler.finish(&mut rest));
        self.code(&rest)?;
        match self.coder {
            Coder::Pcm(coder) => coder.finish(),
            Coder::Flac(coder) => coder.finish(),
            Coder::Mp3(coder) => coder.finish(),
            Coder::Mp4(coder) => coder.finish(&[]),
            Coder::Opus(coder) => coder.finish(),
        }?;
        Ok(self.clipped)
    }

    fn code(&mut self, frames: &[Frame]) -> Result<()> {
        let Encoding { container, channels, bits, .. } = self.encoding;
        let samples = &*interleaved(frames, channels);
        if bits != Bits::Float || container.is_lossy() {
            self.clipped += samples.iter().filter(|sample| sample.abs() > 1.0).count() as u64;
        }
        match &mut self.coder {
            Coder::Pcm(coder) => coder.write(samples),
            Coder::Flac(coder) => coder.write(samples),
            Coder::Mp3(coder) => coder.write(samples),
            Coder::Mp4(coder) => coder.write(0, samples),
            Coder::Opus(coder) => coder.write(samples),
        }
    }
}

/// One channel takes the frames' left.
fn interleaved(frames: &[Frame], channels: usize) -> Cow<'_, [f32]> {
    if channels == 1 { frames.iter().map(|frame| frame[0]).collect() } else { frames.as_flattened().into() }
}

fn check_channels(channels: usize) -> Result<()> {
    (1..=2).contains(&channels).then_some(()).ok_or(Error::Channels(channels))
}

fn check_rate(sample_rate: u32) -> Result<()> {
    let refusal = || Error::Unsupported(format!("audio cannot be written at {sample_rate} Hz"));
    SAMPLE_RATES.contains(&sample_rate).then_some(()).ok_or_else(refusal)
}

/// Of the two rates at which every player takes MP3 and AAC, the one in the same family as `sample_rate`.
fn lossy_rate(sample_rate: u32) -> u32 {
    if sample_rate.is_multiple_of(11_025) { 44_100 } else { 48_000 }
}

/// Rounded, and clipped at full scale.
fn quantise(samples: &[f32], bits: Bits) -> impl Iterator<Item = i32> {
    let full_scale = (1u32 << (8 * bits.bytes() - 1)) as f32;
    samples.iter().map(move |sample| (sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32)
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
            ("flac", 95_904, 2, Bits::Int24),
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
