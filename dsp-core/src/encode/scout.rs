//! The first half of marking: what each hop of the mix can hide, and what its window has to say.
//!
//! Nothing here depends on the second half, [`super::marker`], so the two can run on different threads.

use super::Song;
use super::analyser::{Analyser, TILINGS};
use super::carrier::Carrier;
use super::window::Window;
use crate::dsp::frame::{Frame, Planes};
use crate::dsp::integer_mdct::{BLOCK, PAIR};
use crate::dsp::simd::energy;
use crate::dsp::units::Decibels;
use crate::format::mark::masking::{Allowance, MaskingModel, Wanted, rung_of_noise};
use crate::format::mark::steps::{BANDS, MIN_PACKET, MIN_RUNG, Role, SLOTS, Steps};
use crate::format::partials::section;
use crate::format::waveform::WRITTEN;
use crate::stems::layout::{Depth, Layout};

/// As a rule the mark lies this far under the sound that masks it, and under the whole of the music.
const BAND_MARGIN: Decibels = Decibels(22.0);
const PACKET_MARGIN: Decibels = Decibels(41.0);
/// Where the sources need the room, those margins narrow by up to this much. More would risk being heard.
const BAND_GROWTH: Decibels = Decibels(7.0);
const PACKET_GROWTH: Decibels = Decibels(4.5);
/// The mark's usual amplitude against the music's. Partials start wide enough for that, which saves passes of widening.
const TYPICAL_MARK: f32 = 0.004;
/// Partials get this share of what a packet could hide. They cost about 0.3 dB of SDR.
const PARTIAL_SHARE: f32 = 0.04;
/// The step that is inaudible in a 16-bit file whatever the music does: noise at -88 dBFS.
const INAUDIBLE_STEP: f32 = 4.0;
/// In a very quiet song even that would be too near the music, so it stays under this share of it: -44 dB.
const LOUDEST_FLOOR: f32 = 4e-5;

/// The variance of the quietest mark, with the rounding of its transform, in squared lattice steps.
const QUIETEST_MARK: f32 = 0.7;

/// How loud the mark may be. A louder mark carries more, up to the point where it is itself the stems' main error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strength {
    /// 6 dB further under the masking threshold than `Balanced`, for exposed recordings. The mark never grows.
    Quiet,
    /// The mark stays 41 dB or more under the music, or 36 dB where the sources need the room. In music so quiet
    /// that one step of the samples is more, it is that step.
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

    /// The mark's usual allowance, and its widest.
    fn allowances(self) -> [Allowance; 2] {
        let usual =
            Allowance { of_band: self.gain() / BAND_MARGIN.power(), of_packet: self.gain() / PACKET_MARGIN.power() };
        let widest = Allowance {
            of_band: usual.of_band * BAND_GROWTH.power(),
            of_packet: usual.of_packet * PACKET_GROWTH.power(),
        };
        [usual, if self == Self::Quiet { usual } else { widest }]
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
    /// Of the next window.
    index: u64,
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
            index: 0,
            sources: song.sources.len(),
            depth,
            strength,
            analyser: Analyser::new(song, TILINGS[0]),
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

        let most_bits = carrier.as_ref().map_or(0.0, |carrier| carrier.bits(&Wanted::USUAL));
        let amplitude = (energy(&self.analyser.mix[0]) as f32 / (2 * hop) as f32).sqrt();
        let mut window = self.analyser.analyse(self.index, PARTIAL_SHARE * most_bits, TYPICAL_MARK * amplitude);
        self.index += 1;
        self.allow_for_mark(&mut window, carrier.as_ref());
        let partial_bytes = section::write(&window.tracks, self.sources, self.masking.len() == 2).len();
        let notes = std::iter::from_fn(|| self.analyser.next_notes(mix.is_empty())).collect();
        Scouted { clean, sounds, carrier, window, partial_bytes, notes }
    }

    /// Adds the range that the mark can have to the window's noise.
    fn allow_for_mark(&self, window: &mut Window, carrier: Option<&Carrier>) {
        let squared_step = self.depth.full_scale().powi(-2);
        for (band, noise) in window.noise.iter_mut().enumerate() {
            let place = window.bands[band].stretch().start * BLOCK / self.hop;
            let thresholds = carrier.iter().flat_map(|carrier| &carrier.thresholds);
            let mut loudest = [QUIETEST_MARK; 2];
            for own in thresholds.map(|threshold| threshold.loudest(place)) {
                loudest = [loudest[0].max(own[0]), loudest[1].max(own[1])];
            }
            noise.steady += QUIETEST_MARK * squared_step;
            noise.loudest_mark = loudest.map(|variance| variance * squared_step);
        }
    }

    /// The masking in the first `frames` of the second hop of `samples`.
    fn carrier(&mut self, samples: &Planes, frames: usize) -> Carrier {
        let (hop, [usual, widest]) = (self.hop, self.strength.allowances());
        let threshold = |(model, samples): (&mut MaskingModel, &Vec<f32>)| {
            model.threshold(&samples[..hop], &samples[hop..], usual, widest)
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
