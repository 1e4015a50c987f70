//! Stretches a tape in time: chooses each grain's window from the source's partials, and overlaps the grains.

use super::controls::Shaping;
use super::pacing::{Pacing, Slot};
use super::tape::Tape;
use super::vocoder::{Memory, Request, Vocoder};
use crate::dsp::frame::Frame;
use crate::dsp::interpolator::TAPS;
use crate::dsp::tracking;
use crate::stems::layout::Layout;
use crate::stems::snapshot::Partial;

/// The window where no steady partial asks for another, in hops: 58 ms.
const USUAL_SPAN: f32 = 1.25;
/// A window holds this many periods of the gap between the two closest steady partials, so that it tells them apart...
const PERIODS: f32 = 5.0;
/// ...within these limits, in hops.
const SHORTEST_SPAN: f32 = 1.0;
const LONGEST_SPAN: f32 = 2.0;
/// A partial is steady when it moves by less than this share between instants. A kick drum's does not count.
const STEADY: f32 = 0.01;
/// Grains start this many to a window. More costs time in proportion, for a slightly smoother sound.
const GRAINS_PER_SPAN: usize = 6;

/// Positions here are frames of stretched audio.
pub(super) struct Stretcher {
    layout: Layout,
    /// The place of the next frame to be read.
    pub(super) cursor: f64,
    /// A ring of weighted sums of grains, with their weights.
    sums: Vec<(Frame, f32)>,
    /// A ring of finished frames, whose start is repeated at its end.
    finished: Vec<Frame>,
    /// No later grain reaches before this.
    settled: i64,
    /// From here on the grains have been silent.
    silent_from: i64,
    /// The next grain's centre, its window, and its distance from the last.
    centre: i64,
    span: usize,
    advance: usize,
    /// The window that the partials ask for, smoothed, in frames.
    wanted_span: f32,
    pacing: Pacing,
    memory: Memory,
}

impl Stretcher {
    pub(super) fn new(layout: Layout) -> Self {
        let hop = layout.hop;
        Self {
            layout,
            cursor: 0.0,
            sums: vec![([0.0; 2], 0.0); 2 * hop],
            finished: vec![[0.0; 2]; 2 * hop + TAPS],
            settled: 0,
            silent_from: 0,
            centre: 0,
            span: 0,
            advance: 0,
            wanted_span: 0.0,
            pacing: Pacing::new(hop),
            memory: Memory::new(2 * hop),
        }
    }

    /// The first grain is centred on the playhead and keeps its phases, so the sound carries on from the tape's.
    pub(super) fn start(&mut self, tape: &Tape, request: &Request<'_>) {
        let hop = self.layout.hop;
        self.sums.fill(([0.0; 2], 0.0));
        self.finished.fill([0.0; 2]);
        self.wanted_span = self.span_for(tape.partials(request.playhead as i64), request);
        self.span = self.possible_span(request);
        (self.centre, self.advance) = (2 * hop as i64, self.span / GRAINS_PER_SPAN);
        self.cursor = self.centre as f64;
        self.settled = self.centre - self.span as i64 / 4;
        self.silent_from = 0;
        self.pacing.restart(request.playhead as i64 - hop as i64);
        self.memory.reset();
    }

    /// The frames around the cursor, as the interpolator wants them, or `None` if they are silent.
    #[inline(always)]
    pub(super) fn around_cursor(
        &mut self,
        tape: &Tape,
        request: &Request<'_>,
        vocoder: &mut Vocoder,
    ) -> Option<&[Frame]> {
        let first = self.cursor as i64 + 1 - TAPS as i64 / 2;
        while self.settled < first + TAPS as i64 {
            self.add_grain(tape, request, vocoder);
        }
        (first < self.silent_from).then(|| &self.finished[first as usize & (self.sums.len() - 1)..])
    }

    fn span_for(&self, [earlier, later]: [&[Partial]; 2], request: &Request<'_>) -> f32 {
        if request.shaping.retune != Shaping::NEUTRAL.retune {
            return LONGEST_SPAN * self.layout.hop as f32;
        }
        let (mut last, mut gap) = (0.0, f32::INFINITY);
        let steady = |a: &Partial, b: &Partial| (a.hertz - b.hertz).abs() < STEADY * a.hertz;
        tracking::link(
            earlier,
            later,
            |partial| partial.hertz,
            steady,
            |index, _| {
                gap = gap.min(earlier[index].hertz - std::mem::replace(&mut last, earlier[index].hertz));
            },
        );
        let hop = self.layout.hop as f32;
        if gap.is_finite() {
            (PERIODS * self.layout.sample_rate as f32 / gap).clamp(SHORTEST_SPAN * hop, LONGEST_SPAN * hop)
        } else {
            USUAL_SPAN * hop
        }
    }

    /// The wanted window, or a shorter one if the tape is not known far enough ahead to see an attack coming.
    fn possible_span(&self, request: &Request<'_>) -> usize {
        let hop = self.layout.hop;
        let possible =
            (request.horizon as f64 - request.playhead - (hop / 8) as f64) / (0.25 + request.pace / 2.0).max(0.75);
        let unit = hop / 16;
        ((self.wanted_span.min(possible as f32) as usize + unit / 2) / unit * unit).max(hop / 4)
    }

    fn add_grain(&mut self, tape: &Tape, request: &Request<'_>, vocoder: &mut Vocoder) {
        let ideal = request.playhead + (self.centre as f64 - self.cursor) * request.pace;
        let slot = Slot { ideal, pace: request.pace, span: self.span, advance: self.advance, horizon: request.horizon };
        let grain = self.pacing.next(tape, &slot);
        vocoder.make(tape, &grain, request, &mut self.memory);
        let mask = self.sums.len() - 1;
        for (offset, (frame, weight)) in vocoder.output.iter().enumerate() {
            let sum = &mut self.sums[(self.settled as usize + offset) & mask];
            *sum = ([sum.0[0] + frame[0], sum.0[1] + frame[1]], sum.1 + weight);
        }
        if !vocoder.output.is_empty() {
            self.silent_from = self.silent_from.max(self.settled + vocoder.output.len() as i64);
        }

        // A window that is too short garbles a chord, and one too long only softens a voice: so grow fast, shrink
        // slowly.
        let wanted = self.span_for(tape.partials(grain.centre - self.layout.hop as i64 / 2), request);
        self.wanted_span += (wanted - self.wanted_span) * if wanted > self.wanted_span { 0.5 } else { 0.15 };
        // A longer grain must not reach back into what is already settled.
        self.span = self.possible_span(request).min(grain.span + grain.span / 16 * 4);
        self.advance = self.span.min(grain.span) / GRAINS_PER_SPAN;
        self.centre += self.advance as i64;
        while self.settled < self.centre - self.span as i64 / 4 {
            let index = self.settled as usize & mask;
            let (frame, weight) = std::mem::take(&mut self.sums[index]);
            self.finished[index] = frame.map(|sample| sample / weight.max(1e-6));
            if index < TAPS {
                self.finished[index + mask + 1] = self.finished[index];
            }
            self.settled += 1;
        }
    }
}
