//! The stretch of the mix that carries one packet: what it can hide, and hiding it.

use crate::dsp::frame::{Frame, Planes, planes};
use crate::dsp::search::lowest_where;
use crate::dsp::simd::vectorised;
use crate::format::mark::masking::{Shape, Threshold, Wanted, estimate_bits};
use crate::format::mark::qim::Modem;
use crate::format::mark::steps::{MAX_RUNG, Role, Steps};
use crate::format::packet::{self, CHECKSUM_BYTES, Tag};
use crate::format::partials::Tracks;
use crate::format::partials::section::{self, Spectra};
use crate::stems::layout::Depth;

/// The masking in each channel of a stretch of audio that can carry a packet.
pub(super) struct Carrier {
    pub(super) thresholds: Vec<Threshold>,
    /// Everything about the steps that does not depend on the payload.
    pub(super) template: Steps,
}

impl Carrier {
    fn shapes(&self, wanted: &Wanted) -> Vec<Shape> {
        self.thresholds.iter().map(|threshold| threshold.shape(wanted)).collect()
    }

    /// Each channel's steps, `shift` rungs coarser than its shape.
    fn steps(&self, shapes: &[Shape], shift: f32) -> impl Iterator<Item = Steps> {
        let roles: &[Role] = if shapes.len() == 1 { &[Role::Mono] } else { &[Role::Left, Role::Right] };
        shapes.iter().zip(roles).map(move |(shape, &role)| shape.steps(shift, Steps { role, ..self.template }))
    }

    fn shifted_bits(&self, shapes: &[Shape], shift: f32) -> f32 {
        self.steps(shapes, shift).map(|steps| estimate_bits(&steps)).sum()
    }

    /// About how many bits fit.
    pub(super) fn bits(&self, wanted: &Wanted) -> f32 {
        self.shifted_bits(&self.shapes(wanted), 0.0)
    }

    /// The quietest steps of the wanted shape that hold `bytes`, each with its capacity.
    fn fit(&self, modem: &mut Modem, wanted: &Wanted, bytes: usize) -> Vec<(Steps, usize)> {
        let (shapes, reach) = (self.shapes(wanted), f32::from(MAX_RUNG));
        let mut shift =
            lowest_where(-reach, reach, 0.02, |shift| self.shifted_bits(&shapes, shift) >= 8.0 * bytes as f32);
        loop {
            let fitted: Vec<_> = self.steps(&shapes, shift).map(|steps| (steps, modem.capacity(&steps))).collect();
            if fitted.iter().map(|&(_, capacity)| capacity).sum::<usize>() >= bytes {
                return fitted;
            }
            // The rate control never plans more than a packet holds at the coarsest steps.
            assert!(shift < 2.0 * f32::from(MAX_RUNG), "a packet of {bytes} bytes cannot be hidden");
            shift += 0.04;
        }
    }
}

/// A packet whose contents are settled, except for the widths of its partials.
pub(super) struct Draft {
    pub(super) carrier: Carrier,
    pub(super) wanted: Wanted,
    pub(super) tracks: Tracks,
    /// The head and every section but the partials.
    pub(super) bytes: Vec<u8>,
}

/// Marks the mix, a hop at a time.
pub(super) struct Embedder {
    depth: Depth,
    sources: usize,
    stereo: bool,
    modem: Modem,
    spectra: Spectra,
    /// The marked samples of the last two hops: what a decoder will see of the last window.
    marked: Planes,
}

impl Embedder {
    pub(super) fn new(hop: usize, depth: Depth, sources: usize, stereo: bool) -> Self {
        Self { depth, sources, stereo, modem: Modem::new(hop), spectra: Spectra::new(hop), marked: planes(2 * hop) }
    }

    /// Appends the next hop to `output`: `clean`, in lattice steps, with the packet in it if there is one.
    pub(super) fn mark(&mut self, clean: &Planes, draft: Option<Draft>, output: &mut Vec<Frame>) {
        let (hop, full_scale) = (self.marked[0].len() / 2, self.depth.full_scale());
        for (marked, clean) in self.marked.iter_mut().zip(clean) {
            marked.copy_within(hop.., 0);
            marked[hop..].fill(0.0);
            let rounded = clean.iter().map(|x| x.round().clamp(-full_scale, full_scale - 1.0) / full_scale);
            vectorised!(marked[hop..].iter_mut().zip(rounded).for_each(|(marked, rounded)| *marked = rounded));
        }
        if let Some(mut draft) = draft {
            // The estimates come from the marked mix, and the mark depends on how many bits correct them. So embed,
            // look as a decoder will, and widen what would fail (section 4.7 of the paper). Widths only ever grow.
            loop {
                self.embed(clean, &draft);
                self.spectra.analyse(&self.marked[0], &self.marked[1]);
                if !section::widen(&mut draft.tracks, &self.spectra, 0.0) {
                    break;
                }
            }
        }
        let [left, right] = &self.marked;
        output.extend(left[hop..].iter().zip(&right[hop..]).take(clean[0].len()).map(|(&left, &right)| [left, right]));
    }

    fn embed(&mut self, clean: &Planes, draft: &Draft) {
        let mut bytes = draft.bytes.clone();
        if !draft.tracks.is_empty() {
            packet::write_section(&mut bytes, Tag::Partials, &section::write(&draft.tracks, self.sources, self.stereo));
        }
        let fitted = draft.carrier.fit(&mut self.modem, &draft.wanted, bytes.len() + CHECKSUM_BYTES);
        packet::seal(&mut bytes, fitted.iter().map(|&(_, capacity)| capacity).sum());

        let (hop, full_scale) = (self.marked[0].len() / 2, self.depth.full_scale());
        let mut bytes = &bytes[..];
        for (((steps, capacity), clean), marked) in fitted.iter().zip(clean).zip(&mut self.marked) {
            let own;
            (own, bytes) = bytes.split_at(*capacity);
            let clean: Vec<f64> = clean[..steps.length].iter().map(|&x| x.into()).collect();
            let samples = self.modem.embed(steps, own, &clean, full_scale.into());
            marked[hop..].iter_mut().zip(samples).for_each(|(marked, sample)| *marked = sample as f32 / full_scale);
        }
        if let (false, [left, right]) = (self.stereo, &mut self.marked) {
            right.copy_from_slice(left);
        }
    }
}
