//! Divides a whole stream into its three layers at once, with the grains that a renderer would use for one of them.

use super::ensemble::{GRAINS_PER_HOP, REACH};
use super::overlap::{MARGIN, Overlap};
use super::pacing::Grain;
use super::stretcher::USUAL_SPAN;
use super::tape::Tape;
use super::vocoder::Divider;
use crate::dsp::frame::Frame;
use crate::stems::layer::Layer;
use crate::stems::layout::Layout;

/// The tape is kept this many hops ahead of the output, and holds twice as many.
const AHEAD_HOPS: usize = 4;

/// Gives each [`Layer`] of some audio, as a [`Renderer`](crate::Renderer) that soloed it would, from one analysis.
///
/// ```
/// let mut splitter = inlay_core::LayerSplitter::new(48_000);
/// let mut layers = [Vec::new(), Vec::new(), Vec::new()];
/// splitter.push(&[[0.5; 2]; 1000], &mut layers);
/// splitter.finish(&mut layers);
/// assert!(layers.iter().all(|layer| layer.len() == 1000));
/// ```
pub struct LayerSplitter {
    hop: usize,
    tape: Tape,
    divider: Divider,
    /// The tonal and the transient layer. The noise is what they leave.
    overlaps: [Overlap; 2],
    /// The next grain.
    grain: Grain,
    /// The frames that have been given out.
    done: i64,
}

impl LayerSplitter {
    /// For audio at this rate, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        let layout = Layout::new(sample_rate);
        let (hop, advance) = (layout.hop, layout.hop as i64 / GRAINS_PER_HOP);
        let reach = (REACH * advance as f64) as i64;
        let first = MARGIN + reach - advance;
        Self {
            hop,
            tape: Tape::new(2 * AHEAD_HOPS * hop, hop),
            divider: Divider::new(layout),
            overlaps: [Overlap::new(hop), Overlap::new(hop)],
            grain: Grain::in_place(first, (USUAL_SPAN * hop as f32) as usize, reach, first),
            done: 0,
        }
    }

    /// Takes more audio, and appends what is ready to `layers`, which are in the order of [`Layer::ALL`].
    pub fn push(&mut self, frames: &[Frame], layers: &mut [Vec<Frame>; 3]) {
        for frames in frames.chunks(self.hop) {
            self.tape.record(frames);
            self.give_out(self.tape.end() - (AHEAD_HOPS * self.hop) as i64, layers);
        }
    }

    /// Appends the rest.
    pub fn finish(mut self, layers: &mut [Vec<Frame>; 3]) {
        self.give_out(self.tape.end(), layers);
    }

    fn give_out(&mut self, end: i64, layers: &mut [Vec<Frame>; 3]) {
        while self.done < end {
            self.overlaps.iter_mut().for_each(|overlap| overlap.prepare(&self.grain, self.done as f64));
            let ready = (self.grain.place - self.grain.reach).max(self.done);
            for position in self.done..ready.min(end) {
                let [tonal, transient] = self.overlaps.each_ref().map(|overlap| overlap.at(position));
                layers[Layer::Tonal as usize].push(tonal);
                layers[Layer::Transient as usize].push(transient);
                layers[Layer::Noise as usize].push([0, 1].map(|channel| -(tonal[channel] + transient[channel])));
            }
            self.add_input(ready.min(end), &mut layers[Layer::Noise as usize]);
            if ready <= end {
                self.add_grain();
            }
        }
    }

    /// Adds the input from the last frame given out up to `end` to the tail of `noise`.
    fn add_input(&mut self, end: i64, noise: &mut [Frame]) {
        let mut input = vec![[0.0; 2]; (end - self.done) as usize];
        self.tape.read(std::mem::replace(&mut self.done, end), &mut input);
        let start = noise.len() - input.len();
        super::mixer::add(&mut noise[start..], &input);
    }

    fn add_grain(&mut self) {
        self.divider.analyse(&self.tape, &self.grain);
        for (layer, overlap) in Layer::ALL.into_iter().zip(&mut self.overlaps) {
            overlap.add(&self.grain, self.divider.synthesise(layer));
        }
        self.grain.advance = self.hop as i64 / GRAINS_PER_HOP;
        self.grain.place += self.grain.advance;
        self.grain.centre = self.grain.place;
    }
}
