//! One way to read any audio file: as stereo frames, from any position.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use inlay_core::Frame;

use super::media::MediaReader;
use super::wave::WaveReader;
use crate::error::{At, Cause, Result};

/// What a file says about its audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Format {
    /// In hertz.
    pub sample_rate: u32,
    /// 1 or 2.
    pub channels: usize,
    /// Whether its samples have more than 16 bits.
    pub deep: bool,
    /// Whether it has been through a perceptual codec.
    pub lossy: bool,
    /// Its length, where it says. A lossy file may only estimate it.
    pub frames: Option<u64>,
}

enum Backend {
    Wave(WaveReader),
    Media(MediaReader),
}

/// An audio file being read. The format is told from its content, never from its name.
pub struct Reader {
    path: PathBuf,
    track: usize,
    format: Format,
    backend: Backend,
    /// Interleaved, and how many of them have been handed out.
    samples: Vec<f32>,
    used: usize,
    position: u64,
}

impl Reader {
    /// Opens the file's first audio track.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_track(path, 0)
    }

    pub(crate) fn open_track(path: &Path, track: usize) -> Result<Self> {
        let (backend, format) = open_backend(path, track).at(path)?;
        Ok(Self { path: path.to_owned(), track, format, backend, samples: Vec::new(), used: 0, position: 0 })
    }

    /// What the file says about itself.
    pub fn format(&self) -> Format {
        self.format
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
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
                Backend::Media(media) => media.next(&mut self.samples),
            }
            .at(&self.path)?;
            if !self.samples.iter().fold(true, |finite, sample| finite & sample.is_finite()) {
                let index = self.samples.iter().take_while(|sample| sample.is_finite()).count();
                return Err(Cause::NotFinite(self.position + (index / self.format.channels) as u64).at(&self.path));
            }
            if self.samples.is_empty()
                && !self.format.lossy
                && self.format.frames.is_some_and(|frames| self.position < frames)
            {
                return Err(Cause::Truncated.at(&self.path));
            }
        }
        Ok(!self.samples.is_empty())
    }

    /// Makes `frame` the next one read. In a format that cannot seek exactly, this decodes up to there.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        if !(self.position..self.position + 16_384).contains(&frame) {
            let jumped = match &mut self.backend {
                Backend::Wave(wave) => Some(wave.seek(frame).at(&self.path)?),
                Backend::Media(media) => media.seek(frame),
            };
            match jumped {
                Some(position) => (self.position, self.used) = (position, self.samples.len()),
                None if frame < self.position || !self.format.lossy => {
                    *self = Self::open_track(&self.path, self.track)?
                }
                None => {}
            }
        }
        let mut skipped = Vec::new();
        while self.position < frame && self.read((frame - self.position).min(4096) as usize, &mut skipped)? > 0 {
            skipped.clear();
        }
        Ok(())
    }
}

/// All the audio in a file.
pub fn read_whole(path: &Path) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    Reader::open(path)?.read(usize::MAX, &mut frames)?;
    Ok(frames)
}

/// Opening a pipe would wait for ever, and most jobs read their input more than once, so only ordinary files will do.
pub(crate) fn open_file(path: &Path) -> std::result::Result<File, Cause> {
    if std::fs::metadata(path)?.is_file() {
        Ok(File::open(path)?)
    } else {
        Err(Cause::Unsupported("this is not an ordinary file".into()))
    }
}

fn open_backend(path: &Path, track: usize) -> std::result::Result<(Backend, Format), Cause> {
    let (mut file, mut start) = (open_file(path)?, Vec::new());
    file.by_ref().take(12).read_to_end(&mut start)?;
    file.rewind()?;
    let (backend, format) = match start.len() {
        0 => return Err(Cause::Empty),
        _ if WaveReader::recognises(&start) => {
            WaveReader::open(file).map(|(wave, format)| (Backend::Wave(wave), format))?
        }
        1..12 => return Err(Cause::NotAudio),
        _ => MediaReader::open(file, track).map(|(media, format)| (Backend::Media(media), format))?,
    };
    match format {
        Format { sample_rate: ..1000 | 1_000_000.., .. } => {
            Err(Cause::Damaged(format!("its sample rate is {} Hz", format.sample_rate)))
        }
        Format { channels: 0 | 3.., .. } => Err(Cause::Channels(format.channels)),
        Format { frames: Some(0), .. } => Err(Cause::Empty),
        _ => Ok((backend, format)),
    }
}
