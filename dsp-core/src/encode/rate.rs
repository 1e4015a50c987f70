//! Rate control: how coarsely each window is coded, so that it fills what the mix can hide around it.
//!
//! The mark is error in the stems as much as quantisation is, so one *coarseness* sets both. A higher coarseness needs fewer
//! bits and, up to the masking threshold, hides more. Each window gets the lowest coarseness at which it and every run of
//! the windows after it would fit, which keeps the coarseness as even as the reservoir allows.

use std::collections::VecDeque;

use super::carrier::Carrier;
use super::window::{Window, WindowCoder};
use crate::dsp::integer_mdct::BLOCK;
use crate::dsp::search::lowest_where;
use crate::format::mark::masking::{Wanted, rung_of_noise};
use crate::format::mark::steps::BAND_EDGES;
use crate::format::waveform::eighths;

/// Costs are worked out at points this far apart (3 dB), and interpolated.
const GRID: f32 = 8.0;
/// At this point of the grid no source has anything to send.
const GRID_TOP: usize = 76;

/// What a window needs and its packet offers at one coarseness, in bits.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub(super) demand: f32,
    pub(super) supply: f32,
    pub(super) wanted: Wanted,
}

/// A window waiting for its coarseness.
pub(super) struct Waiting {
    pub(super) window: Window,
    /// `None` if the window's own packet is silent or past the end.
    pub(super) carrier: Option<Carrier>,
    /// Bits of the packet that are not for waveform data.
    pub(super) overhead: f32,
    costs: Vec<Option<Cost>>,
}

impl Waiting {
    pub(super) fn new(window: Window, carrier: Option<Carrier>, overhead: f32) -> Self {
        Self { window, carrier, overhead, costs: vec![None; GRID_TOP + 2] }
    }
}

/// Those of the next `windows` that end a run of packets: the first if it has no packet, and the one after that if it
/// has none either.
pub(super) fn end_of_run<'a>(windows: impl Iterator<Item = &'a mut Waiting>) -> impl Iterator<Item = &'a mut Waiting> {
    windows.take(2).take_while(|waiting| waiting.carrier.is_none())
}

pub(super) struct RateControl {
    hop: usize,
    /// Lattice steps from zero to full scale.
    full_scale: f32,
    /// Finer steps than this coarseness's would be lost under the rounding of the samples.
    lowest: usize,
    /// Bits really taken for each bit estimated, lately.
    calibration: f32,
    last: usize,
}

impl RateControl {
    pub(super) fn new(hop: usize, full_scale: f32) -> Self {
        let lowest = (eighths(f64::from(full_scale).powi(-2)) / GRID) as usize;
        Self { hop, full_scale, lowest, calibration: 1.0, last: lowest + 8 }
    }

    fn cost_on_grid(&self, coder: &mut WindowCoder, waiting: &mut Waiting, point: usize) -> Cost {
        *waiting.costs[point].get_or_insert_with(|| {
            let demand = coder.estimate_bits(&waiting.window, point as f32 * GRID);
            let coefficient = |edge: usize| BAND_EDGES[edge] * self.hop / BLOCK;
            let noise = |band: usize| {
                self.full_scale.powi(2) * coder.wanted_mark(&waiting.window, coefficient(band)..coefficient(band + 1))
            };
            let rungs = std::array::from_fn(|band| rung_of_noise(noise(band)));
            let wanted = Wanted { rungs, growth: coder.growth(point as f32 * GRID) };
            let supply = waiting.carrier.as_ref().map_or(0.0, |carrier| carrier.bits(&wanted));
            Cost { demand, supply, wanted }
        })
    }

    pub(super) fn cost(&self, coder: &mut WindowCoder, waiting: &mut Waiting, coarseness: f32) -> Cost {
        let place = (coarseness / GRID).min(GRID_TOP as f32);
        let below = self.cost_on_grid(coder, waiting, place as usize);
        let above = if place.fract() > 0.0 { self.cost_on_grid(coder, waiting, place as usize + 1) } else { below };
        let blend = |below: f32, above: f32| below + (above - below) * place.fract();
        Cost {
            demand: blend(below.demand, above.demand) * self.calibration,
            supply: (blend(below.supply, above.supply) - waiting.overhead).max(0.0),
            wanted: Wanted {
                rungs: std::array::from_fn(|band| blend(below.wanted.rungs[band], above.wanted.rungs[band])),
                growth: blend(below.wanted.growth, above.wanted.growth),
            },
        }
    }

    /// The lowest coarseness at which the first of `queue` and each run of those after it fit, given `saved` bits.
    pub(super) fn coarseness(&mut self, coder: &mut WindowCoder, queue: &mut VecDeque<Waiting>, saved: f32) -> f32 {
        let coarseness = self.search(|coarseness| {
            let mut balance = saved;
            let run = queue.iter().position(|waiting| waiting.carrier.is_none()).unwrap_or(queue.len());
            let tail = end_of_run(queue.iter_mut().skip(run)).count();
            queue.iter_mut().take(run + tail).all(|waiting| {
                let cost = self.cost(coder, waiting, coarseness);
                balance += cost.supply - cost.demand;
                balance >= 0.0
            })
        });
        self.last = (coarseness / GRID) as usize;
        coarseness
    }

    /// The lowest coarseness at which a window takes no more than `bits`.
    pub(super) fn coarseness_within(&self, coder: &mut WindowCoder, waiting: &mut Waiting, bits: f32) -> f32 {
        self.search(|coarseness| self.cost(coder, waiting, coarseness).demand <= bits)
    }

    /// Learns from a window that was expected to take `expected` bits.
    pub(super) fn observe(&mut self, expected: f32, taken: f32) {
        const SETTLING_BITS: f32 = 30_000.0;
        self.calibration *= (taken + SETTLING_BITS) / (expected + SETTLING_BITS);
        self.calibration = self.calibration.clamp(0.5, 1.5);
    }

    /// Walks along the grid from the last answer, so that few costs have to be worked out, then bisects.
    fn search(&self, mut fits: impl FnMut(f32) -> bool) -> f32 {
        let mut point = self.last;
        while point < GRID_TOP && !fits(point as f32 * GRID) {
            point += 1;
        }
        while point > self.lowest && fits((point - 1) as f32 * GRID) {
            point -= 1;
        }
        lowest_where(point.saturating_sub(1).max(self.lowest) as f32 * GRID, point as f32 * GRID, 0.3, fits)
    }
}
