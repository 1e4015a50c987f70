//! The tonal layer: the significant coefficients of a long MDCT (*Hybrid representations*, section 3.1).
//!
//! The paper sends a run-length map of the significant coefficients. Here each is entropy coded by what its
//! neighbours in frequency and in the last two frames were, which follows a partial through time for less.

use crate::dsp::hearing::{band_of, threshold_in_quiet};
use crate::dsp::mdct::Mdct;
use crate::format::entropy::integers::{self, Grid, Series};
use crate::format::entropy::range::Coder;
use crate::models::{Coded, Extent, samples_from};

/// Thresholds are set for this many stretches of the spectrum, each five auditory bands wide.
const REGIONS: usize = 9;
const LARGEST: i32 = 1 << 15;
/// The power of the threshold of hearing that steps follow. The paper's 1 costs too much treble at low rates.
const HEARING_WEIGHT: f32 = 0.2;
/// The share of a region's coefficients that lie under its critical value.
const QUANTILE: f32 = 0.95;
/// Under a half, so that doubtful cells round towards zero.
const ROUNDING: f32 = 0.45;
/// How much of loudness's compression the thresholds follow.
const FOLLOWING: f32 = 0.7;
/// A coefficient with no neighbours is dropped below this many steps: it would only twitter.
const LONE_STEPS: f32 = 1.4;

/// One window: the step of each region in half octaves, and the coefficients up to the last that is not zero.
#[derive(Clone, Default)]
struct Window {
    steps: [i32; REGIONS],
    cells: Vec<i32>,
}

#[derive(Clone, Default)]
pub(super) struct Tonal {
    frames: Vec<Window>,
}

/// The MDCT of a signal, with what the steps are worked out from.
pub(super) struct Analysis {
    bins: Vec<(usize, f32)>,
    pub(super) frames: Vec<Vec<f32>>,
    /// For each frame and region: the logarithm of the weighted coefficients' critical value (equation 15).
    critical: Vec<[f32; REGIONS]>,
}

/// Each bin's region, and its step relative to the region's: the threshold of hearing's weight (equation 20).
fn bins(extent: Extent, hop: usize) -> Vec<(usize, f32)> {
    let bin = |hertz: f32| {
        (
            (band_of(hertz) / 10).min(REGIONS - 1),
            10f32.powf(HEARING_WEIGHT * threshold_in_quiet(hertz).min(40.0) / 20.0),
        )
    };
    (0..hop).map(|k| bin((k as f32 + 0.5) * extent.rate() / (2 * hop) as f32)).collect()
}

fn step_of(halves: i32) -> f32 {
    (halves as f32 / 2.0 - 24.0).exp2()
}

impl Analysis {
    pub(super) fn new(signal: &[f32], extent: Extent) -> Self {
        let hop = extent.hop();
        let (mut mdct, bins) = (Mdct::new(hop), bins(extent, hop));
        let transform = |frame: usize| {
            let (samples, mut coefficients): (Vec<f32>, _) =
                (samples_from(signal, (frame as isize - 1) * hop as isize).take(2 * hop).collect(), vec![0.0; hop]);
            mdct.forward(&samples[..hop], &samples[hop..], &mut coefficients);
            coefficients
        };
        let frames: Vec<Vec<f32>> = (0..=extent.frames.div_ceil(hop)).map(transform).collect();
        // The paper's large time frame: this frame and the next, so that a decay's threshold falls with it.
        let critical = |frame: usize| {
            let mut sizes: [Vec<f32>; REGIONS] = Default::default();
            for coefficients in frames.iter().skip(frame).take(2) {
                coefficients.iter().zip(&bins).for_each(|(x, &(region, weight))| sizes[region].push(x.abs() / weight));
            }
            sizes.map(|mut sizes| {
                let rank = (sizes.len() as f32 * QUANTILE) as usize;
                if rank < sizes.len() {
                    (*sizes.select_nth_unstable_by(rank, f32::total_cmp).1 + 1e-7).log2()
                } else {
                    -23.0
                }
            })
        };
        Self { critical: (0..frames.len()).map(critical).collect(), bins, frames }
    }

    /// The threshold follows the critical value part of the way, as loudness follows power.
    pub(super) fn quantise(&self, coarseness: f32, exponent: f32) -> Tonal {
        let (mut steps, follow) = ([0; REGIONS], (1.0 - exponent) * FOLLOWING);
        let frame = |(coefficients, critical): (&Vec<f32>, &[f32; REGIONS])| {
            for (step, critical) in steps.iter_mut().zip(critical) {
                let wanted = (2.0 * (coarseness + follow * (critical + 7.0) + 17.0)).clamp(0.0, 70.0);
                if (wanted - *step as f32).abs() > 0.8 {
                    *step = wanted.round() as i32;
                }
            }
            let sizes = steps.map(step_of);
            let cell = |(x, &(region, weight)): (&f32, &(usize, f32))| {
                (x.abs() / (sizes[region] * weight) + ROUNDING).min(LARGEST as f32).copysign(*x) as i32
            };
            let mut cells: Vec<i32> = coefficients.iter().zip(&self.bins).map(cell).collect();
            // A lone smallest value costs much to place and is no partial.
            for k in 0..cells.len() {
                if cells[k].abs() == 1
                    && cells[k.saturating_sub(6)..(k + 7).min(cells.len())].iter().filter(|&&cell| cell != 0).count()
                        == 1
                    && coefficients[k].abs() < LONE_STEPS * sizes[self.bins[k].0] * self.bins[k].1
                {
                    cells[k] = 0;
                }
            }
            cells.truncate(cells.iter().rposition(|&cell| cell != 0).map_or(0, |last| last + 1).next_multiple_of(16));
            Window { steps, cells }
        };
        Tonal { frames: self.frames.iter().zip(&self.critical).map(frame).collect() }
    }
}

impl Tonal {
    /// Each frame's coefficients, all of them.
    pub(super) fn coefficients(&self, extent: Extent) -> impl Iterator<Item = Vec<f32>> {
        let bins = bins(extent, extent.hop());
        self.frames.iter().map(move |frame| {
            let cells = frame.cells.iter().copied().chain(std::iter::repeat(0));
            let sizes = frame.steps.map(step_of);
            bins.iter().zip(cells).map(|(&(region, weight), cell)| cell as f32 * sizes[region] * weight).collect()
        })
    }

    pub(super) fn synthesise(&self, extent: Extent) -> Vec<f32> {
        let hop = extent.hop();
        let mut mdct = Mdct::new(hop);
        let mut overlap = vec![0.0; hop / 2];
        let mut signal = vec![0.0; extent.frames.next_multiple_of(hop) + hop];
        for (finished, mut coefficients) in signal.chunks_mut(hop).zip(self.coefficients(extent)) {
            mdct.inverse(&mut coefficients, &mut overlap, finished);
        }
        signal[hop..][..extent.frames].to_vec()
    }
}

impl Coded for Tonal {
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        let hop = extent.hop();
        let present = coder.flag(!self.frames.is_empty());
        self.frames.resize(if present { extent.frames.div_ceil(hop) + 1 } else { 0 }, Window::default());
        let [mut tops, mut steps] = [8.0, 4.0].map(Series::new);
        // What each coefficient was lately, in sixteenths of a step, with a margin of one at either end.
        let mut recent = vec![0u32; hop + 2];
        let mut last = Window { steps: [30; REGIONS], cells: Vec::new() };
        for frame in &mut self.frames {
            let top = tops.near(coder, last.cells.len() as i32 / 16, frame.cells.len() as i32 / 16);
            frame.cells.resize(usize::try_from(top).ok().filter(|&top| top <= hop / 16)? * 16, 0);
            for region in 0..REGIONS {
                frame.steps[region] = if top == 0 {
                    last.steps[region]
                } else {
                    steps.near(coder, last.steps[region], frame.steps[region]).clamp(0, 70)
                };
            }
            let (mut below, mut before, mut slow) = ([0, 0], 0, 0);
            for (k, cell) in frame.cells.iter_mut().enumerate() {
                let spread = 40
                    + 70 * below[0]
                    + 35 * below[1]
                    + 6 * recent[k + 1]
                    + 2 * (before + recent[k + 2])
                    + 4 * slow / 16;
                *cell = integers::signed(coder, Grid::Whole, spread, *cell).clamp(-LARGEST, LARGEST);
                below = [cell.unsigned_abs(), below[0]];
                before = recent[k + 1];
                slow = (15 * slow + 256 * cell.unsigned_abs().min(3)) / 16;
                recent[k + 1] = (recent[k + 1] + 16 * cell.unsigned_abs()) / 2;
            }
            recent[frame.cells.len() + 1..].iter_mut().for_each(|recent| *recent /= 2);
            last.clone_from(frame);
        }
        Some(())
    }
}
