//! A part of a file that repeats: where an endless playhead is in it, and the seam between its end and its start.

use std::ops::Range;

use inlay_core::Frame;

/// The seam is this many frames long. Longer is smoother on bass, and blurs the end of the loop.
const SEAM_FRAMES: i64 = 256;

/// In frames of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Loop {
    start: i64,
    end: i64,
    file_rate: u32,
}

impl Loop {
    pub(crate) fn new(seconds: Range<f64>, file_rate: u32) -> Option<Self> {
        let [start, end] = [seconds.start, seconds.end].map(|seconds| (seconds * f64::from(file_rate)) as i64);
        (start < end).then_some(Self { start, end, file_rate })
    }

    /// The frame that plays at `frame`, which counts on as if nothing repeated.
    pub(crate) fn fold(&self, frame: i64) -> i64 {
        if frame < self.end { frame } else { self.start + (frame - self.end) % (self.end - self.start) }
    }

    pub(crate) fn fold_seconds(&self, seconds: f64) -> f64 {
        let rate = f64::from(self.file_rate);
        self.fold((seconds * rate) as i64) as f64 / rate
    }

    pub(crate) fn is_behind(&self, seconds: f64) -> bool {
        seconds * f64::from(self.file_rate) >= self.end as f64
    }

    /// The last frames, which fade into the [lead-in](Self::lead_in).
    pub(crate) fn seam(&self) -> Range<i64> {
        self.start.max(self.end - SEAM_FRAMES)..self.end
    }

    /// As many frames from just before the start, so that the start follows the seam as it follows them.
    pub(crate) fn lead_in(&self) -> Range<i64> {
        self.start - (self.end - self.seam().start)..self.start
    }
}

/// How alike two stretches of sound are, from 0 to 1.
pub(crate) fn likeness(first: &[Frame], second: &[Frame]) -> f32 {
    let dot =
        |a: &[Frame], b: &[Frame]| -> f32 { a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| a * b).sum() };
    let scale = (dot(first, first) * dot(second, second)).sqrt();
    if scale.is_normal() { (dot(first, second) / scale).clamp(0.0, 1.0) } else { 1.0 }
}

/// Fades from `ending` into `lead_in` at a steady power. Sounds that are alike add in amplitude and others in power,
/// so the fade depends on their [`likeness`].
pub(crate) fn crossfade(ending: &mut [Frame], lead_in: &[Frame], likeness: f32) {
    let steps = ending.len() as f32 + 1.0;
    for (step, (frame, coming)) in ending.iter_mut().zip(lead_in).enumerate() {
        let rising = (step as f32 + 1.0) / steps;
        let falling = 1.0 - rising;
        let size = (rising * rising + falling * falling + 2.0 * likeness * rising * falling).sqrt();
        *frame = [0, 1].map(|channel| (falling * frame[channel] + rising * coming[channel]) / size);
    }
}
