//! A track of a session, the audio that it is made of, and a way to play that audio at the song's rate.

use std::path::{Path, PathBuf};

use inlay_core::encode::Song;
use inlay_core::{BLOCK_FRAMES, Decoder, Frame, Stems};
use inlay_media::Resampler;

use crate::audio::reader::{Format, Reader, open_file};
use crate::error::{At, Result};

/// What a DAW shows as one track.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub(crate) name: String,
    pub(crate) colour: Option<[u8; 3]>,
    /// One, or the two sides of a split pair.
    pub(crate) inputs: Vec<Input>,
    /// The subfolders that it lies in, outermost first.
    pub(crate) folders: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// One audio stream of one file.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub(crate) path: PathBuf,
    /// Among the file's audio streams, from 0.
    pub(crate) stream: usize,
    pub(crate) format: Format,
    /// The only channel that it sounds in, if it is half of a pair.
    pub(crate) side: Option<Side>,
    /// Its time stamp, and when it starts in the song, in seconds.
    pub(crate) stamp: Option<f64>,
    pub(crate) start: f64,
}

impl Input {
    pub(crate) fn open(path: &Path, stream: usize) -> Result<Self> {
        let format = Reader::open_track(path, stream)?.format();
        let stamp = open_file(path).and_then(inlay_media::time_stamp).at(path)?;
        let stamp = stamp.map(|frames| frames as f64 / f64::from(format.sample_rate));
        Ok(Self { path: path.to_owned(), stream, format, side: None, stamp, start: 0.0 })
    }

    /// Its length, if it says.
    pub(crate) fn seconds(&self) -> Option<f64> {
        Some(self.format.frames? as f64 / f64::from(self.format.sample_rate))
    }

    /// Whether it has a mark of its own, judged from a moment in its middle.
    pub(crate) fn is_marked(&self) -> Result<bool> {
        let Format { sample_rate, frames: Some(length), lossy: false, .. } = self.format else { return Ok(false) };
        let (mut reader, mut frames) = (Reader::open_track(&self.path, self.stream)?, Vec::new());
        reader.seek(length / 2)?;
        reader.read(2 * Song::chunk_frames(sample_rate), &mut frames)?;
        let (mut decoder, mut stems) = (Decoder::new(sample_rate), Stems::default());
        for block in frames.chunks(BLOCK_FRAMES) {
            decoder.process(block, &mut stems);
        }
        Ok(decoder.song().is_some())
    }
}

/// An input being played at the song's rate, in its place and on its side.
pub(crate) struct Playback {
    reader: Reader,
    resampler: Resampler,
    side: Option<Side>,
    ready: Vec<Frame>,
    ended: bool,
    /// Frames of silence still to come first or, if negative, frames still to be dropped.
    delay: i64,
}

impl Playback {
    /// The song starts `delay` frames into the playback.
    pub(crate) fn open(input: &Input, sample_rate: u32, delay: i64) -> Result<Self> {
        let mut reader = Reader::open_track(&input.path, input.stream)?;
        let resampler = Resampler::new(input.format.sample_rate, sample_rate);
        let delay = delay + (input.start * f64::from(sample_rate)).round() as i64;
        // A whole second is a whole number of frames at both rates. The last one is played, to settle the resampler.
        let skipped_seconds = (-delay / i64::from(sample_rate) - 1).max(0);
        reader.seek(skipped_seconds as u64 * u64::from(input.format.sample_rate))?;
        let delay = delay + skipped_seconds * i64::from(sample_rate);
        Ok(Self { reader, resampler, side: input.side, ready: Vec::new(), ended: false, delay })
    }

    /// The next `count` frames, or fewer at the end.
    pub(crate) fn next(&mut self, count: usize) -> Result<Vec<Frame>> {
        let silence = self.delay.clamp(0, count as i64) as usize;
        self.delay -= silence as i64;
        let mut frames = Vec::with_capacity(count);
        frames.resize(silence, [0.0; 2]);
        while frames.len() < count && !(self.ready.is_empty() && self.ended) {
            if self.ready.is_empty() {
                self.refill()?;
            }
            let dropped = (-self.delay).clamp(0, self.ready.len() as i64) as usize;
            self.delay += dropped as i64;
            let used = self.ready.len().min(dropped + count - frames.len());
            frames.extend_from_slice(&self.ready[dropped..used]);
            self.ready.drain(..used);
        }
        Ok(frames)
    }

    fn refill(&mut self) -> Result<()> {
        const STEP: usize = 2048;
        let mut input = Vec::with_capacity(STEP);
        self.ended = self.reader.read(STEP, &mut input)? < STEP;
        if let Some(side) = self.side {
            let silent_channel = usize::from(side == Side::Left);
            input.iter_mut().for_each(|frame| frame[silent_channel] = 0.0);
        }
        self.resampler.push(&input, &mut self.ready);
        if self.ended {
            self.resampler.finish(&mut self.ready);
        }
        Ok(())
    }
}
