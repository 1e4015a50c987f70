//! Decoded sources waiting for their turn to be output, and the crossfades where they come and go.

use crate::dsp::frame::{Frame, Planes};
use crate::dsp::simd::vectorised;
use crate::format::mark::scanner::Wiring;
use crate::stems::block::Stems;
use crate::stems::layout::MAX_SOURCES;

/// Rings indexed by stream position.
pub(super) struct Timeline {
    sources: [Vec<Frame>; MAX_SOURCES],
    /// How much of the mix the sources account for, from 0 to 1.
    presence: Vec<f32>,
    /// The most sources that a song has had. The other rings are still silent.
    used: usize,
    fade_frames: usize,
    /// Where the decoded audio ends, if more is expected there.
    loose_end: Option<u64>,
}

impl Timeline {
    /// `capacity` is a power of two.
    pub(super) fn new(capacity: usize, fade_frames: usize) -> Self {
        let sources = std::array::from_fn(|_| vec![[0.0; 2]; capacity]);
        Self { sources, presence: vec![0.0; capacity], used: 0, fade_frames, loose_end: None }
    }

    pub(super) fn reset(&mut self) {
        self.presence.fill(0.0);
        self.loose_end = None;
    }

    fn index(&self, position: u64) -> usize {
        position as usize & (self.presence.len() - 1)
    }

    fn ramp(&self, frame: usize) -> f32 {
        let x = ((frame as f32 + 0.5) / self.fade_frames as f32).min(1.0);
        x * x * (3.0 - 2.0 * x)
    }

    /// Stores `length` frames of each source, wired as the stream is. They fade in unless they carry on from the
    /// last or follow silence.
    pub(super) fn write(
        &mut self,
        position: u64,
        length: usize,
        sources: &[Planes],
        wiring: &Wiring,
        after_silence: bool,
    ) {
        let start = self.index(position);
        let before_wrap = length.min(self.presence.len() - start);
        self.used = self.used.max(sources.len());
        for (ring, offset) in [(start..start + before_wrap, 0), (0..length - before_wrap, before_wrap)] {
            self.presence[ring.clone()].fill(1.0);
            self.sources[sources.len()..self.used].iter_mut().for_each(|unused| unused[ring.clone()].fill([0.0; 2]));
            for (frames, source) in self.sources.iter_mut().zip(sources) {
                let [(left, left_gain), (right, right_gain)] =
                    wiring.feeds.map(|feed| (&source[feed.channel][offset..], feed.gain));
                vectorised!({
                    for ((frame, left), right) in frames[ring.clone()].iter_mut().zip(left).zip(right) {
                        *frame = [left * left_gain, right * right_gain];
                    }
                });
            }
        }
        if !after_silence && self.loose_end != Some(position) {
            for frame in 0..self.fade_frames.min(length) {
                let index = self.index(position + frame as u64);
                self.presence[index] = self.ramp(frame);
            }
        }
        self.loose_end = Some(position + length as u64);
    }

    /// The song has ended or fallen silent where the decoded audio ends.
    pub(super) fn close(&mut self) {
        self.loose_end = None;
    }

    /// Nothing more could be decoded: fades out what was.
    pub(super) fn break_off(&mut self) {
        let Some(end) = self.loose_end.take() else { return };
        for frame in 0..self.fade_frames {
            let index = self.index(end.wrapping_sub(frame as u64 + 1));
            self.presence[index] *= self.ramp(frame);
        }
    }

    /// Moves the frames from `position` into `stems`.
    pub(super) fn take(&mut self, position: u64, stems: &mut Stems) {
        let (start, length) = (self.index(position), stems.length);
        let before_wrap = length.min(self.presence.len() - start);
        for (ring, block) in
            [(start..start + before_wrap, 0..before_wrap), (0..length - before_wrap, before_wrap..length)]
        {
            let presence = &mut self.presence[ring.clone()];
            let whole = presence.iter().fold(true, |whole, &share| whole & (share == 1.0));
            for (out, source) in stems.lanes.iter_mut().zip(&self.sources) {
                let out = &mut out[block.clone()];
                out.copy_from_slice(&source[ring.clone()]);
                if !whole {
                    out.iter_mut().zip(&*presence).for_each(|(frame, share)| *frame = frame.map(|x| x * share));
                }
            }
            stems.presence[block].copy_from_slice(presence);
            presence.fill(0.0);
        }
    }
}
