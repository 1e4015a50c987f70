//! Four very low rate coders, each of which describes a sound by what it is made of.
//!
//! They share one interface and one kind of file. Nothing else in the crate depends on them.

mod breakpoints;
mod file;
mod hybrid;
mod noise;
mod objects;
mod sines;
mod string;

pub use self::file::{Clip, MOST_MODEL_FRAMES, ModelFile, ModelKind, decode_model, encode_model};
use crate::dsp::search::lowest_where;
use crate::format::entropy::range::{Coder, Writer};
use crate::render::controls::Motion;
use crate::stems::layout::Layout;

/// The length and rate of one channel of audio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub(crate) sample_rate: u32,
    pub(crate) frames: usize,
}

impl Extent {
    fn rate(self) -> f32 {
        self.sample_rate as f32
    }

    /// About 46 ms.
    fn hop(self) -> usize {
        Layout::new(self.sample_rate).hop
    }

    /// The length once `motion` has stretched it.
    fn stretched(self, motion: &Motion) -> usize {
        (self.frames as f64 * motion.stretch).round() as usize
    }
}

/// Quantised parameters that can be written and read.
pub(crate) trait Coded: Clone + Default {
    /// Writes itself, or reads itself over the default. `None` if what is read is impossible.
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()>;

    fn bytes(&self, extent: Extent) -> usize {
        let mut writer = Writer::new();
        self.clone().code(&mut writer, extent).map_or(usize::MAX / 2, |()| writer.finish().len() + 1)
    }
}

/// One way of coding one channel.
pub(crate) trait Model: Coded {
    /// The parameters that describe `signal` best in about `bytes`. `exponent` is that of the loudness measure.
    fn fit(signal: &[f32], extent: Extent, bytes: usize, exponent: f32) -> Self;

    /// Pitch and stretch are applied to the parameters.
    fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32>;
}

/// The finest of the parameters that `quantise` makes, for a coarseness in `range`, that take at most `bytes`.
fn finest_within<T: Coded>(
    bytes: usize,
    extent: Extent,
    range: std::ops::Range<f32>,
    mut quantise: impl FnMut(f32) -> T,
) -> T {
    let mut finest = T::default();
    lowest_where(range.start, range.end, (range.end - range.start) / 1000.0, |coarseness| {
        let candidate = quantise(coarseness);
        let fits = candidate.bytes(extent) <= bytes;
        if fits {
            finest = candidate;
        }
        fits
    });
    finest
}

/// Codes the length of `list`, which may be at most `most`, and makes it that long.
fn code_length<T: Clone + Default>(
    coder: &mut impl Coder,
    series: &mut crate::format::entropy::integers::Series,
    list: &mut Vec<T>,
    most: usize,
) -> Option<()> {
    let length = series.count(coder, list.len());
    (length <= most).then(|| list.resize(length, T::default()))
}

/// The samples of `signal` from `start`, which may lie before it, with silence beyond either end.
fn samples_from(signal: &[f32], start: isize) -> impl Iterator<Item = f32> {
    let within = signal.get(start.max(0) as usize..).unwrap_or_default();
    std::iter::repeat_n(0.0, (-start).max(0) as usize).chain(within.iter().copied()).chain(std::iter::repeat(0.0))
}

/// Adds `samples` to `signal` from `start`, leaving out what falls beyond either end.
fn add_at(signal: &mut [f32], start: isize, samples: impl Iterator<Item = f32>) {
    let within = signal.iter_mut().skip(start.max(0) as usize);
    within.zip(samples.skip((-start).max(0) as usize)).for_each(|(sum, sample)| *sum += sample);
}

/// An amplitude as a level, in steps of `decibels` upwards from -120 dBFS.
fn level_of(amplitude: f32, decibels: f32) -> f32 {
    ((120.0 + 20.0 * amplitude.max(1e-9).log10()) / decibels).max(0.0)
}

/// The amplitude of a level. Level 0 is silence, and nothing is above 6 dBFS.
fn amplitude_of(level: f32, decibels: f32) -> f32 {
    if level <= 0.0 { 0.0 } else { ((level * decibels - 120.0).min(6.0) * (std::f32::consts::LOG2_10 / 20.0)).exp2() }
}
