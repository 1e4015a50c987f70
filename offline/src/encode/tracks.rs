//! Reads a song's inputs side by side, a chunk at a time, at the song's rate.

use inlay_core::Frame;
use inlay_core::encode::Song;
use inlay_media::Resampler;

use super::inputs::{Input, Inputs};
use crate::audio::reader::Reader;
use crate::error::Result;

/// One input at the song's rate.
pub(super) struct Track {
    reader: Reader,
    resampler: Resampler,
    sample_rate: u32,
    ready: Vec<Frame>,
    /// Frames read from the file, and frames made from them.
    read: u64,
    made: u64,
    ended: bool,
    /// Frames of silence still to come first or, if negative, frames still to be dropped.
    delay: i64,
}

impl Track {
    /// The input starts `delay` frames into the song.
    pub(super) fn open(input: &Input, sample_rate: u32, delay: i64) -> Result<Self> {
        let reader = Reader::open_track(&input.path, input.track)?;
        let resampler = Resampler::new(input.format.sample_rate, sample_rate);
        Ok(Self { reader, resampler, sample_rate, ready: Vec::new(), read: 0, made: 0, ended: false, delay })
    }

    /// The next `count` frames, or fewer at the end.
    pub(super) fn next(&mut self, count: usize) -> Result<Vec<Frame>> {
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
            frames.extend(self.ready.drain(..self.ready.len().min(dropped + count - frames.len())).skip(dropped));
        }
        Ok(frames)
    }

    fn refill(&mut self) -> Result<()> {
        const STEP: usize = 2048;
        let mut input = Vec::with_capacity(STEP);
        let read = self.reader.read(STEP, &mut input)?;
        self.read += read as u64;
        // Silence after the end flushes the resampler; what it adds is cut off again.
        input.resize(STEP, [0.0; 2]);
        self.resampler.push(&input, &mut self.ready);
        let due =
            (self.read * u64::from(self.sample_rate)).div_ceil(self.reader.format().sample_rate.into()) - self.made;
        self.ended = read < STEP && self.ready.len() as u64 >= due;
        self.ready.truncate(due as usize);
        self.made += self.ready.len() as u64;
        Ok(())
    }
}

/// A stretch of the song. All of its parts are equally long.
#[derive(Default)]
pub(super) struct Chunk {
    pub(super) mix: Vec<Frame>,
    pub(super) sources: Vec<Vec<Frame>>,
}

impl Chunk {
    pub(super) fn source_slices(&self) -> Vec<&[Frame]> {
        self.sources.iter().map(Vec::as_slice).collect()
    }

    /// Pads with silence, or cuts.
    pub(super) fn resize(&mut self, frames: usize) {
        self.sources.iter_mut().chain([&mut self.mix]).for_each(|part| part.resize(frames, [0.0; 2]));
    }
}

/// Every source, and their sum.
pub(super) struct Tracks {
    sources: Vec<Vec<Track>>,
    chunk_frames: usize,
}

fn add(sum: &mut Vec<Frame>, frames: &[Frame]) {
    sum.resize(sum.len().max(frames.len()), [0.0; 2]);
    sum.as_flattened_mut().iter_mut().zip(frames.as_flattened()).for_each(|(sum, sample)| *sum += sample);
}

impl Tracks {
    /// The stems start `delay` frames into the song.
    pub(super) fn open(inputs: &Inputs, delay: i64) -> Result<Self> {
        let rate = inputs.sample_rate();
        let group = |group: &Vec<Input>| group.iter().map(|input| Track::open(input, rate, delay)).collect();
        Ok(Self {
            sources: inputs.sources.iter().map(group).collect::<Result<_>>()?,
            chunk_frames: Song::chunk_frames(rate),
        })
    }

    /// Short when the longest stem ends, and empty after that.
    pub(super) fn next(&mut self) -> Result<Chunk> {
        let mut chunk = Chunk::default();
        for group in &mut self.sources {
            let mut source = group[0].next(self.chunk_frames)?;
            for track in &mut group[1..] {
                add(&mut source, &track.next(self.chunk_frames)?);
            }
            add(&mut chunk.mix, &source);
            chunk.sources.push(source);
        }
        chunk.resize(chunk.mix.len());
        Ok(chunk)
    }
}
