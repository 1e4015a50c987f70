//! Plays one tape at any speed and pitch: it is stretched by the ratio of the two, and the result is resampled.

use super::controls::{Motion, Shaping};
use super::stretcher::Stretcher;
use super::tape::Tape;
use super::vocoder::{Request, Vocoder};
use crate::dsp::frame::Frame;
use crate::dsp::interpolator::Interpolator;
use crate::stems::layout::Layout;

/// What every voice shares.
pub(super) struct Workshop {
    vocoder: Vocoder,
    interpolator: Interpolator,
}

impl Workshop {
    pub(super) fn new(layout: Layout) -> Self {
        Self { vocoder: Vocoder::new(2 * layout.hop, layout.sample_rate), interpolator: Interpolator::new() }
    }
}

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

    /// How far the tape is known at frame `index` of the block, and the speed nearest to `wanted` that is possible.
    #[inline(always)]
    fn at(self, index: usize, playhead: f64, wanted: f64) -> (i64, f64) {
        match self {
            Self::Ahead(frames) => (playhead as i64 + frames, wanted),
            Self::Live { end, nearest, farthest } => {
                let behind = (end + index as i64 + 1) as f64 - playhead;
                (end + index as i64, wanted.clamp((behind - farthest).clamp(0.0, 1.0), (behind - nearest).max(1.0)))
            }
        }
    }
}

pub(super) struct Voice {
    hop: usize,
    /// The place on the tape of the next frame of output.
    pub(super) playhead: f64,
    /// The factor on frequency, as it glides to the control's.
    pub(super) ratio: f64,
    /// 0 plays the tape as it is, 1 the stretcher.
    wet: f32,
    /// Nothing has been heard of this voice lately, so the controls apply at once, without a glide.
    fresh: bool,
    stretcher: Stretcher,
}

impl Voice {
    pub(super) fn new(layout: Layout) -> Self {
        Self { hop: layout.hop, playhead: 0.0, ratio: 1.0, wet: 0.0, fresh: true, stretcher: Stretcher::new(layout) }
    }

    pub(super) fn jump(&mut self, position: f64) {
        (self.playhead, self.wet, self.fresh) = (position, 0.0, true);
    }

    /// Whether the output is the tape itself.
    pub(super) fn is_plain(&self) -> bool {
        self.wet == 0.0
    }

    /// Moves on without making a sound.
    pub(super) fn skip(&mut self, motion: &Motion, supply: Supply, frames: usize) {
        let playhead =
            (0..frames).fold(self.playhead, |playhead, index| playhead + supply.at(index, playhead, motion.speed()).1);
        self.jump(playhead);
        self.ratio = motion.ratio();
    }

    /// Inlined, so that the renderer's choice of vector instructions reaches the interpolator.
    #[inline(always)]
    pub(super) fn play(
        &mut self,
        tape: &Tape,
        (motion, shaping): (&Motion, &Shaping),
        supply: Supply,
        workshop: &mut Workshop,
        output: &mut [Frame],
    ) {
        let target = motion.ratio();
        let wanted_speed = motion.speed();
        let unshaped = *shaping == Shaping::NEUTRAL;
        // Pitch glides over about 12 ms, and the stretcher fades in and out over 23.
        let (glide, fade) = (4.0 / self.hop as f64, 2.0 / self.hop as f32);
        for index in 0..output.len() {
            let (horizon, speed) = supply.at(index, self.playhead, wanted_speed);
            let fresh = std::mem::take(&mut self.fresh);
            let distance = target - self.ratio;
            self.ratio = if fresh || distance.abs() < 1e-4 { target } else { self.ratio + glide * distance };
            // A fast source that has caught up with a live input is as good as neutral.
            let neutral = wanted_speed >= 1.0 && speed < 1.000_001 && self.ratio == 1.0 && unshaped;
            if neutral && self.wet == 0.0 {
                tape.read(self.playhead.round() as i64, &mut output[index..]);
                self.playhead += (output.len() - index) as f64;
                return;
            }
            if neutral && self.wet == 1.0 {
                // The stretcher does not mind half a frame, and the tape can then be played as it is.
                self.playhead = self.playhead.round();
            }
            let request = Request {
                playhead: self.playhead,
                horizon,
                pace: speed / self.ratio,
                ratio: self.ratio,
                keep_formants: motion.keep_formants,
                shaping,
            };
            if self.wet == 0.0 {
                self.stretcher.start(tape, &request);
            }
            self.wet = if fresh { 1.0 } else { (self.wet + if neutral { -fade } else { fade }).clamp(0.0, 1.0) };
            let fraction = (self.stretcher.cursor - self.stretcher.cursor as i64 as f64) as f32;
            let around = self.stretcher.around_cursor(tape, &request, &mut workshop.vocoder);
            output[index] = around.map_or([0.0; 2], |around| workshop.interpolator.read(around, fraction));
            if self.wet < 1.0 {
                let plain = read_between(tape, self.playhead);
                output[index] =
                    [0, 1].map(|channel| plain[channel] + self.wet * (output[index][channel] - plain[channel]));
            }
            self.playhead += speed;
            self.stretcher.cursor += self.ratio;
        }
    }
}

/// Straight interpolation is good enough for the length of a crossfade.
fn read_between(tape: &Tape, position: f64) -> Frame {
    let mut pair = [[0.0; 2]; 2];
    tape.read(position.floor() as i64, &mut pair);
    [0, 1]
        .map(|channel| pair[0][channel] + (position - position.floor()) as f32 * (pair[1][channel] - pair[0][channel]))
}
