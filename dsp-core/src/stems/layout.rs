//! The sizes and limits that every stage agrees on.

use std::ops::RangeInclusive;

/// The most sources that a mix carries.
pub const MAX_SOURCES: usize = 8;
/// The sample rates that a mix may have, in hertz.
pub const SAMPLE_RATES: RangeInclusive<u32> = 22_050..=192_000;

pub(crate) const MIN_HOP: usize = 1024;
pub(crate) const MAX_HOP: usize = 8192;

/// The bit depth of a marked file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// 16-bit samples.
    Bits16,
    /// 24-bit samples. Their lowest three bits are zero, so that a host's gain can still be undone in `f32`.
    Bits24,
}

impl Depth {
    /// Lattice steps from zero to full scale.
    pub(crate) fn full_scale(self) -> f32 {
        match self {
            Self::Bits16 => 32_768.0,
            Self::Bits24 => 1_048_576.0,
        }
    }
}

/// One of the things that are decoded and played side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lane {
    /// A source, counted from 0.
    Source(usize),
    /// The audio that belongs to no source.
    Rest,
    /// The untouched mix.
    Mix,
}

impl Lane {
    /// How many there are.
    pub const COUNT: usize = MAX_SOURCES + 2;

    /// Every lane, in order of [`Self::index`].
    pub fn all() -> impl Iterator<Item = Self> {
        (0..MAX_SOURCES).map(Self::Source).chain([Self::Rest, Self::Mix])
    }

    /// False for a source beyond [`MAX_SOURCES`].
    pub(crate) fn exists(self) -> bool {
        !matches!(self, Self::Source(MAX_SOURCES..))
    }

    /// Its place in [`Self::all`]. For a source beyond [`MAX_SOURCES`] it is [`Self::COUNT`], which is no place.
    pub fn index(self) -> usize {
        match self {
            Self::Source(MAX_SOURCES..) => Self::COUNT,
            Self::Source(source) => source,
            Self::Rest => MAX_SOURCES,
            Self::Mix => MAX_SOURCES + 1,
        }
    }
}

/// How time is divided at one sample rate.
///
/// Packet `p` lies in the frames `p * hop..(p + 1) * hop`. Window `p`, the unit that stems are coded in,
/// spans packets `p - 1` and `p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) sample_rate: u32,
    /// The longest power of two within 47 ms: longer codes tones better, shorter leaves more latency to the renderer.
    pub(crate) hop: usize,
}

impl Layout {
    pub(crate) fn new(sample_rate: u32) -> Self {
        let fitting = (sample_rate as usize * 47 / 1000).clamp(MIN_HOP, MAX_HOP);
        Self { sample_rate, hop: 1 << fitting.ilog2() }
    }
}
