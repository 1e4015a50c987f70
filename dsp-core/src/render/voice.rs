//! Plays one tape at any speed and pitch: it is stretched by the ratio of the two, and the result is resampled.
//!
//! Going from the tape to the stretcher needs no fade, because the first grain is the tape itself. The way back is
//! longer: a crossfade would cancel whatever has been turned, so the grains first bring their phases *home*.

use std::f32::consts::PI;
use std::ops::Range;

use super::controls::{Motion, Shaping};
use super::overlap::Resampler;
use super::stretcher::Stretcher;
use super::tape::Tape;
use super::vocoder::Treatment;
use crate::dsp::frame::Frame;
use crate::stems::layout::Layout;

/// Pitch glides with a time constant of this share of a hop, 12 ms...
const GLIDE_HOPS: f64 = 0.25;
/// ...and never more slowly than at this distance from its goal, so that it arrives.
const LEAST_GLIDE: f64 = 0.01;
/// Phases come home over this many grains. Fewer would bend the pitch of a bass more while they do.
const HOMING_GRAINS: u32 = 10;
/// The grains that are ordered after the first that is home, before the earlier ones have all been played.
const GRAINS_IN_FLIGHT: u32 = 3;
/// The stretcher then differs from the tape by under a frame, and fades out over this share of a hop.
const FADE_HOPS: f32 = 1.0 / 16.0;

/// How much of the tape a voice may use.
#[derive(Clone, Copy)]
pub(super) enum Supply {
    /// The tape is known up to `end` at the first frame, and grows by one with each. The playhead stays between
    /// `nearest` and `farthest` frames behind that.
    Live { end: i64, nearest: f64, farthest: f64 },
    /// The tape is always known this many frames past the playhead.
    Ahead(i64),
}

impl Supply {
    /// This supply, for a lane that may fall `frames` further behind.
    pub(super) fn with_history(self, frames: usize) -> Self {
        match self {
            Self::Live { end, nearest, farthest } => Self::Live { end, nearest, farthest: farthest + frames as f64 },
            ahead @ Self::Ahead(_) => ahead,
        }
    }
}

/// What a voice has to play during one block.
pub(super) struct Part<'a> {
    pub(super) tape: &'a Tape,
    pub(super) is_heard: bool,
    supply: Supply,
    /// The factors on frequency and on time that the controls ask for.
    ratio: f64,
    speed: f64,
    keep_formants: bool,
    shaping: Shaping,
}

impl<'a> Part<'a> {
    pub(super) fn new(tape: &'a Tape, supply: Supply, motion: &Motion, shaping: Shaping, is_heard: bool) -> Self {
        let (ratio, speed, keep_formants) = (motion.ratio(), motion.speed(), motion.keep_formants);
        Self { tape, is_heard, supply, ratio, speed, keep_formants, shaping }
    }

    /// How far the tape is known at frame `index` of the block.
    pub(super) fn horizon(&self, index: usize, playhead: f64) -> i64 {
        match self.supply {
            Supply::Ahead(frames) => playhead as i64 + frames,
            Supply::Live { end, .. } => end + index as i64,
        }
    }

    /// The speed nearest to the wanted one that is possible at frame `index` of the block.
    #[inline(always)]
    fn speed(&self, index: usize, playhead: f64) -> f64 {
        match self.supply {
            Supply::Live { end, nearest, farthest } if self.speed != 1.0 => {
                let behind = (end + index as i64 + 1) as f64 - playhead;
                self.speed.clamp((behind - farthest).clamp(0.0, 1.0), (behind - nearest).max(1.0))
            }
            _ => self.speed,
        }
    }
}

/// How a voice is moving. Voices that have the same, at the same playhead, move alike.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Course {
    /// The factor on frequency now, and the one that it glides to.
    ratio: f64,
    goal: f64,
    /// Frames of tape for each frame of stretched audio.
    pub(super) pace: f64,
    /// Whether the tape could be played as it is.
    pub(super) is_neutral: bool,
}

pub(super) struct Voice {
    hop: usize,
    /// The place on the tape of the next frame of output, and its place in the stretched audio.
    pub(super) playhead: f64,
    pub(super) cursor: f64,
    /// The factor on frequency, as it glides to the control's.
    pub(super) ratio: f64,
    /// When the cursor gets here, the last grain must be made and the next one ordered.
    pub(super) due: i64,
    /// The distance that the cursor goes between those times.
    pub(super) advance: i64,
    /// 0 plays the tape as it is, 1 the stretcher.
    wet: f32,
    /// Nothing has been heard of this voice lately, so the controls apply at once, without a glide.
    pub(super) fresh: bool,
    /// The grains that have been ordered since the controls became neutral.
    homing: u32,
    pub(super) stretcher: Stretcher,
}

impl Voice {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            hop: layout.hop,
            playhead: 0.0,
            cursor: 0.0,
            ratio: 1.0,
            due: 0,
            advance: 0,
            wet: 0.0,
            fresh: true,
            homing: 0,
            stretcher: Stretcher::new(layout),
        }
    }

    pub(super) fn jump(&mut self, position: f64) {
        (self.playhead, self.wet, self.fresh) = (position, 0.0, true);
        self.stretcher.cancel();
    }

    /// Whether the output is the tape itself.
    pub(super) fn is_plain(&self) -> bool {
        self.wet == 0.0
    }

    /// Moves on without making a sound.
    pub(super) fn skip(&mut self, part: &Part<'_>, frames: usize) {
        self.jump((0..frames).fold(self.playhead, |playhead, index| playhead + part.speed(index, playhead)));
        self.ratio = part.ratio;
    }

    /// At frame `index` of the block.
    pub(super) fn course(&self, part: &Part<'_>, index: usize) -> Course {
        let speed = part.speed(index, self.playhead);
        // A fast source that has caught up with a live input is as good as neutral.
        let keeps_time = part.speed >= 1.0 && speed < 1.000_001;
        let is_neutral = keeps_time && self.ratio == 1.0 && part.ratio == 1.0 && part.shaping == Shaping::NEUTRAL;
        Course { ratio: self.ratio, goal: part.ratio, pace: speed / part.ratio, is_neutral }
    }

    /// Takes a block's controls. Returns whether the stretcher has just been started, and needs its first grains.
    pub(super) fn begin(&mut self, part: &Part<'_>) -> bool {
        if self.fresh {
            self.ratio = part.ratio;
        }
        if self.course(part, 0).is_neutral {
            return false;
        }
        self.homing = 0;
        let starts = self.is_plain();
        if starts {
            (self.wet, self.cursor) = (1.0, 0.0);
            self.stretcher.start(self.playhead);
        }
        starts
    }

    /// What is to be done to the next grain.
    pub(super) fn next_treatment(&mut self, part: &Part<'_>, course: &Course) -> Treatment {
        if course.is_neutral {
            // The stretcher does not mind half a frame, and the tape can then be played as it is.
            self.playhead = self.playhead.round();
        }
        self.homing = if course.is_neutral && self.stretcher.pacing.is_on_time() { self.homing + 1 } else { 0 };
        Treatment {
            ratio: part.ratio as f32,
            highest_ratio: part.ratio.max(self.ratio) as f32,
            widest_turn: PI * (1.0 - self.homing as f32 / HOMING_GRAINS as f32).max(0.0),
            keep_formants: part.keep_formants,
            shaping: part.shaping,
        }
    }

    pub(super) fn is_due(&self) -> bool {
        !self.is_plain() && self.cursor >= self.due as f64
    }

    /// This many frames can be played before the voice is due, or more if its pitch is gliding.
    pub(super) fn frames_until_due(&self, part: &Part<'_>) -> usize {
        let frames = (self.due as f64 - self.cursor) / self.ratio.max(part.ratio);
        // Rounding must not carry the count past the frame where the sum of the steps arrives.
        if self.is_plain() { usize::MAX } else { ((frames + 0.999) as usize).max(1) }
    }

    /// Plays some `frames` of the block. Inlined, so that the choice of vector instructions reaches the resampler.
    #[inline(always)]
    pub(super) fn play(
        &mut self,
        part: &Part<'_>,
        mut frames: Range<usize>,
        resampler: &Resampler,
        block: &mut [Frame],
    ) {
        self.fresh = false;
        let is_home = self.homing >= HOMING_GRAINS + GRAINS_IN_FLIGHT;
        while !self.is_plain() && (is_home || self.wet < 1.0) {
            let Some(index) = frames.next() else { return };
            let plain = read_between(part.tape, self.playhead);
            self.play_stretched(part, index..index + 1, resampler, block);
            self.wet = (self.wet + if is_home { -1.0 } else { 1.0 } / (FADE_HOPS * self.hop as f32)).clamp(0.0, 1.0);
            block[index] = [0, 1].map(|channel| plain[channel] + self.wet * (block[index][channel] - plain[channel]));
        }
        if self.is_plain() {
            part.tape.read(self.playhead.round() as i64, &mut block[frames.clone()]);
            self.playhead += frames.len() as f64;
            self.stretcher.cancel();
        } else {
            self.play_stretched(part, frames, resampler, block);
        }
    }

    #[inline(always)]
    fn play_stretched(&mut self, part: &Part<'_>, frames: Range<usize>, resampler: &Resampler, block: &mut [Frame]) {
        let overlap = &self.stretcher.overlap;
        let is_silent = overlap.is_silent_from(self.cursor);
        let glide = 1.0 / (GLIDE_HOPS * self.hop as f64);
        let (mut playhead, mut cursor, mut ratio) = (self.playhead, self.cursor, self.ratio);
        for (frame, index) in block[frames.clone()].iter_mut().zip(frames) {
            if ratio != part.ratio {
                let step = glide * (part.ratio - ratio).abs().max(LEAST_GLIDE);
                ratio = part.ratio.clamp(ratio - step, ratio + step);
            }
            *frame = if is_silent { [0.0; 2] } else { overlap.read(cursor, resampler) };
            playhead += part.speed(index, playhead);
            cursor += ratio;
        }
        (self.playhead, self.cursor, self.ratio) = (playhead, cursor, ratio);
    }
}

/// Straight interpolation is good enough for the length of a crossfade.
fn read_between(tape: &Tape, position: f64) -> Frame {
    let mut pair = [[0.0; 2]; 2];
    tape.read(position.floor() as i64, &mut pair);
    [0, 1]
        .map(|channel| pair[0][channel] + (position - position.floor()) as f32 * (pair[1][channel] - pair[0][channel]))
}
