//! Makes the parcels of one lane of one cue: reads the lane round its loop, and brings it to the host's rate.

use std::collections::VecDeque;
use std::ops::Range;

use inlay_core::{Frame, Lane, Snapshot};
use inlay_media::Resampler;

use super::link::{PARCEL_FRAMES, Parcel};
use crate::error::Result;
use crate::file::lanes::LaneReader;
use crate::looping::{Loop, crossfade, likeness};

pub(super) struct Feed {
    pub(super) lane: Lane,
    file_rate: i64,
    host_rate: i64,
    resampler: Resampler,
    /// The next frame of the file, as if it did not loop.
    read: i64,
    looped: Option<Loop>,
    /// The loop's seam, once it has been reached.
    seam: Vec<Frame>,
    /// Resampled frames, the position of the first of them, and the position of the next parcel.
    ready: Vec<Frame>,
    ready_at: i64,
    next: i64,
    instants: VecDeque<(i64, Snapshot)>,
}

impl Feed {
    /// `first` is a frame at the host's rate.
    pub(super) fn new(lane: Lane, first: i64, looped: Option<Loop>, file_rate: u32, host_rate: u32) -> Self {
        let resampler = Resampler::new(file_rate, host_rate);
        let (file_rate, host_rate) = (i64::from(file_rate), i64::from(host_rate));
        // Reading starts at a moment that is a whole frame at both rates.
        let period = (1..=host_rate).find(|frames| frames * file_rate % host_rate == 0).unwrap_or(host_rate);
        let ready_at = first.div_euclid(period) * period;
        Self {
            lane,
            file_rate,
            host_rate,
            resampler,
            read: ready_at * file_rate / host_rate,
            looped,
            seam: Vec::new(),
            ready: Vec::new(),
            ready_at,
            next: first,
            instants: VecDeque::new(),
        }
    }

    pub(super) fn parcel(&mut self, reader: &mut LaneReader) -> Result<Parcel> {
        while self.ready_at + (self.ready.len() as i64) < self.next + PARCEL_FRAMES as i64 {
            self.read_more(reader)?;
        }
        let from = (self.next - self.ready_at) as usize;
        let frames = std::array::from_fn(|index| self.ready[from + index]);
        self.ready.drain(..from + PARCEL_FRAMES);
        self.next += PARCEL_FRAMES as i64;
        self.ready_at = self.next;
        Ok(Parcel { frames, instant: self.instants.pop_front_if(|(position, _)| *position < self.next) })
    }

    fn read_more(&mut self, reader: &mut LaneReader) -> Result<()> {
        let position = self.looped.map_or(self.read, |looped| looped.fold(self.read));
        let seam = self.looped.map_or(i64::MAX..i64::MAX, |looped| looped.seam());
        let count_until = |end: i64| end.saturating_sub(position).min(PARCEL_FRAMES as i64) as usize;
        let mut frames = Vec::new();
        if position < 0 {
            frames.resize(count_until(0), [0.0; 2]);
        } else if let Some(looped) = self.looped.filter(|_| seam.contains(&position)) {
            if self.seam.is_empty() {
                self.seam = join(looped, self.lane, reader)?;
            }
            frames.extend(&self.seam[(position - seam.start) as usize..]);
        } else {
            reader.read(self.lane, position as u64, count_until(seam.start), &mut frames, |snapshot| {
                let unfolded = snapshot.position as i64 - position + self.read;
                self.instants.push_back((unfolded * self.host_rate / self.file_rate, snapshot.clone()));
            })?;
        }
        self.resampler.push(&frames, &mut self.ready);
        self.read += frames.len() as i64;
        Ok(())
    }
}

/// A lane's seam. Every lane fades as the mix does, so that they still add up to it.
fn join(looped: Loop, lane: Lane, reader: &mut LaneReader) -> Result<Vec<Frame>> {
    let mut read = |lane: Lane, frames: Range<i64>| read_mirrored(reader, lane, frames);
    let likeness = likeness(&read(Lane::Mix, looped.seam())?, &read(Lane::Mix, looped.lead_in())?);
    let mut seam = read(lane, looped.seam())?;
    crossfade(&mut seam, &read(lane, looped.lead_in())?, likeness);
    Ok(seam)
}

/// Before its start the file is taken to play backwards, so that a loop from the very start has a lead-in too.
fn read_mirrored(reader: &mut LaneReader, lane: Lane, frames: Range<i64>) -> Result<Vec<Frame>> {
    let (first, end) = (frames.start.max(0), frames.end.max(1 - frames.start));
    let mut audio = Vec::new();
    reader.read(lane, first as u64, (end - first) as usize, &mut audio, |_| {})?;
    Ok(frames.map(|frame| audio[(frame.abs() - first) as usize]).collect())
}
