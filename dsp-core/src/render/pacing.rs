//! Chooses where on the tape each grain is taken from.
//!
//! Away from attacks a grain comes from where the playhead says. Around an attack the tape runs at the grains' own
//! pace, so that every grain has the attack in the same place and it comes out whole, on its beat. The time that this
//! gains or loses is paid back afterwards.

use std::ops::Range;

use super::onsets::Onsets;
use super::tape::Tape;

/// A grain is heard for this share of its window on either side of its centre.
const REACH: f64 = 0.25;
/// Attacks are looked for this share of a window ahead: a little beyond its end.
const SCAN_AHEAD: f64 = 0.6;
/// An offset that no grain reaches.
const FAR: i64 = i64::MAX / 2;
/// Any seed will do, but every take has the same.
const SEED: u64 = 1;
/// The tape keeps the grains' pace until this share of a window after an attack.
const HOLD: f64 = 0.45;
/// Time is paid back at this share of the tape's pace. Slower leaves what follows an attack off its beat for longer.
const PAYBACK: f64 = 0.5;

/// A place in the output that needs a grain. Lengths and positions are in frames of the tape.
pub(super) struct Slot {
    /// Where the playhead will be when the grain's centre is heard.
    pub(super) ideal: f64,
    /// Frames of tape for each frame of grain.
    pub(super) pace: f64,
    /// The length of the analysis window.
    pub(super) span: usize,
    /// The distance to the previous grain in the output.
    pub(super) advance: usize,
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
}

/// One grain for the vocoder to make. Lengths and positions are in frames of the tape.
#[derive(Clone)]
pub(super) struct Grain {
    pub(super) centre: i64,
    /// The length of the analysis window.
    pub(super) span: usize,
    /// The distance to the previous grain in the output.
    pub(super) advance: usize,
    /// The attack that this grain plays, or that is coming up under its analysis window.
    pub(super) attack: Option<i64>,
    /// Outside these offsets from the centre lie attacks that are other grains' to play.
    pub(super) allowed: Range<i64>,
}

pub(super) struct Pacing {
    onsets: Onsets,
    /// How far the last grain was ahead of the playhead's place for it.
    lead: f64,
    random: fastrand::Rng,
}

impl Pacing {
    pub(super) fn new(hop: usize) -> Self {
        Self { onsets: Onsets::new(hop), lead: 0.0, random: fastrand::Rng::with_seed(SEED) }
    }

    pub(super) fn restart(&mut self, position: i64) {
        self.onsets.restart(position);
        self.lead = 0.0;
        self.random.seed(SEED);
    }

    /// Places the next grain.
    pub(super) fn next(&mut self, tape: &Tape, slot: &Slot) -> Grain {
        self.find_attacks(tape, slot);
        let anchor = self.anchor(slot);
        self.lead = match anchor {
            Some(attack) => slot.holding(attack) - slot.ideal,
            None => self.lead_after_payback(slot),
        };
        let wanted = (slot.ideal + self.lead - self.wander(slot)).round() as i64;
        let centre = wanted.min(slot.horizon - slot.span as i64 / 2);
        Grain {
            centre,
            span: slot.span,
            advance: slot.advance,
            attack: self.latest_attack(slot, centre, anchor),
            allowed: self.between_other_attacks(centre, anchor),
        }
    }

    /// Scans as far as this grain could be anchored or analysed, and forgets what no later grain can reach.
    fn find_attacks(&mut self, tape: &Tape, slot: &Slot) {
        let behind = (slot.span as f64 * (1.0 + slot.pace)) as i64;
        let ahead = (slot.span as f64 * (SCAN_AHEAD + slot.pace / 2.0)) as i64;
        self.onsets.scan(tape, slot.ideal as i64 - behind, slot.horizon.min(slot.ideal as i64 + ahead));
    }

    /// The attack that this grain has to play on its beat: the nearest one within its reach.
    fn anchor(&self, slot: &Slot) -> Option<i64> {
        let reach = -REACH * slot.span as f64..HOLD * slot.span as f64;
        let attacks = self.onsets.found().iter().copied();
        let near = attacks.filter(|&attack| !slot.is_frozen() && reach.contains(&slot.after(attack)));
        near.min_by(|&a, &b| slot.after(a).abs().total_cmp(&slot.after(b).abs()))
    }

    fn lead_after_payback(&self, slot: &Slot) -> f64 {
        let payment = PAYBACK * slot.pace * slot.advance as f64;
        self.lead.signum() * (self.lead.abs() - payment).max(0.0)
    }

    /// A frozen sound wanders a little, or its noise would repeat with every grain and buzz.
    fn wander(&mut self, slot: &Slot) -> f64 {
        if slot.is_frozen() { self.random.f64() * REACH * slot.span as f64 } else { 0.0 }
    }

    /// The anchor, or a later attack that is coming up under the analysis window.
    fn latest_attack(&self, slot: &Slot, centre: i64, anchor: Option<i64>) -> Option<i64> {
        let is_coming = |attack: i64| !slot.is_frozen() && (centre..centre + slot.span as i64 / 2).contains(&attack);
        self.onsets.found().iter().copied().rfind(|&attack| Some(attack) == anchor || is_coming(attack))
    }

    /// The offsets from `centre` of the nearest attacks on either side, other than the anchor.
    fn between_other_attacks(&self, centre: i64, anchor: Option<i64>) -> Range<i64> {
        let others = self.onsets.found().iter().filter(|&&attack| Some(attack) != anchor);
        let mut offsets = others.map(|attack| attack - centre);
        let before = offsets.clone().rfind(|&offset| offset <= 0).unwrap_or(-FAR);
        before..offsets.find(|&offset| offset > 0).unwrap_or(FAR)
    }
}
