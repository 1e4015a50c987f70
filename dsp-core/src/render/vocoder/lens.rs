//! Takes the spectrum of a tape under a Hann window of any length up to two hops.

use super::View;
use crate::dsp::frame::Frame;
use crate::dsp::reassignment::hann_response;
use crate::dsp::simd::vectorised;
use crate::dsp::spectrum::hann_at;
use crate::dsp::stereo_fft::StereoFft;
use crate::dsp::stft::Bins;
use crate::render::tape::Tape;
use crate::stems::layout::Layout;

/// How frequency is measured in a spectrum.
#[derive(Clone, Copy)]
pub(super) struct Scale<'a> {
    pub(super) bins_per_hertz: f32,
    /// The spectrum's bins in one of the window's.
    pub(super) lobe: f32,
    pub(super) response: &'a Response,
}

/// The spectrum of the Hann window, from a table.
pub(super) struct Response(Vec<f32>);

impl Response {
    /// Further out it counts as zero.
    const BINS: f32 = 8.0;
    const POINTS_PER_BIN: f32 = 256.0;

    pub(super) fn new() -> Self {
        let points = 0..(Self::BINS * Self::POINTS_PER_BIN) as usize;
        Self(points.map(|point| hann_response((point as f32 + 0.5) / Self::POINTS_PER_BIN)).collect())
    }

    /// At `offset` of the window's bins from its peak, relative to the peak.
    pub(super) fn at(&self, offset: f32) -> f32 {
        self.0.get((offset.abs() * Self::POINTS_PER_BIN) as usize).copied().unwrap_or(0.0)
    }
}

pub(super) struct Lens {
    sample_rate: u32,
    pub(super) fft: StereoFft,
    /// The window that was last used.
    window: Vec<f32>,
    frames: Vec<Frame>,
    response: Response,
}

impl Lens {
    pub(super) fn new(Layout { sample_rate, hop }: Layout) -> Self {
        let size = 2 * hop;
        Self {
            sample_rate,
            fft: StereoFft::new(size),
            window: Vec::with_capacity(size),
            frames: vec![[0.0; 2]; size],
            response: Response::new(),
        }
    }

    /// The length of the FFT.
    pub(super) fn size(&self) -> usize {
        self.frames.len()
    }

    pub(super) fn scale(&self, span: usize) -> Scale<'_> {
        Scale {
            bins_per_hertz: self.size() as f32 / self.sample_rate as f32,
            lobe: self.size() as f32 / span as f32,
            response: &self.response,
        }
    }

    pub(super) fn analyse(&mut self, tape: &Tape, View { centre, span }: View, bins: &mut Bins) {
        if self.window.len() != span {
            self.window.resize(span, 0.0);
            vectorised!({
                let step = 2.0 / span as f32;
                self.window
                    .iter_mut()
                    .zip(0..i32::MAX)
                    .for_each(|(weight, n)| *weight = hann_at(n as f32 * step - 1.0));
            });
        }
        let frames = tape.view(centre - span as i64 / 2, &mut self.frames[..span]);
        self.fft.analyse(frames, &self.window, bins);
    }
}

/// The power of both channels together, by bin.
pub(super) fn measure_power([left, right]: &Bins, power: &mut [f32]) {
    vectorised!({
        for (power, (left, right)) in power.iter_mut().zip(left.iter().zip(right)) {
            *power = left.norm_sqr() + right.norm_sqr();
        }
    });
}
