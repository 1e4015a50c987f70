//! What a listener can set.

use std::ops::RangeInclusive;

use super::mixer::{Matrix, UNITY, matrix};
use super::range::within;
use crate::dsp::{Decibels, Semitones};
use crate::stems::layout::{Lane, MAX_SOURCES};
use crate::stems::role::Role;

/// The range of a pitch shift, in semitones. A source's own and the common one add up, within this range.
pub const PITCH_SEMITONES: RangeInclusive<f32> = -24.0..=24.0;
/// The range of a stretch, as a ratio of durations. A source's own and the common one multiply, within this range.
pub const STRETCH_RATIOS: RangeInclusive<f64> = 0.25..=4.0;

/// How something moves in pitch and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motion {
    /// Positive is higher.
    pub semitones: f32,
    /// The ratio of durations: 2 is half the speed.
    pub stretch: f64,
    /// Holds the sound where it is.
    pub freeze: bool,
    /// Leaves the resonances where they are when the pitch moves, so that a voice keeps its character.
    pub keep_formants: bool,
}

impl Default for Motion {
    fn default() -> Self {
        Self { semitones: 0.0, stretch: 1.0, freeze: false, keep_formants: false }
    }
}

impl Motion {
    /// This motion and `other` together, held within their ranges.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            semitones: within(self.semitones + other.semitones, PITCH_SEMITONES, 0.0),
            stretch: within(self.stretch * other.stretch, STRETCH_RATIOS, 1.0),
            freeze: self.freeze || other.freeze,
            keep_formants: self.keep_formants || other.keep_formants,
        }
    }

    /// The factor on frequency.
    pub(crate) fn ratio(&self) -> f64 {
        Semitones(self.semitones).ratio()
    }

    /// Frames of the source that pass for each frame of output.
    pub(super) fn speed(&self) -> f64 {
        if self.freeze { 0.0 } else { 1.0 / self.stretch }
    }
}

/// Where something sits in the mix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fader {
    /// A factor, not decibels.
    pub gain: f32,
    /// From -1, left, to 1, right. The far channel is folded into the near one, so nothing is lost.
    pub pan: f32,
    /// When anything is soloed, only what is soloed plays.
    pub solo: bool,
    /// Silences it, soloed or not.
    pub mute: bool,
}

impl Default for Fader {
    fn default() -> Self {
        Self { gain: 1.0, pan: 0.0, solo: false, mute: false }
    }
}

impl Fader {
    /// The gain that applies, given whether anything is soloed.
    fn audible_gain(&self, any_solo: bool) -> f32 {
        if self.mute || (any_solo && !self.solo) { 0.0 } else { self.gain }
    }
}

/// The controls of one source.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceControls {
    /// Level and place.
    pub fader: Fader,
    /// Pitch and time.
    pub motion: Motion,
    /// The gain of each [`Layer`](crate::Layer) inside the source.
    pub layers: [f32; 3],
    /// Semitones to move the notes of each pitch class by, from C.
    pub retune: [f32; 12],
    /// From -1, a low-pass filter at 80 Hz, through 0, none, to 1, a high-pass filter at 10 kHz.
    pub filter: f32,
}

impl Default for SourceControls {
    fn default() -> Self {
        Self { fader: Fader::default(), motion: Motion::default(), layers: [1.0; 3], retune: [0.0; 12], filter: 0.0 }
    }
}

/// The changes inside one lane that need its spectrum.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shaping {
    pub(super) layers: [Matrix; 3],
    pub(super) retune: [Semitones; 12],
}

impl Shaping {
    pub(super) const NEUTRAL: Self = Self { layers: [UNITY; 3], retune: [Semitones(0.0); 12] };

    pub(super) fn mixes_layers(&self) -> bool {
        self.layers != Self::NEUTRAL.layers
    }

    pub(super) fn retunes(&self) -> bool {
        self.retune != Self::NEUTRAL.retune
    }
}

/// Everything that shapes a remix. The default leaves the mix as it is, bit for bit.
///
/// A value outside its range counts as the nearest one inside, and NaN as the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// By source.
    pub sources: [SourceControls; MAX_SOURCES],
    /// Moves every source, and audio that has no stems.
    pub all: Motion,
    /// Each [`Layer`](crate::Layer) of audio that has no stems.
    pub layers: [Fader; 3],
    /// Silences audio that has no stems, which otherwise passes.
    pub mute_rest: bool,
    /// Plays the untouched mix in place of the remix.
    pub original: bool,
    /// Turns everything up or down, the original too.
    pub volume: Decibels,
}

impl Controls {
    /// Shifts everything but the drums, by the `roles` of the sources.
    pub fn change_key(&mut self, by: Semitones, roles: impl IntoIterator<Item = Role>) {
        self.all.semitones += by.0;
        for (source, _) in self.sources.iter_mut().zip(roles).filter(|(_, role)| *role == Role::Drums) {
            source.motion.semitones -= by.0;
        }
    }

    /// The gain that applies to a source of a song that has this many. A solo on a source that it lacks does not count.
    pub fn audible_gain(&self, source: usize, sources: usize) -> f32 {
        let any_solo = self.sources.iter().take(sources).any(|source| source.fader.solo);
        self.sources.get(source).map_or(0.0, |source| source.fader.audible_gain(any_solo))
    }
}

impl Lane {
    /// How this lane moves under `controls`. The mix keeps time with the others, at its own pitch.
    pub fn motion(self, controls: &Controls) -> Motion {
        match self {
            Self::Source(source @ ..MAX_SOURCES) => controls.sources[source].motion.and(controls.all),
            Self::Source(_) | Self::Rest => controls.all.and(Motion::default()),
            Self::Mix => Motion { semitones: 0.0, ..controls.all.and(Motion::default()) },
        }
    }

    pub(super) fn filter(self, controls: &Controls) -> f32 {
        if let Self::Source(source) = self { controls.sources[source].filter } else { 0.0 }
    }

    pub(super) fn shaping(self, controls: &Controls) -> Shaping {
        match self {
            Self::Source(source) => Shaping {
                layers: controls.sources[source].layers.map(|gain| matrix(gain, 0.0)),
                retune: controls.sources[source]
                    .retune
                    .map(|interval| Semitones(within(interval, PITCH_SEMITONES, 0.0))),
            },
            Self::Rest => {
                let any_solo = controls.layers.iter().any(|layer| layer.solo);
                Shaping {
                    layers: controls.layers.map(|layer: Fader| matrix(layer.audible_gain(any_solo), layer.pan)),
                    ..Shaping::NEUTRAL
                }
            }
            Self::Mix => Shaping::NEUTRAL,
        }
    }
}
