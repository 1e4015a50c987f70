//! How much an error in each band of a source would be heard, if that source were played alone.
//!
//! An error is heard by its power over that of the sound around it, in frequency and in time. So it counts most in the
//! valleys between harmonics, and in the quiet before an attack, over which a block spreads it. Each auditory band
//! counts about the same, so a coefficient counts less the higher it is.

use super::Song;
use crate::dsp::blocks::density;
use crate::dsp::frame::Planes;
use crate::dsp::mdct::Mdct;
use crate::dsp::simd::{energy, vectorised};
use crate::dsp::units::Decibels;
use crate::format::waveform::{Band, Bands, MOST_BLOCKS};
use crate::stems::layout::Layout;

/// The spectrum is looked at in groups of this many coefficients. Every band is a whole number of them.
const GROUP: usize = 4;
/// Time is looked at in this many slots to a hop, about 6 ms each, and in registers with these edges.
const SLOTS: usize = 8;
const REGISTERS: usize = 5;
const REGISTER_HERTZ: [f32; REGISTERS + 1] = [0.0, 500.0, 1500.0, 4000.0, 9000.0, 16_000.0];

/// Masking falls to 1/e over this share of an auditory band, and to this share of itself in a slot.
const MASKING_REACH: f32 = 0.35;
const LINGER: f32 = 0.4;
/// Above the first frequency a coefficient's importance falls with this power of it. Above the second it has none.
const IMPORTANT_HERTZ: [f32; 2] = [400.0, 16_000.0];
const IMPORTANCE_SLOPE: f32 = 1.85;
/// Nothing is heard this far under the source's loudness, as it may be turned up, nor at all under the second figure.
const FLOOR_UNDER_SOURCE: Decibels = Decibels(-52.0);
const HIGHEST_FLOOR: Decibels = Decibels(-81.0);
/// A band under this share of the floor is not missed. The floor's rise in the bass counts only up to the second figure.
const FAINTEST: f32 = 0.25;
const MOST_BASS_RISE: f32 = 20.0;
/// Unevenness counts up to this much, and to this power: some of an error before an attack is masked backwards.
const MOST_UNEVEN: f32 = 100.0;
const UNEVENNESS_POWER: f32 = 0.9;
/// Noise cannot follow an attack, so it falls with this power of the treble's unevenness, down to this share.
const FILL_POWER: f32 = -0.1;
const LEAST_FILL: f32 = 0.5;
/// Keeps silence from dividing by zero.
const SILENCE: f32 = 1e-20;

/// What the model says of one source in one window.
pub(super) struct Heard {
    /// By band: the harm of an error with a variance of 1.
    pub(super) harm: Vec<f32>,
    /// By band: a variance that would not be missed.
    pub(super) faintest: Vec<f32>,
    /// How much of what is missing may be filled with noise, from 0 to 1.
    pub(super) fill: f32,
}

/// The model's constants for one band.
struct Place {
    band: Band,
    register: usize,
    /// The share of the masking that carries over from one group to the next.
    carry: f32,
    /// The share of an error that falls in each slot of the window.
    slot_shares: [f32; 2 * SLOTS],
    /// [`Heard::faintest`] over the floor.
    faintest: f32,
}

/// What is known of one source.
struct Source {
    /// The variance that is just heard in one channel where hearing is best.
    floor: f32,
    /// Indexed `[register][slot]`: the masking over the window.
    slots: [[f32; 2 * SLOTS]; REGISTERS],
}

pub(super) struct Audibility {
    channels: f32,
    places: Vec<Place>,
    /// By group, in the order of the bands.
    importances: Vec<f32>,
    quiets: Vec<f32>,
    /// The transform of one slot, and where the registers start in it.
    short: Mdct,
    register_edges: [usize; REGISTERS + 1],
    sources: Vec<Source>,
}

/// The threshold of hearing over that at its most sensitive: roughly, with none of its dips.
fn quiet(hertz: f32) -> f32 {
    1.0 + 200.0 / (1.0 + (hertz / 2300.0).powi(8)) + (hertz / 17_000.0).min(2.0).powi(24)
}

fn importance(hertz: f32) -> f32 {
    let [knee, top] = IMPORTANT_HERTZ;
    (1.0 + hertz / knee).powf(-IMPORTANCE_SLOPE) / (1.0 + (hertz / top).powi(12))
}

/// The power of both channels in each group.
fn group_powers([left, right]: &Planes) -> Vec<f32> {
    let power = |(left, right): (&[f32; GROUP], &[f32; GROUP])| {
        (0..GROUP).map(|k| left[k] * left[k] + right[k] * right[k]).sum::<f32>() / GROUP as f32
    };
    vectorised!(left.as_chunks().0.iter().zip(right.as_chunks().0).map(power).collect())
}

/// The power in each group of the partials that were taken from the `whole` of a source to leave the `rest`.
pub(super) fn tone_powers(whole: &Planes, rest: &Planes) -> Vec<f32> {
    group_powers(&[0, 1].map(|channel| whole[channel].iter().zip(&rest[channel]).map(|(a, b)| a - b).collect()))
}

impl Audibility {
    pub(super) fn new(song: &Song, bands: Bands) -> Self {
        let hop = Layout::new(song.sample_rate).hop;
        let hertz = |coefficient: usize| coefficient as f32 * song.sample_rate as f32 / (2 * hop) as f32;
        let register_edges = REGISTER_HERTZ.map(|edge| ((edge / hertz(SLOTS)) as usize).min(hop / SLOTS));
        let place = |&band: &Band| {
            let (stretch, blocks) = (band.stretch(), usize::from(band.blocks));
            // The equivalent rectangular bandwidth of Glasberg and Moore.
            let bandwidth = 24.7 + 0.108 * hertz(stretch.start.midpoint(stretch.end));
            let shares: [f64; 2 * SLOTS] =
                std::array::from_fn(|slot| density(band.block.into(), blocks, slot as f64 / (2 * SLOTS) as f64));
            let rise = quiet(hertz(stretch.start));
            Place {
                band,
                register: register_edges[1..REGISTERS].iter().filter(|&&edge| edge * SLOTS <= stretch.start).count(),
                carry: (-hertz(GROUP * blocks) / (MASKING_REACH * bandwidth)).exp(),
                slot_shares: shares.map(|share| (share / shares.iter().sum::<f64>()) as f32),
                faintest: FAINTEST * if hertz(stretch.start) < 5000.0 { rise.min(MOST_BASS_RISE) } else { rise },
            }
        };
        let group_hertz = bands.iter().flat_map(|band| {
            let width = GROUP * usize::from(band.blocks);
            band.stretch().step_by(width).map(move |start| hertz(start + width / 2))
        });
        let source = |source: &super::Source| Source {
            floor: (source.mean_square as f32 * FLOOR_UNDER_SOURCE.power()).clamp(1e-12, HIGHEST_FLOOR.power()),
            slots: [[0.0; 2 * SLOTS]; REGISTERS],
        };
        Self {
            channels: if song.stereo { 2.0 } else { 1.0 },
            places: bands.iter().map(place).collect(),
            importances: group_hertz.clone().map(importance).collect(),
            quiets: group_hertz.map(quiet).collect(),
            short: Mdct::new(hop / SLOTS),
            register_edges,
            sources: song.sources.iter().map(source).collect(),
        }
    }

    /// Takes a source's next window: its `samples`, what its partials leave in the order of the bands, and their
    /// [`tone_powers`].
    pub(super) fn hear(&mut self, source: usize, samples: &Planes, rest: &Planes, tones: &[f32]) -> Heard {
        self.follow_slots(source, samples);
        let floor = self.sources[source].floor * self.channels;
        let masking = self.masking(rest, tones);
        let harms: Vec<f32> = (self.importances.iter().zip(&self.quiets).zip(masking))
            .map(|((importance, quiet), masking)| importance / (masking + floor * quiet))
            .collect();

        // Unevenness is the same for all of a register's bands that have the same block.
        let mut known = [[None; 2 * MOST_BLOCKS]; REGISTERS];
        let mut most_in_treble = 1.0f32;
        let harm = |place: &Place| {
            let factor =
                known[place.register][usize::from(place.band.blocks + place.band.block)].get_or_insert_with(|| {
                    let unevenness = self.unevenness(source, place);
                    if place.register >= REGISTERS - 2 {
                        most_in_treble = most_in_treble.max(unevenness);
                    }
                    unevenness.min(MOST_UNEVEN).powf(UNEVENNESS_POWER)
                });
            let own = &harms[groups(place.band)];
            *factor * own.iter().sum::<f32>() / own.len() as f32
        };
        Heard {
            harm: self.places.iter().map(harm).collect(),
            faintest: self.places.iter().map(|place| floor * place.faintest).collect(),
            fill: most_in_treble.powf(FILL_POWER).max(LEAST_FILL),
        }
    }

    /// The power around each group, as an auditory filter there would find it.
    fn masking(&self, rest: &Planes, tones: &[f32]) -> Vec<f32> {
        let mut powers = group_powers(rest);
        for Place { band, .. } in &self.places {
            // Partials are steady, so each block has their mean power.
            let tones = tones[band.stretch().start / GROUP..].chunks(band.blocks.into());
            for (power, tones) in powers[groups(*band)].iter_mut().zip(tones) {
                *power += tones.iter().sum::<f32>() / tones.len() as f32 + SILENCE;
            }
        }
        spread(&mut powers, self.places.iter(), false);
        spread(&mut powers, self.places.iter().rev(), true);
        powers
    }

    /// Measures the slots of the window's new hop. Each is centred on its own start, so that none looks ahead.
    fn follow_slots(&mut self, source: usize, [left, right]: &Planes) {
        let (hop, length) = (left.len() / 2, left.len() / 2 / SLOTS);
        let middle: Vec<f32> =
            left[hop - length..].iter().zip(&right[hop - length..]).map(|(l, r)| 0.5 * (l + r)).collect();
        let registers = &mut self.sources[source].slots;
        registers.iter_mut().for_each(|slots| slots.copy_within(SLOTS.., 0));
        let mut coefficients = vec![0.0; length];
        for slot in 0..SLOTS {
            let (earlier, later) = middle[slot * length..][..2 * length].split_at(length);
            self.short.forward(earlier, later, &mut coefficients);
            for (slots, edges) in registers.iter_mut().zip(self.register_edges.windows(2)) {
                let own = &coefficients[edges[0]..edges[1]];
                let power = energy(own) as f32 / own.len().max(1) as f32;
                slots[SLOTS + slot] = LINGER * slots[SLOTS + slot - 1] + (1.0 - LINGER) * power + SILENCE;
            }
        }
    }

    /// How much more an error is heard in a band than it would be if the sound there were steady: 1 or more.
    fn unevenness(&self, source: usize, place: &Place) -> f32 {
        let Source { floor, slots } = &self.sources[source];
        let floor = floor * self.quiets[groups(place.band).start];
        let masking = || slots[place.register].iter().map(|masking| masking + floor).zip(place.slot_shares);
        let mean: f32 = masking().map(|(masking, share)| share * masking).sum();
        masking().map(|(masking, share)| share * mean / masking).sum::<f32>().max(1.0)
    }
}

fn groups(band: Band) -> std::ops::Range<usize> {
    band.range().start / GROUP..band.range().end / GROUP
}

/// Carries each block's masking along the `places`. It starts afresh where the number of blocks changes.
fn spread<'a>(powers: &mut [f32], places: impl Iterator<Item = &'a Place>, downwards: bool) {
    let (mut by_block, mut blocks) = ([None; MOST_BLOCKS], 0);
    for &Place { band, carry, .. } in places {
        if std::mem::replace(&mut blocks, band.blocks) != band.blocks {
            by_block = [None; MOST_BLOCKS];
        }
        let own = &mut powers[groups(band)];
        let carried = by_block[usize::from(band.block)].get_or_insert(own[if downwards { own.len() - 1 } else { 0 }]);
        let smooth = |power: &mut f32| {
            *carried = carry * *carried + (1.0 - carry) * *power;
            *power = *carried;
        };
        if downwards { own.iter_mut().rev().for_each(smooth) } else { own.iter_mut().for_each(smooth) }
    }
}
