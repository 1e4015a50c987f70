//! Has the sources of a live input start afresh whenever the host starts, stops or jumps.
//!
//! The audio from after the turn reaches the output one latency later. Just before that, whatever has been slowed or
//! shifted fades out.

use arrayvec::ArrayVec;
use inlay_core::Renderer;

/// Turns past this many in one latency are ignored.
const MOST_PENDING: usize = 32;

#[derive(Default)]
pub(super) struct Takes {
    /// When each coming take starts, by the engine's clock.
    starts: ArrayVec<u64, MOST_PENDING>,
    /// Whether the take before the first of them is fading.
    fading: bool,
}

impl Takes {
    pub(super) fn start_at(&mut self, clock: u64) {
        let _ = self.starts.try_push(clock);
    }

    /// Does what is due at `clock`. Returns the frames until more is.
    pub(super) fn run(&mut self, clock: u64, renderer: &mut Renderer) -> usize {
        while let Some(&start) = self.starts.first() {
            let due = if self.fading { start } else { start.saturating_sub(renderer.fade_frames() as u64) };
            if due > clock {
                return (due - clock) as usize;
            }
            if self.fading {
                renderer.start_take();
                self.starts.remove(0);
            } else {
                renderer.end_take();
            }
            self.fading = !self.fading;
        }
        usize::MAX
    }
}
