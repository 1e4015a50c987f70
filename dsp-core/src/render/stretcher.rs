//! Stretches one tape in time: chooses each grain's window from the source's partials, has it made, and overlaps it.

use super::onsets::Onsets;
use super::overlap::Overlap;
use super::pacing::{Cue, Grain, Pacing, Slot};
use super::tape::Tape;
use super::vocoder::{Loudest, Treatment, Vocoder, Workshop};
use crate::dsp::tracking;
use crate::stems::layout::Layout;
use crate::stems::snapshot::Partial;

/// The window where no steady partial asks for another, in hops: 58 ms.
pub(super) const USUAL_SPAN: f32 = 1.25;
/// A window holds this many periods of the gap between the two closest steady partials, so that it tells them apart...
const PERIODS: f32 = 5.0;
/// ...within these limits, in hops.
const SHORTEST_SPAN: f32 = 1.0;
const LONGEST_SPAN: f32 = 2.0;
/// A partial is steady when it moves by less than this share between instants. A kick drum's does not count.
const STEADY: f32 = 0.01;
/// With each grain the window goes this share of the way to the one that is wanted. One that is too short garbles a
/// chord, and one too long only softens a voice: so it grows fast and shrinks slowly.
const GROWTH: f32 = 0.5;
const SHRINKAGE: f32 = 0.15;

pub(super) struct Stretcher {
    layout: Layout,
    /// The last grain's place in the stretched audio.
    place: i64,
    /// The window that the partials ask for, smoothed, in frames.
    wanted_span: Option<f32>,
    /// The next grain's window.
    span: usize,
    /// A grain that has been ordered, and not yet added to the overlap.
    order: Option<(Grain, Treatment)>,
    vocoder: Vocoder,
    pub(super) onsets: Onsets,
    pub(super) pacing: Pacing,
    pub(super) overlap: Overlap,
}

impl Stretcher {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            place: 0,
            wanted_span: None,
            span: 0,
            order: None,
            vocoder: Vocoder::new(layout),
            onsets: Onsets::new(layout.hop),
            pacing: Pacing::new(),
            overlap: Overlap::new(layout.hop),
        }
    }

    /// Forgets everything. Position 0 of the stretched audio stands for `playhead`.
    pub(super) fn start(&mut self, playhead: f64) {
        (self.place, self.wanted_span, self.order, self.pacing) = (0, None, None, Pacing::new());
        self.onsets.restart(playhead as i64 - self.layout.hop as i64);
        self.overlap.reset();
        self.vocoder.reset();
    }

    pub(super) fn cancel(&mut self) {
        self.order = None;
    }

    /// Chooses the window of a grain near `position`, of about `longest` frames at most, and returns its length.
    pub(super) fn choose_span(&mut self, tape: &Tape, position: i64, treatment: &Treatment, longest: f64) -> usize {
        let hop = self.layout.hop;
        let wanted = if treatment.shaping.retunes() {
            LONGEST_SPAN * hop as f32
        } else {
            self.span_for(tape.partials(position - hop as i64 / 2))
        };
        let smoothed = self.wanted_span.get_or_insert(wanted);
        *smoothed += (wanted - *smoothed) * if wanted > *smoothed { GROWTH } else { SHRINKAGE };
        let unit = hop / 16;
        self.span = ((smoothed.min(longest as f32) as usize + unit / 2) / unit * unit).max(hop);
        self.span
    }

    fn span_for(&self, [earlier, later]: [&[Partial]; 2]) -> f32 {
        let (mut last, mut gap) = (0.0, f32::INFINITY);
        let steady = |a: &Partial, b: &Partial| (a.hertz - b.hertz).abs() < STEADY * a.hertz;
        let narrow = |index: usize, _| {
            gap = gap.min(earlier[index].hertz - std::mem::replace(&mut last, earlier[index].hertz));
        };
        tracking::link(earlier, later, |partial| partial.hertz, steady, narrow);
        // Close partials may have been sent as one, which makes the gap look wide.
        let shortest = if self.vocoder.has_close_partials() { USUAL_SPAN } else { SHORTEST_SPAN };
        let hop = self.layout.hop as f32;
        if gap.is_finite() {
            (PERIODS * self.layout.sample_rate as f32 / gap).clamp(shortest * hop, LONGEST_SPAN * hop)
        } else {
            USUAL_SPAN * hop
        }
    }

    /// Orders a grain at `place` in the stretched audio, which is being read at `cursor`.
    pub(super) fn order(&mut self, slot: &Slot, cue: &Cue, place: i64, cursor: f64, treatment: Treatment) {
        let grain = Grain {
            centre: cue.centre,
            place,
            span: self.span,
            reach: slot.reach,
            advance: place - std::mem::replace(&mut self.place, place),
            horizon: slot.horizon,
            attack: cue.own_attack(slot, self.span, self.onsets.found()),
            allowed: cue.allowed.clone(),
        };
        self.overlap.prepare(&grain, cursor);
        self.order = Some((grain, treatment));
    }

    /// The first half of an order. Lanes that move alike leave their spectra in `loudest`. Returns whether there was
    /// anything to do.
    pub(super) fn analyse(&mut self, tape: &Tape, loudest: Option<&mut Loudest>, workshop: &mut Workshop) -> bool {
        let Some((grain, treatment)) = &self.order else { return false };
        if tape.is_silent(grain.centre - 2 * self.layout.hop as i64..grain.centre + grain.span as i64 / 2) {
            self.vocoder.reset();
            self.order = None;
            return false;
        }
        self.vocoder.analyse(tape, grain, treatment, loudest, workshop);
        true
    }

    /// The second half, once every lane that moves alike has been analysed.
    pub(super) fn synthesise(&mut self, tape: &Tape, loudest: Option<&Loudest>, workshop: &mut Workshop) -> bool {
        let Some((grain, treatment)) = self.order.take() else { return false };
        self.overlap.add(&grain, self.vocoder.synthesise(tape, &grain, &treatment, loudest, workshop));
        true
    }

    /// Whether the last grain had any sound.
    pub(super) fn is_sounding(&self) -> bool {
        self.vocoder.is_sounding()
    }
}
