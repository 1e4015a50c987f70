//! A window that slides over a stream at any rate, and its spectrum.

use crate::dsp::frame::Frame;
use crate::dsp::spectrum::{Spectrum, hann};

/// Cuts a stream into windows that are centred on evenly spaced instants, the first of them at frame 0.
pub(super) struct Slider {
    /// In frames, and as a rule not whole.
    hop: f64,
    length: usize,
    frames: Vec<Frame>,
    /// Frames that have left `frames`, and windows that have been handed out.
    dropped: u64,
    count: u64,
}

impl Slider {
    pub(super) fn new(sample_rate: u32, per_second: usize, length: usize) -> Self {
        let hop = f64::from(sample_rate) / per_second as f64;
        Self { hop, length, frames: vec![[0.0; 2]; length / 2], dropped: 0, count: 0 }
    }

    /// Takes more audio, or with `None` its end.
    pub(super) fn push(&mut self, frames: Option<&[Frame]>) {
        let spent = self.next_start().min(self.frames.len());
        if spent > self.frames.len() / 2 {
            self.frames.drain(..spent);
            self.dropped += spent as u64;
        }
        match frames {
            Some(frames) => self.frames.extend(frames),
            None => self.frames.resize(self.frames.len() + self.length / 2, [0.0; 2]),
        }
    }

    fn next_start(&self) -> usize {
        ((self.count as f64 * self.hop).round() as u64 - self.dropped) as usize
    }

    pub(super) fn next(&mut self) -> Option<&[Frame]> {
        let start = self.next_start();
        let window = self.frames.get(start..start + self.length)?;
        self.count += 1;
        Some(window)
    }
}

/// Amplitudes by frequency under a Hann window. The channels add in power, so that opposite polarities do not cancel.
pub(super) struct Amplitudes {
    window: Vec<f32>,
    spectrum: Spectrum,
    pub(super) bin_hertz: f32,
    /// A full-scale sinusoid has 1.
    pub(super) bins: Vec<f32>,
}

impl Amplitudes {
    /// The window is padded to at least `padding` times its length, and the bins end at `top_hertz`.
    pub(super) fn new(sample_rate: u32, seconds: f32, padding: f32, top_hertz: f32) -> Self {
        let length = ((seconds * sample_rate as f32).round() as usize).max(4);
        let least = (length as f32 * padding) as usize;
        let size = least.next_power_of_two().min(3 * least.div_ceil(3).next_power_of_two());
        let bin_hertz = sample_rate as f32 / size as f32;
        Self {
            window: hann(length).iter().map(|weight| weight * 4.0 / length as f32).collect(),
            spectrum: Spectrum::new(size),
            bin_hertz,
            bins: vec![0.0; ((top_hertz / bin_hertz) as usize + 3).min(size / 2 + 1)],
        }
    }

    pub(super) fn length(&self) -> usize {
        self.window.len()
    }

    /// Analyses the middle of `frames`.
    pub(super) fn analyse(&mut self, frames: &[Frame]) {
        let frames = &frames[frames.len() / 2 - self.length() / 2..][..self.length()];
        self.bins.fill(0.0);
        if frames.iter().all(|frame| *frame == [0.0; 2]) {
            return;
        }
        let channels = if frames.iter().all(|frame| frame[0] == frame[1]) { 1 } else { 2 };
        for channel in 0..channels {
            let windowed = frames.iter().zip(&self.window).map(|(frame, weight)| frame[channel] * weight);
            self.bins.iter_mut().zip(self.spectrum.analyse(windowed)).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        // A float file may hold anything, and its square may overflow.
        self.bins.iter_mut().for_each(|bin| *bin = (*bin / channels as f32).sqrt().min(1e9));
    }
}
