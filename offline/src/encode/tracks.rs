//! Reads a song's inputs side by side, a chunk at a time, at the song's rate.

use inlay_core::Frame;
use inlay_core::encode::Song;

use crate::error::Result;
use crate::inputs::Inputs;
use crate::inputs::track::{Playback, Track};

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
    sources: Vec<Vec<Playback>>,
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
        let group = |tracks: &Vec<Track>| {
            tracks.iter().flat_map(|track| &track.inputs).map(|input| Playback::open(input, rate, delay)).collect()
        };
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
