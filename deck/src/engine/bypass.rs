//! The bypass: the input, late by the engine's latency, crossfaded with the outputs.

use inlay_core::{BLOCK_FRAMES, Frame};

/// The fade takes this long.
const FADE_SECONDS: f32 = 0.01;

pub(super) struct Bypass {
    /// A ring, one latency long, and the place in it.
    delayed: Vec<Frame>,
    place: usize,
    /// How far the fade moves with each frame.
    step: f32,
    /// From 0 to 1; `None` until the first block sets it without a fade.
    share: Option<f32>,
}

impl Bypass {
    pub(super) fn new(sample_rate: u32, latency: usize) -> Self {
        Self {
            delayed: vec![[0.0; 2]; latency],
            place: 0,
            step: 1.0 / (FADE_SECONDS * sample_rate as f32),
            share: None,
        }
    }

    pub(super) fn reset(&mut self) {
        self.delayed.fill([0.0; 2]);
        self.share = None;
    }

    /// While it is `on`, the first of the `outputs` is the input and the others are silent.
    pub(super) fn apply(&mut self, on: bool, input: &[Frame], outputs: &mut [[Frame; BLOCK_FRAMES]]) {
        let share = self.share.get_or_insert(on.into());
        for (index, frame) in input.iter().enumerate() {
            let finite = frame.map(|x| if x.is_finite() { x } else { 0.0 });
            let dry = std::mem::replace(&mut self.delayed[self.place], finite);
            self.place = if self.place + 1 == self.delayed.len() { 0 } else { self.place + 1 };
            *share = (*share + if on { self.step } else { -self.step }).clamp(0.0, 1.0);
            if *share > 0.0 {
                outputs.iter_mut().for_each(|output| output[index] = output[index].map(|x| x * (1.0 - *share)));
                outputs[0][index] = [0, 1].map(|channel| outputs[0][index][channel] + dry[channel] * *share);
            }
        }
    }
}
