//! The first half of marking: what each hop of the mix can hide, and what its window has to say.
//!
//! Nothing here depends on the second half, [`super::marker`], so the two can run on different threads.

use super::Song;
use super::analyser::Analyser;
use super::carrier::Carrier;
use super::window::Window;
use crate::dsp::frame::{Frame, Planes};
use crate::dsp::integer_mdct::PAIR;
use crate::dsp::simd::energy;
use crate::dsp::units::Decibels;
use crate::format::mark::masking::{MaskingModel, rung_of_noise};
use crate::format::mark::steps::{BANDS, MAX_RUNG, MIN_PACKET, MIN_RUNG, Role, SLOTS, Steps};
use crate::format::partials::section;
use crate::format::waveform::WRITTEN;
use crate::stems::layout::{Depth, Layout};

/// The mark's variance never passes this share of the music's: -41 dB.
const LOUDEST_MARK: f32 = 8e-5;
/// Its usual amplitude against the music's. Partials start wide enough for that, which saves passes of widening.
const TYPICAL_MARK: f32 = 0.004;
/// Partials get this share of what a packet could hide. They cost about 0.3 dB of SDR.
const PARTIAL_SHARE: f32 = 0.04;
/// The step that is inaudible in a 16-bit file whatever the music does: noise at -88 dBFS.
const INAUDIBLE_STEP: f32 = 4.0;
/// In a very quiet song even that would be too near the music, so it stays under this share of it: -44 dB.
const LOUDEST_FLOOR: f32 = 4e-5;

/// How loud the mark may be. A louder mark carries more, up to the point where it is itself the stems' main error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strength {
    /// 6 dB further under the masking threshold than `Balanced`, for exposed recordings.
    Quiet,
    /// The mark stays 41 dB or more under the music, unless that is so quiet that one step of the samples is more.
    #[default]
    Balanced,
    /// 5 dB nearer to the masking threshold than `Balanced`, for the cleanest stems.
    Strong,
}

impl Strength {
    /// The factor on the mark's power.
    pub(super) fn gain(self) -> f32 {
        let change = match self {
            Self::Quiet => -6.0,
            Self::Balanced => 0.0,
            Self::Strong => 5.0,
        };
        Decibels(change).power()
    }
}

/// One hop of a song, ready for a [`Marker`](super::marker::Marker).
pub struct Scouted {
    /// In lattice steps.
    pub(super) clean: Planes,
    /// Whether any sample is not zero once rounded.
    pub(super) sounds: bool,
    /// `None` if the hop cannot carry a packet.
    pub(super) carrier: Option<Carrier>,
    /// The window that ends with this hop, and the length of its partials' section.
    pub(super) window: Window,
    pub(super) partial_bytes: usize,
    /// The notes' sections of the earlier windows that have now been settled.
    pub(super) notes: Vec<Vec<u8>>,
}

/// Analyses a mix and its sources, as a stream.
pub struct Scout {
    hop: usize,
    sources: usize,
    depth: Depth,
    strength: Strength,
    analyser: Analyser,
    /// By channel.
    masking: Vec<MaskingModel>,
}

impl Scout {
    /// `song` has been checked with [`Song::check`].
    pub fn new(song: &Song, depth: Depth, strength: Strength) -> Self {
        let (layout, scale) = (Layout::new(song.sample_rate), depth.full_scale());
        let inaudible = (INAUDIBLE_STEP * scale / Depth::Bits16.full_scale()).powi(2) / 12.0;
        let noise = inaudible.min(song.mean_square as f32 * scale * scale * LOUDEST_FLOOR) * strength.gain().min(1.0);
        let floor = (rung_of_noise(noise) + 0.01).max(MIN_RUNG.into()) as u8;
        Self {
            hop: layout.hop,
            sources: song.sources.len(),
            depth,
            strength,
            analyser: Analyser::new(song, 0),
            masking: (0..=usize::from(song.stereo)).map(|_| MaskingModel::new(layout, floor, scale)).collect(),
        }
    }

    /// Takes the next [`Song::chunk_frames`] of the mix and of each source, or fewer at the song's end. After that
    /// it takes one empty chunk, for the last window.
    pub fn hear(&mut self, mix: &[Frame], sources: &[&[Frame]]) -> Scouted {
        let (hop, scale) = (self.hop, self.depth.full_scale());
        self.analyser.shift(mix, sources);
        let samples: Planes = self.analyser.mix.each_ref().map(|channel| channel.iter().map(|x| x * scale).collect());
        let clean: Planes = samples.each_ref().map(|channel| channel[hop..hop + mix.len()].to_vec());
        let sounds = clean.iter().flatten().any(|x| x.abs() >= 0.5);
        let carrier = Some(self.carrier(&samples, mix.len())).filter(|_| sounds && mix.len() >= MIN_PACKET);

        let most_bits = carrier.as_ref().map_or(0.0, |carrier| carrier.bits(&[MAX_RUNG.into(); BANDS], 0.0));
        let amplitude = (energy(&self.analyser.mix[0]) as f32 / (2 * hop) as f32).sqrt();
        let window = self.analyser.analyse(PARTIAL_SHARE * most_bits, TYPICAL_MARK * amplitude);
        let partial_bytes = section::write(&window.tracks, self.sources, self.masking.len() == 2).len();
        let notes = std::iter::from_fn(|| self.analyser.next_notes(mix.is_empty())).collect();
        Scouted { clean, sounds, carrier, window, partial_bytes, notes }
    }

    /// The masking in the first `frames` of the second hop of `samples`.
    fn carrier(&mut self, samples: &Planes, frames: usize) -> Carrier {
        let (hop, gain) = (self.hop, self.strength.gain());
        let threshold = |(model, samples): (&mut MaskingModel, &Vec<f32>)| {
            model.threshold(&samples[..hop], &samples[hop..], gain, LOUDEST_MARK * gain)
        };
        let (deep, length) = (self.depth == Depth::Bits24, frames / PAIR * PAIR);
        Carrier {
            thresholds: self.masking.iter_mut().zip(samples).map(threshold).collect(),
            template: Steps {
                coding: WRITTEN,
                role: Role::Mono,
                deep,
                hop,
                length,
                floor: 0,
                rungs: [0; BANDS],
                dips: [0; SLOTS],
            },
        }
    }
}
