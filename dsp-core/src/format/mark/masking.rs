//! How coarse the mark may be: a masking threshold for each band and slot of one channel of a packet.
//!
//! The threshold is the band energy, spread over the Bark scale, less a fixed margin that is wide enough for tones
//! as well as noise. A slot counts as little louder than the one before it, so no noise runs ahead of an attack.
//! Where the sources need more room, the mark may *grow*: the margin narrows, but not the threshold in quiet.
//! Figures are in *rungs* (see [`super::steps`]), as fractions.

use super::steps::{BAND_EDGES, BANDS, DIPS, MAX_RUNG, MIN_RUNG, RUNGS_PER_OCTAVE, Role, SLOTS, Steps, step};
use crate::dsp::integer_mdct::BLOCK;
use crate::dsp::simd::{energy, vectorised};
use crate::dsp::spectrum::{Spectrum, hann};
use crate::stems::layout::Layout;

/// Hearing falls off steeply at the top of its range, so there the threshold in quiet rises above one 16-bit step.
const RELIEF_FROM_HERTZ: f32 = 12_750.0;
const RELIEF_DB_PER_KILOHERTZ: f32 = 3.5;
const MOST_RELIEF_DB: f32 = 27.0;
/// Masking falls this fast towards higher and towards lower frequencies, in dB per Bark.
const UPWARD_SLOPE: f32 = 15.0;
const DOWNWARD_SLOPE: f32 = 27.0;
/// What is left of a sound's masking power one slot (about 3 ms) later.
const LINGER: f32 = 0.6;
/// The threshold may be this many times what the previous slot would allow.
const RISE: f32 = 4.0;
/// Rungs by which one slot of one band may pass its threshold before the whole slot is lowered.
/// Short spectra of steady noise scatter by about this much.
const SCATTER: f32 = 7.0;

/// The rung whose quantisation noise has the given variance, in squared lattice steps.
pub(crate) fn rung_of_noise(variance: f32) -> f32 {
    RUNGS_PER_OCTAVE / 2.0 * (12.0 * variance + 1e-6).log2()
}

fn bark(hertz: f32) -> f32 {
    13.0 * (0.00076 * hertz).atan() + 3.5 * (hertz / 7500.0).powi(2).atan()
}

/// Works out thresholds for one channel, packet after packet.
pub(crate) struct MaskingModel {
    hop: usize,
    window: Vec<f32>,
    spectrum: Spectrum,
    /// Indexed `[bin][slot]`, so that masking spreads in all slots at once.
    powers: Vec<[f32; SLOTS]>,
    /// What is left of each bin's masking at the next bin up, and at the next bin down.
    decays: Vec<[f32; 2]>,
    /// The least noise that each band is allowed, in squared lattice steps: the threshold in quiet.
    quiet: [f32; BANDS],
    /// The masking energy per coefficient that the previous slot left behind.
    previous: Option<[f32; BANDS]>,
    floor: u8,
}

/// How loud a mark may be, as shares of the music's power.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// Of the spread energy in each band and slot.
    pub(crate) of_band: f32,
    /// Of the whole packet's.
    pub(crate) of_packet: f32,
}

/// The mark that the rate control would like.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    /// By band, if masking allows.
    pub(crate) rungs: [f32; BANDS],
    /// How far it may go from its usual allowance, at 0, to its widest, at 1.
    pub(crate) growth: f32,
}

impl Wanted {
    /// All that the usual allowance has.
    pub(crate) const USUAL: Self = Self { rungs: [MAX_RUNG as f32; BANDS], growth: 0.0 };
}

/// The limits on the mark in one channel of one packet.
#[derive(Clone)]
pub(crate) struct Threshold {
    usual: Limits,
    widest: Limits,
    floor: u8,
}

/// The limits under one allowance.
#[derive(Clone)]
struct Limits {
    /// Indexed `[slot][band]`.
    slots: [[f32; BANDS]; SLOTS],
    /// Each band's limit over the whole packet.
    overall: [f32; BANDS],
}

/// A mark that is as near to what was wanted as masking allows.
pub(crate) struct Shape {
    rungs: [f32; BANDS],
    floor: f32,
    dips: [u8; SLOTS],
}

impl MaskingModel {
    /// `floor` is the rung that is inaudible whatever the music does.
    pub(crate) fn new(layout: Layout, floor: u8, full_scale: f32) -> Self {
        let size = 4 * layout.hop / SLOTS;
        let hertz = |bin: usize| bin as f32 * layout.sample_rate as f32 / size as f32;
        let decay = |bin: usize| bark(hertz(bin + 1)) - bark(hertz(bin));
        let quiet = std::array::from_fn(|band| {
            let lowest = hertz(BAND_EDGES[band] * size / (2 * BLOCK));
            let relief_db =
                ((lowest - RELIEF_FROM_HERTZ) / 1000.0 * RELIEF_DB_PER_KILOHERTZ).clamp(0.0, MOST_RELIEF_DB);
            if relief_db > 0.0 { (full_scale / 32768.0).powi(2) * 10f32.powf(relief_db / 10.0) } else { 0.0 }
        });
        Self {
            hop: layout.hop,
            // The squared window keeps loud bass from leaking into empty bands and passing for a masker there.
            window: hann(size).iter().map(|w| w * w).collect(),
            spectrum: Spectrum::new(size),
            powers: vec![[0.0; SLOTS]; size / 2 + 1],
            decays: (0..=size / 2)
                .map(|bin| [UPWARD_SLOPE, DOWNWARD_SLOPE].map(|s| 10f32.powf(-s * decay(bin) / 10.0)))
                .collect(),
            quiet,
            previous: None,
            floor,
        }
    }

    /// `earlier` is the hop before the packet's own samples; both are in lattice steps.
    pub(crate) fn threshold(
        &mut self,
        earlier: &[f32],
        samples: &[f32],
        usual: Allowance,
        widest: Allowance,
    ) -> Threshold {
        let masking = self.masking(earlier, samples);
        let power = energy(samples) as f32 / samples.len() as f32;
        let quiet = self.quiet.map(|quiet| quiet.min(usual.of_packet * power));
        let rung = |noise: f32| rung_of_noise(noise).max(self.floor.into());
        let limits = |Allowance { of_band, of_packet }| {
            let noise: [[f32; BANDS]; SLOTS] = masking
                .map(|slot| std::array::from_fn(|band| (of_band * slot[band]).min(of_packet * power).max(quiet[band])));
            let mean = |band: usize| noise.iter().map(|slot| slot[band]).sum::<f32>() / SLOTS as f32;
            Limits { slots: noise.map(|slot| slot.map(rung)), overall: std::array::from_fn(|band| rung(mean(band))) }
        };
        Threshold { usual: limits(usual), widest: limits(widest), floor: self.floor }
    }

    /// The energy that masks each band of each slot.
    fn masking(&mut self, earlier: &[f32], samples: &[f32]) -> [[f32; BANDS]; SLOTS] {
        self.measure(earlier, samples);
        let energies = vectorised!(spread_energies(&mut self.powers, &self.decays));
        std::array::from_fn(|slot| {
            let energy = energies.map(|band| band[slot]);
            let previous = self.previous.unwrap_or(energy);
            let lasting: [f32; BANDS] = std::array::from_fn(|band| energy[band].max(LINGER * previous[band]));
            self.previous = Some(lasting);
            std::array::from_fn(|band| lasting[band].min(RISE * previous[band]))
        })
    }

    /// Sets the power in each bin of each slot.
    fn measure(&mut self, earlier: &[f32], samples: &[f32]) {
        let size = self.window.len();
        let scale = 128.0 / (35.0 * size as f32);
        let joined = [&earlier[self.hop - size..], samples].concat();
        for slot in 0..SLOTS {
            // Centred on the slot's start, but never reaching past the packet.
            let start = (slot * self.hop / SLOTS + size / 2).min(self.hop);
            let bins = self.spectrum.analyse(joined[start..].iter().zip(&self.window).map(|(x, w)| x * w));
            self.powers.iter_mut().zip(bins).for_each(|(powers, bin)| powers[slot] = bin.norm_sqr() * scale);
        }
    }
}

/// Spreads the `powers` upwards and then downwards. Returns their harmonic means, indexed `[band][slot]`, so that a band
/// is as weak as its emptiest part.
#[inline(always)]
fn spread_energies(powers: &mut [[f32; SLOTS]], decays: &[[f32; 2]]) -> [[f32; SLOTS]; BANDS] {
    #[inline(always)]
    fn mask(own: &mut [f32; SLOTS], neighbour: [f32; SLOTS], decay: f32) {
        own.iter_mut().zip(neighbour).for_each(|(own, neighbour)| *own += (neighbour - *own).max(0.0) * decay);
    }
    for bin in 1..powers.len() {
        let below = powers[bin - 1];
        mask(&mut powers[bin], below, decays[bin - 1][0]);
    }
    for bin in (1..powers.len()).rev() {
        let above = powers[bin];
        mask(&mut powers[bin - 1], above, decays[bin - 1][1]);
    }
    let per_coefficient = (powers.len() - 1) / BLOCK;
    let mut means = [[0.0; SLOTS]; BANDS];
    for (means, edges) in means.iter_mut().zip(BAND_EDGES.windows(2)) {
        let (bins, mut sums) = (&powers[edges[0] * per_coefficient..edges[1] * per_coefficient], [0.0; SLOTS]);
        for bin in bins {
            sums.iter_mut().zip(bin).for_each(|(sum, power)| *sum += 1.0 / (power + 1e-9));
        }
        *means = sums.map(|sum| bins.len() as f32 / sum);
    }
    means
}

impl Threshold {
    /// The most variance that the mark can have at a place in a block, in squared lattice steps: as a rule, and once it
    /// has grown.
    pub(crate) fn loudest(&self, place: usize) -> [f32; 2] {
        let band = BAND_EDGES[1..].iter().filter(|&&edge| edge <= place).count();
        [&self.usual, &self.widest].map(|limits| (2.0 * limits.overall[band] / RUNGS_PER_OCTAVE).exp2() / 12.0)
    }

    pub(crate) fn shape(&self, wanted: &Wanted) -> Shape {
        let allowed = |usual: &[f32; BANDS], widest: &[f32; BANDS]| -> [f32; BANDS] {
            std::array::from_fn(|band| {
                (usual[band] + wanted.growth * (widest[band] - usual[band])).min(wanted.rungs[band])
            })
        };
        let rungs = allowed(&self.usual.overall, &self.widest.overall);
        let floor = rungs.into_iter().fold(f32::from(self.floor), f32::min);
        let dips = std::array::from_fn(|slot| {
            let limits = allowed(&self.usual.slots[slot], &self.widest.slots[slot]);
            let (mut mean, mut worst) = (0.0, 0.0f32);
            for band in 0..BANDS {
                let excess = rungs[band] - limits[band];
                mean += excess * (BAND_EDGES[band + 1] - BAND_EDGES[band]) as f32 / BLOCK as f32;
                worst = worst.max(excess);
            }
            let needed = f32::max(mean - 0.5, worst - SCATTER);
            DIPS.iter().position(|&dip| f32::from(dip) >= needed).unwrap_or(DIPS.len() - 1) as u8
        });
        Shape { rungs, floor, dips }
    }
}

impl Shape {
    /// Steps of this shape, `shift` rungs coarser.
    pub(crate) fn steps(&self, shift: f32, template: Steps) -> Steps {
        // Bands round at different fractions, so that capacity grows in small steps as the rungs rise.
        let offset =
            |band: usize| (band as f32 * 0.618 + if template.role == Role::Right { 0.31 } else { 0.0 }).fract();
        Steps {
            floor: (self.floor + shift).clamp(MIN_RUNG.into(), MAX_RUNG.into()) as u8,
            rungs: std::array::from_fn(|band| (self.rungs[band] + shift + offset(band)).min(MAX_RUNG.into()) as u8),
            dips: self.dips,
            ..template
        }
    }
}

/// About how many bits a channel with these steps holds, without the work of counting exactly.
pub(crate) fn estimate_bits(steps: &Steps) -> f32 {
    static BITS: std::sync::LazyLock<[f32; MAX_RUNG as usize + 1]> =
        std::sync::LazyLock::new(|| std::array::from_fn(|rung| (step(rung as u8) as f32).log2()));
    let (bits, slot_length) = (&*BITS, steps.hop / SLOTS);
    let mut total = -(super::steps::HEADER_BITS as f32) - 24.0;
    for slot in 0..SLOTS {
        let blocks = steps.length.saturating_sub(slot * slot_length).min(slot_length) / BLOCK;
        for band in 0..BANDS {
            total +=
                (blocks * (BAND_EDGES[band + 1] - BAND_EDGES[band])) as f32 * bits[usize::from(steps.rung(slot, band))];
        }
    }
    total
}
