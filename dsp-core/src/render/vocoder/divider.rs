//! Makes the grains of each layer from one analysis, with nothing turned.

use rustfft::num_complex::Complex32;

use super::View;
use super::lens::{Lens, measure_power};
use super::shaper::{Bench, Shaper};
use crate::dsp::stft::{Bins, bins};
use crate::render::pacing::Grain;
use crate::render::tape::Tape;
use crate::stems::layer::Layer;
use crate::stems::layout::Layout;

pub(in crate::render) struct Divider {
    lens: Lens,
    shaper: Shaper,
    bench: Bench,
    spectrum: Bins,
    power: Vec<f32>,
}

impl Divider {
    pub(in crate::render) fn new(layout: Layout) -> Self {
        let (size, count) = (2 * layout.hop, layout.hop + 1);
        let (lens, shaper, bench) = (Lens::new(layout), Shaper::new(count), Bench::new(size));
        Self { lens, shaper, bench, spectrum: bins(size), power: vec![0.0; count] }
    }

    pub(in crate::render) fn analyse(&mut self, tape: &Tape, grain: &Grain) {
        self.lens.analyse(tape, View { centre: grain.centre, span: grain.span }, &mut self.spectrum);
        measure_power(&self.spectrum, &mut self.power);
        self.shaper.find_shares(tape, grain, &self.power, &mut self.lens, &mut self.bench);
    }

    /// One layer of the grain that was analysed, as the inverse FFT leaves it.
    pub(in crate::render) fn synthesise(&mut self, layer: Layer) -> &[Complex32] {
        self.lens.fft.synthesise(self.bench.share_of(&self.spectrum, layer), self.power.len())
    }
}
