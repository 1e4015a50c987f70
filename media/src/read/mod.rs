//! One way to read any audio file: as stereo frames, from any position.

mod aiff;
mod blocks;
mod caf;
mod chain;
mod codec;
mod packets;
mod stream;
mod wave;
mod wavpack;

use inlay_core::Frame;

use self::stream::Stream;
use self::wavpack::WavPackReader;
use crate::error::{Error, Result};
use crate::format::{Format, SAMPLE_RATES};
use crate::layout::chunks::Family;
use crate::layout::{flac, id3, ogg};
use crate::view::{Input, View};

/// A seek forwards by less than this just reads on, which costs no more than a lossy codec's warm-up.
const NEAR_FRAMES: u64 = 16_384;

/// An audio file being read. The format is told from its content, never from its name.
pub struct Reader {
    format: Format,
    stream: Box<dyn Stream>,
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
        let stream = open_stream(&View::new(input)?, track)?;
        match stream.format() {
            Format { sample_rate, .. } if !SAMPLE_RATES.contains(&sample_rate) => {
                Err(Error::Damaged(format!("its sample rate is {sample_rate} Hz")))
            }
            Format { channels: channels @ (0 | 3..), .. } => Err(Error::Channels(channels)),
            Format { frames: Some(0), .. } => Err(Error::Empty),
            format => Ok(Self { format, stream, samples: Vec::new(), used: 0, position: 0 }),
        }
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
            self.stream.next(&mut self.samples).inspect_err(|_| self.samples.clear())?;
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
    /// gives, except for the random noise in AAC and in Opus speech: that has the same level but other values.
    ///
    /// A bare MP3 or AAC stream has no index, so the bytes before `frame` are scanned, though not decoded. In
    /// Matroska, whose clock is too coarse to find a sample by, they are decoded.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        if !(self.position..self.position.saturating_add(NEAR_FRAMES)).contains(&frame) {
            self.position = self.stream.seek(frame)?;
            self.used = self.samples.len();
        }
        let mut skipped = Vec::new();
        while self.position < frame && self.read((frame - self.position).min(4096) as usize, &mut skipped)? > 0 {
            skipped.clear();
        }
        Ok(())
    }
}

fn open_stream(file: &View, track: usize) -> Result<Box<dyn Stream>> {
    if file.len() == 0 {
        return Err(Error::Empty);
    }
    let file = id3::after_leading(file)?;
    match Family::of(&file)? {
        Some(_) if track > 0 => Err(Error::NotAudio),
        Some(Family::Aiff) => Ok(Box::new(aiff::open(&file)?)),
        Some(family) => wave::open(&file, family),
        None if file.len() < 12 => Err(Error::NotAudio),
        None if file.has(0, caf::MARKER)? && track == 0 => caf::open(&file),
        None if file.has(0, wavpack::MARKER)? && track == 0 => Ok(Box::new(WavPackReader::open(file)?)),
        None => chain::open(&file, track),
    }
}

/// Whether a file's first bytes are those of a format that [`Reader`] reads and that is meant for audio alone.
pub fn starts_like_audio(input: impl Input + 'static) -> Result<bool> {
    let file = View::new(input)?;
    let start = file.copy(..12)?;
    let markers: [&[u8]; 5] = [b"ID3", flac::MARKER, ogg::MARKER, caf::MARKER, wavpack::MARKER];
    let has_marker = markers.iter().any(|marker| start.starts_with(marker));
    Ok(start.len() == 12 && (has_marker || start.ends_with(b"ftypM4A ") || Family::of(&file)?.is_some()))
}
