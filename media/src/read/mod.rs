//! One way to read any audio file: as stereo frames, from any position.

mod packets;
mod shared;

use std::io::{Read, Seek};

use inlay_core::Frame;

use self::packets::PacketReader;
use self::shared::SharedInput;
use crate::error::{Error, Result};
use crate::format::{Format, SAMPLE_RATES};
use crate::wave::{self, WaveReader};

/// The bytes of a file: a `File`, a `Cursor`, or anything else that reads and seeks.
pub trait Input: Read + Seek + Send + Sync {}

impl<T: Read + Seek + Send + Sync + ?Sized> Input for T {}

/// A seek forwards by less than this just reads on, which costs no more than a lossy codec's warm-up.
const NEAR_FRAMES: u64 = 16_384;

enum Backend {
    Wave(WaveReader<SharedInput>),
    Packets(Box<PacketReader>),
}

/// An audio file being read. The format is told from its content, never from its name.
pub struct Reader {
    format: Format,
    backend: Backend,
    /// Interleaved, and how many of them have been handed out.
    samples: Vec<f32>,
    used: usize,
    position: u64,
}

impl Reader {
    /// Opens the file's first audio track.
    pub fn open(input: impl Input + 'static) -> Result<Self> {
        Self::open_track(input, 0)
    }

    /// Opens the audio track of a number, counted from 0.
    pub fn open_track(input: impl Input + 'static, track: usize) -> Result<Self> {
        let (backend, format) = open_backend(SharedInput::new(input), track)?;
        Ok(Self { format, backend, samples: Vec::new(), used: 0, position: 0 })
    }

    /// What the file says about itself.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Appends up to `count` frames to `frames` and says how many: fewer only at the end. Mono goes to both channels.
    pub fn read(&mut self, count: usize, frames: &mut Vec<Frame>) -> Result<usize> {
        let (channels, start) = (self.format.channels, frames.len());
        while frames.len() - start < count && self.refill()? {
            let wanted = (count - (frames.len() - start)).saturating_mul(channels);
            let samples = &self.samples[self.used..][..wanted.min(self.samples.len() - self.used)];
            match channels {
                1 => frames.extend(samples.iter().map(|&sample| [sample; 2])),
                _ => frames.extend(samples.as_chunks().0),
            }
            self.used += samples.len();
            self.position += (samples.len() / channels) as u64;
        }
        Ok(frames.len() - start)
    }

    /// Whether there are samples in hand, after getting more if need be.
    fn refill(&mut self) -> Result<bool> {
        if self.used == self.samples.len() {
            self.used = 0;
            match &mut self.backend {
                Backend::Wave(wave) => wave.next(&mut self.samples),
                Backend::Packets(packets) => packets.next(&mut self.samples),
            }?;
            if !self.samples.iter().fold(true, |finite, sample| finite & sample.is_finite()) {
                let index = self.samples.iter().take_while(|sample| sample.is_finite()).count();
                return Err(Error::NotFinite(self.position + (index / self.format.channels) as u64));
            }
            if self.samples.is_empty()
                && !self.format.lossy
                && self.format.frames.is_some_and(|frames| self.position < frames)
            {
                return Err(Error::Truncated);
            }
        }
        Ok(!self.samples.is_empty())
    }

    /// Makes `frame` the next one read; past the end, nothing is. The samples are those that a read from the start
    /// gives, except where AAC asks the decoder for random noise: that has the same level but other values.
    ///
    /// A bare MP3 or AAC stream has no index, so the bytes before `frame` are scanned, though not decoded.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        if !(self.position..self.position.saturating_add(NEAR_FRAMES)).contains(&frame) {
            self.position = match &mut self.backend {
                Backend::Wave(wave) => wave.seek(frame)?,
                Backend::Packets(packets) => packets.seek(frame)?,
            };
            self.used = self.samples.len();
        }
        let mut skipped = Vec::new();
        while self.position < frame && self.read((frame - self.position).min(4096) as usize, &mut skipped)? > 0 {
            skipped.clear();
        }
        Ok(())
    }
}

fn open_backend(mut file: SharedInput, track: usize) -> Result<(Backend, Format)> {
    let mut start = Vec::new();
    file.rewind()?;
    file.by_ref().take(12).read_to_end(&mut start)?;
    file.rewind()?;
    let (backend, format) = match start.len() {
        0 => return Err(Error::Empty),
        _ if wave::recognises(&start) => WaveReader::open(file).map(|(wave, format)| (Backend::Wave(wave), format))?,
        1..12 => return Err(Error::NotAudio),
        _ => {
            let packets = PacketReader::open(file, track)?;
            let format = packets.format();
            (Backend::Packets(Box::new(packets)), format)
        }
    };
    match format {
        _ if !SAMPLE_RATES.contains(&format.sample_rate) => {
            Err(Error::Damaged(format!("its sample rate is {} Hz", format.sample_rate)))
        }
        Format { channels: 0 | 3.., .. } => Err(Error::Channels(format.channels)),
        Format { frames: Some(0), .. } => Err(Error::Empty),
        _ => Ok((backend, format)),
    }
}
