//! Any lane of a mix from any position, in bounded memory.
//!
//! Lanes that move together share decoded chunks; lanes that have drifted apart each get a decoder of their own.

use std::collections::VecDeque;

use inlay_core::{Frame, Lane, Snapshot, SongInfo, Usage};
use inlay_media::Format;

use super::recording::Recording;
use super::stream::StemStream;
use crate::error::Result;

const CHUNK_FRAMES: u64 = 8192;
/// Enough for every lane to be at a place of its own, with some to spare: 20 MB.
const MOST_CHUNKS: usize = 3 * Lane::COUNT;

struct Chunk {
    start: u64,
    lanes: [Vec<Frame>; Lane::COUNT],
    snapshots: Vec<Snapshot>,
}

/// A recording that is open for reading lanes.
pub struct LaneReader {
    recording: Recording,
    format: Format,
    /// The most lately used of each is last.
    streams: VecDeque<StemStream>,
    chunks: VecDeque<Chunk>,
    length: Option<u64>,
    song: Option<SongInfo>,
}

impl LaneReader {
    /// Opens a recording, with stems or without.
    pub fn open(recording: &Recording) -> Result<Self> {
        let stream = recording.stream()?;
        Ok(Self {
            recording: recording.clone(),
            format: stream.format(),
            streams: [stream].into(),
            chunks: VecDeque::new(),
            length: None,
            song: None,
        })
    }

    /// What the file says about itself.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The song that was last decoded.
    pub(super) fn song(&self) -> Option<&SongInfo> {
        self.song.as_ref()
    }

    /// The totals of the decoder that was last used.
    pub(super) fn usage(&self) -> Usage {
        self.streams.back().map(|stream| stream.decoder().usage()).unwrap_or_default()
    }

    /// The mix's length, once a read has met its end.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// Appends `count` frames of a lane from `position`, silent past the end, and calls `each` with the instants among
    /// them.
    pub fn read(
        &mut self,
        lane: Lane,
        mut position: u64,
        count: usize,
        frames: &mut Vec<Frame>,
        mut each: impl FnMut(&Snapshot),
    ) -> Result<()> {
        let (end, filled) = (position + count as u64, frames.len() + count);
        while position < end && self.length.is_none_or(|length| position < length) {
            let start = position / CHUNK_FRAMES * CHUNK_FRAMES;
            let cached =
                self.chunks.iter().rposition(|chunk| chunk.start == start).and_then(|index| self.chunks.remove(index));
            let chunk = cached.map_or_else(|| self.decode(start), Ok)?;
            let samples = &chunk.lanes[lane.index()];
            let until = end.min(start + CHUNK_FRAMES);
            frames.extend(samples.iter().take((until - start) as usize).skip((position - start) as usize));
            chunk
                .snapshots
                .iter()
                .filter(|snapshot| (position..until).contains(&snapshot.position))
                .for_each(&mut each);
            self.chunks.push_back(chunk);
            position = until;
        }
        frames.resize(filled, [0.0; 2]);
        Ok(())
    }

    fn decode(&mut self, start: u64) -> Result<Chunk> {
        let ready = self.streams.iter().position(|stream| stream.position() == start);
        let spare =
            ready.or((self.streams.len() >= Lane::COUNT).then_some(0)).and_then(|index| self.streams.remove(index));
        let mut stream = spare.map_or_else(|| self.recording.stream(), Ok)?;
        if stream.position() != start {
            stream.seek(start)?;
        }
        let oldest = (self.chunks.len() >= MOST_CHUNKS).then(|| self.chunks.pop_front()).flatten();
        let mut lanes = oldest.map_or_else(Default::default, |chunk| chunk.lanes);
        lanes.iter_mut().for_each(Vec::clear);
        let mut snapshots = Vec::new();
        while stream.position() < start + CHUNK_FRAMES {
            let Some(stems) = stream.next_block()? else {
                self.length = Some(self.length.unwrap_or(u64::MAX).min(stream.position()));
                break;
            };
            Lane::all().zip(&mut lanes).for_each(|(lane, frames)| frames.extend(stems.lane(lane)));
            snapshots.extend(stream.snapshots().cloned());
        }
        self.song = stream.decoder().song().copied().or(self.song);
        self.streams.push_back(stream);
        Ok(Chunk { start, lanes, snapshots })
    }
}
