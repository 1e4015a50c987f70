//! Finds the frequencies of the steady partials in the bass, with windows far longer than a grain's.
//!
//! The windows reach as far ahead as the tape is known, and make up their length from the past. They only say *which*
//! frequencies there are, so their length smears nothing.

use arrayvec::ArrayVec;
use rustfft::num_complex::Complex32;

use super::lens::{Response, measure_power};
use crate::dsp::frame::Frame;
use crate::dsp::simd::{fold, weigh};
use crate::dsp::spectrum::hann;
use crate::dsp::stereo_fft::{StereoFft, sign};
use crate::dsp::stft::{Bins, bins};
use crate::render::pacing::Grain;
use crate::render::tape::Tape;
use crate::stems::layout::Layout;

pub(super) const MOST_STEADY: usize = 32;
/// The windows, in hops: 740, 370 and 190 ms. The shorter ones find notes that do not last for the longer.
const WINDOW_HOPS: [usize; 3] = [16, 8, 4];
/// The tape is thinned to this many points a hop...
const POINTS_PER_HOP: usize = 256;
/// ...and searched up to this share of their rate: 1.4 kHz. Above that, a grain's own window tells semitones apart.
const TOP: f32 = 0.25;
/// The search is repeated after this many hops of grains.
const HOPS_BETWEEN: i64 = 1;
/// A peak is steady when a constant sinusoid explains this share of it.
const LEAST_EXPLAINED: f32 = 0.95;
/// Peaks with less than this share of the strongest one's power are left out. The window's side lobes lie below it.
const FAINTEST: f32 = 1e-3;
/// A peak has this many times the power of a quarter of the bins within some distance. Noise has no such peaks.
const PROMINENCE: f32 = 300.0;
const SURROUNDING_BINS: usize = 10;
/// A peak this many of its window's bins from a known partial is that partial, or a blur of it with others.
const SAME_BINS: f32 = 2.0;

/// A steady partial.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) hertz: f32,
    /// The root of the sum of the squares of its amplitudes in the two channels.
    pub(super) amplitude: f32,
}

/// One lane's steady partials.
pub(super) struct Steady {
    /// By rising frequency.
    pub(super) lines: ArrayVec<Line, MOST_STEADY>,
    /// Frames of stretched audio until the next search.
    wait: i64,
    /// The thinned tape under the longest window, and the position of its first point once it has been filled.
    points: Vec<Frame>,
    start: Option<i64>,
}

impl Steady {
    pub(super) fn new() -> Self {
        Self { lines: ArrayVec::new(), wait: 0, points: vec![[0.0; 2]; WINDOW_HOPS[0] * POINTS_PER_HOP], start: None }
    }

    pub(super) fn reset(&mut self) {
        self.lines.clear();
        (self.wait, self.start) = (0, None);
    }

    /// Searches anew around `grain`, if it is time to.
    pub(super) fn update(&mut self, tape: &Tape, grain: &Grain, finder: &mut Finder) {
        self.wait -= grain.advance;
        if self.wait <= 0 {
            self.wait = HOPS_BETWEEN * finder.layout.hop as i64;
            let (centre, step) = (grain.centre + self.wait / 2, finder.step() as i64);
            let length = self.points.len() as i64 * step;
            let start = self.slide(tape, (centre - length / 2).min(grain.horizon - step - length), finder);
            finder.find(&self.points, ((centre - start) / step).max(0) as usize, &mut self.lines);
        }
    }

    /// Moves the points on by whole steps, to start near `wanted`. Returns where they start.
    fn slide(&mut self, tape: &Tape, wanted: i64, finder: &mut Finder) -> i64 {
        let (step, count) = (finder.step(), self.points.len());
        let steps = self.start.map_or(count as i64, |start| ((wanted - start) / step as i64).max(0));
        let start = self.start.map_or(wanted, |start| start + steps * step as i64);
        let kept = count.saturating_sub(steps as usize);
        self.points.copy_within(count - kept.., 0);
        let positions = (start + (kept * step) as i64..).step_by(finder.layout.hop);
        for (points, position) in self.points[kept..].chunks_mut(POINTS_PER_HOP).zip(positions) {
            thin(tape.view(position, &mut finder.frames[..(points.len() + 1) * step]), step, points);
        }
        *self.start.insert(start)
    }
}

/// One window, and the spectrum under it.
struct Look {
    window: Vec<f32>,
    fft: StereoFft,
    bins: Bins,
    power: Vec<f32>,
}

/// Work space that every lane shares.
pub(super) struct Finder {
    layout: Layout,
    frames: Vec<Frame>,
    looks: [Look; WINDOW_HOPS.len()],
    response: Response,
}

impl Finder {
    pub(super) fn new(layout: Layout) -> Self {
        let look = |hops: usize| {
            let size = hops * POINTS_PER_HOP;
            let power = vec![0.0; (TOP * size as f32) as usize];
            Look { window: hann(size), fft: StereoFft::new(size), bins: bins(size), power }
        };
        Self {
            layout,
            frames: vec![[0.0; 2]; layout.hop + layout.hop / POINTS_PER_HOP],
            looks: WINDOW_HOPS.map(look),
            response: Response::new(),
        }
    }

    /// The frames between two points.
    fn step(&self) -> usize {
        self.layout.hop / POINTS_PER_HOP
    }

    /// Finds the partials around one of some `points`.
    fn find(&mut self, points: &[Frame], centre: usize, lines: &mut ArrayVec<Line, MOST_STEADY>) {
        let step = self.step();
        lines.clear();
        for look in &mut self.looks {
            let size = look.window.len();
            let first = centre.saturating_sub(size / 2).min(points.len() - size);
            look.fft.analyse(&points[first..first + size], &look.window, &mut look.bins);
            measure_power(&look.bins, &mut look.power);
            look.add_lines(self.layout.sample_rate as f32 / (size * step) as f32, &self.response, lines);
        }
        lines.sort_unstable_by(|a, b| a.hertz.total_cmp(&b.hertz));
    }
}

/// Makes a point of every `step` frames, under a triangle of two steps. What that lets alias fails the fit later.
fn thin(frames: &[Frame], step: usize, points: &mut [Frame]) {
    const MOST_STEP: usize = crate::stems::layout::MAX_HOP / POINTS_PER_HOP;
    let mut triangle = [[0.0; 2]; 2 * MOST_STEP];
    for (n, weight) in triangle[..2 * step].iter_mut().enumerate() {
        *weight = [(n as f32 + 0.5).min((2 * step - n) as f32 - 0.5) / (step * step) as f32; 2];
    }
    let triangle = &triangle[..2 * step];
    points
        .iter_mut()
        .zip(frames.windows(2 * step).step_by(step))
        .for_each(|(point, near)| *point = fold(weigh(near, triangle)));
}

impl Look {
    fn is_prominent(&self, bin: usize) -> bool {
        let around =
            &self.power[bin.saturating_sub(SURROUNDING_BINS)..self.power.len().min(bin + SURROUNDING_BINS + 1)];
        4 * around.iter().filter(|&&power| PROMINENCE * power < self.power[bin]).count() >= around.len()
    }

    /// Adds the steady peaks that `lines` lacks, the lowest first.
    fn add_lines(&self, hertz_per_bin: f32, response: &Response, lines: &mut ArrayVec<Line, MOST_STEADY>) {
        let known = lines.len();
        let faintest = FAINTEST * self.power.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        for (powers @ &[below, at, above], bin) in self.power.array_windows().zip(1..).skip(2) {
            if !((at > faintest) & (at > below) & (at >= above)) || lines.is_full() || !self.is_prominent(bin) {
                continue;
            }
            // Exact for a constant sinusoid under a Hann window.
            let offset = 2.0 * (above.sqrt() - below.sqrt()) / (below.sqrt() + 2.0 * at.sqrt() + above.sqrt());
            let hertz = (bin as f32 + offset) * hertz_per_bin;
            let shape = [bin - 1, bin, bin + 1].map(|near| sign(near) * response.at(near as f32 - bin as f32 - offset));
            let shape_power: f32 = shape.iter().map(|value| value * value).sum();
            let along =
                |bins: &Vec<Complex32>| bins[bin - 1..].iter().zip(shape).map(|(a, b)| a * b).sum::<Complex32>();
            let explained = self.bins.iter().map(|bins| along(bins).norm_sqr()).sum::<f32>() / shape_power;
            let is_known = lines[..known].iter().any(|line| (line.hertz - hertz).abs() < SAME_BINS * hertz_per_bin);
            if explained > LEAST_EXPLAINED * powers.iter().sum::<f32>() && !is_known {
                lines
                    .push(Line { hertz, amplitude: (explained / shape_power).sqrt() * 4.0 / self.window.len() as f32 });
            }
        }
    }
}
