//! Chooses where on the tape each grain is taken from.
//!
//! Away from attacks a grain comes from where the playhead says. Around an attack the tape runs at the grains' own
//! pace, so that every grain has the attack in the same place and it comes out whole, on its beat. The time that this
//! gains or loses is paid back afterwards. Lanes that move alike are paced as one, by the attacks of them all.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::onsets::Attack;

/// Attacks are looked for this share of a window ahead: a little beyond its end.
const SCAN_AHEAD: f64 = 0.6;
/// An offset that no grain reaches.
const FAR: i64 = 1 << 40;
/// Any seed will do, but every take has the same.
const SEED: u64 = 1;
/// The tape keeps the grains' pace until this share of a window after an attack.
const HOLD: f64 = 0.45;
/// Time is paid back at this share of the tape's pace. Slower leaves what follows an attack off its beat for longer.
const PAYBACK: f64 = 0.5;
/// More attacks than this near one grain are stretched like anything else.
const MOST_ATTACKS: usize = 32;

/// A place in the output that needs a grain. Lengths and positions are in frames of the tape.
pub(super) struct Slot {
    /// Where the playhead will be when the grain's centre is heard.
    pub(super) ideal: f64,
    /// Frames of tape for each frame of grain.
    pub(super) pace: f64,
    /// The length of the longest analysis window.
    pub(super) span: usize,
    /// The grain is heard for this long on either side of its centre.
    pub(super) reach: i64,
    /// The usual distance between grains in the output.
    pub(super) advance: i64,
    /// How far the tape is known.
    pub(super) horizon: i64,
}

impl Slot {
    fn is_frozen(&self) -> bool {
        self.pace == 0.0
    }

    /// How far after `attack` this grain lies in the output.
    fn after(&self, attack: i64) -> f64 {
        (self.ideal - attack as f64) / self.pace
    }

    /// The centre that puts `attack` on its beat.
    fn holding(&self, attack: i64) -> f64 {
        attack as f64 + self.after(attack)
    }

    /// The stretch of tape whose attacks bear on this grain.
    pub(super) fn surroundings(&self) -> Range<i64> {
        let behind = (self.span as f64 * (1.0 + self.pace)) as i64;
        let ahead = (self.span as f64 * (SCAN_AHEAD + self.pace / 2.0)) as i64;
        self.ideal as i64 - behind..self.horizon.min(self.ideal as i64 + ahead)
    }

    /// Whether two lanes' attacks are too close to be played apart.
    fn are_one(&self, attack: i64, other: i64) -> bool {
        (attack - other).abs() < self.reach
    }

    /// The positions of the attacks of several lanes, in order. Of those that are one, the strongest stands for all.
    fn merge<'a>(&self, attacks: impl Iterator<Item = &'a Attack> + Clone) -> ArrayVec<i64, MOST_ATTACKS> {
        let is_strongest = |own: &&Attack| {
            !attacks.clone().any(|other| other.power > own.power && self.are_one(own.position, other.position))
        };
        let mut merged: ArrayVec<i64, MOST_ATTACKS> =
            attacks.clone().filter(is_strongest).map(|attack| attack.position).take(MOST_ATTACKS).collect();
        merged.sort_unstable();
        merged
    }

    /// The attack that this grain has to play on its beat: the nearest one within its reach.
    fn anchor(&self, attacks: &[i64]) -> Option<i64> {
        let reach = -self.reach as f64..HOLD * self.span as f64;
        let near = attacks.iter().copied().filter(|&attack| !self.is_frozen() && reach.contains(&self.after(attack)));
        near.min_by(|&a, &b| self.after(a).abs().total_cmp(&self.after(b).abs()))
    }
}

/// Where the grains of lanes that move alike are taken from.
pub(super) struct Cue {
    pub(super) centre: i64,
    /// The attack that they play.
    pub(super) anchor: Option<i64>,
    /// Outside these offsets from the centre lie attacks that are other grains' to play.
    pub(super) allowed: Range<i64>,
}

impl Cue {
    /// At `centre`, whatever attacks there are.
    pub(super) fn at(centre: i64) -> Self {
        Self { centre, anchor: None, allowed: -FAR..FAR }
    }

    /// Of one lane's `attacks`, the one that is played, or a later one that is coming up under a window of `span`.
    pub(super) fn own_attack(&self, slot: &Slot, span: usize, attacks: &[Attack]) -> Option<i64> {
        let is_played = |attack: i64| self.anchor.is_some_and(|anchor| slot.are_one(attack, anchor));
        let is_coming = |attack: i64| !slot.is_frozen() && (0..span as i64 / 2).contains(&(attack - self.centre));
        attacks.iter().map(|attack| attack.position).rfind(|&attack| is_played(attack) || is_coming(attack))
    }
}

/// One lane's grain.
pub(super) struct Grain {
    /// Its centre on the tape, and in the stretched audio.
    pub(super) centre: i64,
    pub(super) place: i64,
    /// The length of the analysis window.
    pub(super) span: usize,
    /// It is heard for this long on either side of its centre.
    pub(super) reach: i64,
    /// The distance to the previous grain in the stretched audio.
    pub(super) advance: i64,
    /// How far the tape is known.
    pub(super) horizon: i64,
    /// See [`Cue::own_attack`].
    pub(super) attack: Option<i64>,
    /// See [`Cue::allowed`].
    pub(super) allowed: Range<i64>,
}

impl Grain {
    /// A grain that is heard where it is taken from, on a tape that is known far enough ahead.
    pub(super) fn in_place(centre: i64, span: usize, reach: i64, advance: i64) -> Self {
        Self { centre, place: centre, span, reach, advance, horizon: FAR, attack: None, allowed: -FAR..FAR }
    }
}

#[derive(Clone)]
pub(super) struct Pacing {
    /// How far the last grain was ahead of the playhead's place for it.
    lead: f64,
    random: fastrand::Rng,
}

impl Pacing {
    pub(super) fn new() -> Self {
        Self { lead: 0.0, random: fastrand::Rng::with_seed(SEED) }
    }

    /// Whether the last grain came from where the playhead said.
    pub(super) fn is_on_time(&self) -> bool {
        self.lead.abs() < 1e-3
    }

    /// Places the next grain, given the `attacks` in the slot's surroundings.
    pub(super) fn next<'a>(&mut self, slot: &Slot, attacks: impl Iterator<Item = &'a Attack> + Clone) -> Cue {
        let attacks = slot.merge(attacks);
        let anchor = slot.anchor(&attacks);
        self.lead = match anchor {
            Some(attack) => slot.holding(attack) - slot.ideal,
            None => self.lead_after_payback(slot),
        };
        let wanted = (slot.ideal + self.lead - self.wander(slot)).round() as i64;
        let centre = wanted.min(slot.horizon - slot.span as i64 / 2);
        // At the grains' own pace, all of them have an attack in the same place.
        if slot.pace == 1.0 && self.is_on_time() {
            return Cue { anchor, ..Cue::at(centre) };
        }
        let mut others = attacks.iter().filter(|&&attack| Some(attack) != anchor).map(|attack| attack - centre);
        let before = others.clone().rfind(|&offset| offset <= 0).unwrap_or(-FAR);
        Cue { centre, anchor, allowed: before..others.find(|&offset| offset > 0).unwrap_or(FAR) }
    }

    fn lead_after_payback(&self, slot: &Slot) -> f64 {
        let payment = PAYBACK * slot.pace * slot.advance as f64;
        self.lead.signum() * (self.lead.abs() - payment).max(0.0)
    }

    /// A frozen sound wanders a little, or its noise would repeat with every grain and buzz.
    fn wander(&mut self, slot: &Slot) -> f64 {
        if slot.is_frozen() { self.random.f64() * slot.reach as f64 } else { 0.0 }
    }
}
