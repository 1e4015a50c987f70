//! Finds where a moment of the track is in the file: an index proposes places, and the file's own audio decides.

use inlay_core::Frame;
use inlay_core::align::{Excerpt, Index};
use inlay_media::Resampler;

use super::link::Query;
use crate::error::Result;
use crate::file::audio::Audio;
use crate::file::recording::Recording;

/// The index grows by this many frames of the file at a time, so that the worker stays free for other things.
const INDEXING_FRAMES: usize = 1 << 16;
/// A song made of loops offers each repeat. No more than this many are compared.
const MOST_CANDIDATES: usize = 40;
/// This many are always compared...
const LEAST_CANDIDATES: usize = 4;
/// ...and the others if they are stronger than chance makes them, and have this share of the strongest's strength.
const CHANCE_STRENGTH: f32 = 0.15;
const RIVAL_SHARE: f32 = 0.6;
/// A place has to be this much clearer than an earlier, likelier one to win.
const TIE_DB: f32 = 0.3;

pub(super) struct Searcher {
    audio: Audio,
    host_rate: u32,
    index: Index,
    /// From the file's rate to the index's, until the index is complete.
    indexing: Option<Resampler>,
}

fn mono(frames: &[Frame]) -> Vec<f32> {
    frames.iter().map(|[left, right]| left + right).collect()
}

/// The rest of a stream through `resampler`, with silence after it until there are `length` samples.
fn flush(mut resampler: Resampler, frames: &[Frame], length: usize) -> Vec<f32> {
    let mut resampled = Vec::new();
    resampler.push(frames, &mut resampled);
    while resampled.len() < length {
        resampler.push(&[[0.0; 2]; 1024], &mut resampled);
    }
    mono(&resampled[..length])
}

impl Searcher {
    pub(super) fn new(recording: &Recording, host_rate: u32) -> Result<Self> {
        let audio = Audio::open(&recording.storage)?;
        let indexing = Some(Resampler::new(audio.format().sample_rate, Index::SAMPLE_RATE));
        Ok(Self { audio, host_rate, index: Index::default(), indexing })
    }

    /// Indexes a little more of the file. Returns whether there was any left.
    pub(super) fn index_more(&mut self) -> Result<bool> {
        let Some(mut resampler) = self.indexing.take() else { return Ok(false) };
        let (mut frames, mut resampled) = (Vec::new(), Vec::new());
        if self.audio.read(INDEXING_FRAMES, &mut frames)? == 0 {
            self.index.push(&flush(resampler, &[], Index::SAMPLE_RATE as usize));
        } else {
            resampler.push(&frames, &mut resampled);
            self.index.push(&mono(&resampled));
            self.indexing = Some(resampler);
        }
        Ok(true)
    }

    /// The offset that explains the query best, if any does.
    pub(super) fn find(&mut self, query: &Query) -> Result<Option<f64>> {
        let file_rate = self.audio.format().sample_rate;
        let (file_hertz, host_hertz) = (f64::from(file_rate), f64::from(self.host_rate));
        let samples = self.resampled(&query.track, file_rate);
        let mut excerpt = Excerpt::new(&samples, file_rate);
        let margin = excerpt.margin() as i64;

        let hinted = query.hints.iter().map(|offset| (query.start as f64 + offset) / host_hertz);
        let mut tried = Vec::<i64>::new();
        let (mut best, mut best_clarity_db) = (None, f32::MIN);
        for seconds in hinted.chain(self.propose(&query.track)) {
            let place = (seconds * file_hertz).round() as i64;
            if tried.iter().any(|tried| (tried - place).abs() < margin / 4) {
                continue;
            }
            tried.push(place);
            let around = self.read(place - margin, samples.len() + 2 * margin as usize)?;
            if let Some(likeness) = excerpt.compare(&around).filter(|it| it.clarity_db > best_clarity_db + TIE_DB) {
                (best, best_clarity_db) = (Some(place as f64 + likeness.lag), likeness.clarity_db);
            }
        }
        Ok(best.map(|frame| frame * host_hertz / file_hertz - query.start as f64))
    }

    /// Places worth comparing, in seconds.
    fn propose(&mut self, track: &[Frame]) -> Vec<f64> {
        let needle = self.resampled(track, Index::SAMPLE_RATE);
        let candidates = self.index.search(&needle, MOST_CANDIDATES);
        let bar = candidates.first().map_or(0.0, |strongest| RIVAL_SHARE * strongest.strength).max(CHANCE_STRENGTH);
        let rivals = candidates.iter().filter(|candidate| candidate.strength >= bar).count();
        candidates.iter().take(rivals.max(LEAST_CANDIDATES)).map(|candidate| candidate.seconds).collect()
    }

    fn resampled(&self, track: &[Frame], rate: u32) -> Vec<f32> {
        let length = track.len() as u64 * u64::from(rate) / u64::from(self.host_rate);
        flush(Resampler::new(self.host_rate, rate), track, length as usize)
    }

    /// Mono samples of the file, with silence outside it.
    fn read(&mut self, start: i64, length: usize) -> Result<Vec<f32>> {
        let mut frames = vec![[0.0; 2]; (-start).clamp(0, length as i64) as usize];
        let start = start.max(0) as u64;
        if self.audio.format().frames.is_none_or(|end| start < end) {
            self.audio.seek(start)?;
            self.audio.read(length - frames.len(), &mut frames)?;
        }
        frames.resize(length, [0.0; 2]);
        Ok(mono(&frames))
    }
}
