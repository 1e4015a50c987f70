//! Delays the host's parameter changes by the latency, so that each meets the audio that it was drawn against.
//!
//! A change that a person makes while listening is meant for what is being heard, so that is not delayed.

use std::collections::VecDeque;

use nice_plug::prelude::ParamPtr;

use crate::link::Link;
use crate::params::{InlayParams, Reading};

/// Past this many changes in one latency, the oldest act early.
const MOST_PENDING: usize = 1 << 15;
/// Changes act on a grid of this many frames, so that dense automation does not cut blocks any finer.
const GRID_FRAMES: u64 = 16;
/// A gesture in the editor may go through the host before it moves the parameter. It is given this long.
const TOUCH_SECONDS: f64 = 0.5;

struct Parameter {
    pointer: ParamPtr,
    /// The host's newest value, and the one that is being heard.
    coming: f32,
    heard: f32,
    /// Changes are immediate until the clock gets here.
    touched_until: u64,
    /// Pending changes with a lower number than this have been overtaken.
    valid_from: u64,
}

struct Change {
    number: u64,
    due: u64,
    parameter: usize,
    value: f32,
}

pub(super) struct Automation {
    delay: u64,
    touch_frames: u64,
    clock: u64,
    /// In the order in which [`InlayParams::read`] asks for them.
    parameters: Vec<Parameter>,
    pending: VecDeque<Change>,
    changes_made: u64,
    /// Whether nothing is on its way to the output, so that there is nothing to wait for.
    is_fresh: bool,
    pub(super) coming: Reading,
    pub(super) heard: Reading,
}

impl Automation {
    pub(super) fn new(params: &InlayParams, sample_rate: u32, delay: usize) -> Self {
        let mut parameters = Vec::new();
        let reading = params.read(&mut |pointer, value| {
            parameters.push(Parameter { pointer, coming: value, heard: value, touched_until: 0, valid_from: 0 });
            value
        });
        Self {
            delay: delay as u64,
            touch_frames: (TOUCH_SECONDS * f64::from(sample_rate)) as u64,
            clock: 0,
            parameters,
            pending: VecDeque::with_capacity(MOST_PENDING),
            changes_made: 0,
            is_fresh: true,
            coming: reading,
            heard: reading,
        }
    }

    pub(super) fn reset(&mut self) {
        self.is_fresh = true;
    }

    /// Takes the parameters as they are at the start of a host's block.
    pub(super) fn take(&mut self, params: &InlayParams, link: &Link, all_at_once: bool) {
        for touched in std::iter::from_fn(|| link.touches.pop()).take(link.touches.capacity()) {
            let parameter = self.parameters.iter_mut().find(|parameter| parameter.pointer == touched);
            parameter.into_iter().for_each(|parameter| parameter.touched_until = self.clock + self.touch_frames);
        }
        let all_at_once = std::mem::take(&mut self.is_fresh) || all_at_once;
        let (mut index, mut any_heard) = (0, false);
        self.coming = params.read(&mut |_, value| {
            any_heard |= self.take_value(index, value, all_at_once);
            index += 1;
            value
        });
        if any_heard {
            self.reread(params);
        }
    }

    /// Returns whether what is heard has changed.
    fn take_value(&mut self, index: usize, value: f32, at_once: bool) -> bool {
        let parameter = &mut self.parameters[index];
        let differs = |other: f32| other.to_bits() != value.to_bits();
        let is_new = differs(std::mem::replace(&mut parameter.coming, value));
        if at_once || self.clock < parameter.touched_until {
            parameter.valid_from = self.changes_made;
            return differs(std::mem::replace(&mut parameter.heard, value));
        }
        if !is_new {
            return false;
        }
        let is_full = self.pending.len() == MOST_PENDING;
        if is_full {
            self.act_on_oldest();
        }
        let due = (self.clock + self.delay).next_multiple_of(GRID_FRAMES);
        self.pending.push_back(Change { number: self.changes_made, due, parameter: index, value });
        self.changes_made += 1;
        is_full
    }

    fn act_on_oldest(&mut self) {
        let Some(change) = self.pending.pop_front() else { return };
        let parameter = &mut self.parameters[change.parameter];
        if change.number >= parameter.valid_from {
            parameter.heard = change.value;
        }
    }

    fn reread(&mut self, params: &InlayParams) {
        let mut parameters = self.parameters.iter();
        self.heard = params.read(&mut |_, value| parameters.next().map_or(value, |parameter| parameter.heard));
    }

    /// How long [`Self::heard`] holds: at least a frame.
    pub(super) fn frames_until_change(&self) -> usize {
        self.pending.front().map_or(usize::MAX, |change| change.due.saturating_sub(self.clock).max(1) as usize)
    }

    pub(super) fn advance(&mut self, frames: usize, params: &InlayParams) {
        self.clock += frames as u64;
        let due = self.pending.iter().take_while(|change| change.due <= self.clock).count();
        if due > 0 {
            (0..due).for_each(|_| self.act_on_oldest());
            self.reread(params);
        }
    }
}

#[cfg(test)]
mod tests {
    use nice_plug::prelude::{BoolParam, Param};

    use super::*;

    fn switch(param: &BoolParam, on: bool) {
        // SAFETY: the parameter is alive.
        unsafe { param.as_ptr()._internal_set_normalized_value(on.into()) };
    }

    #[test]
    fn a_gesture_is_immediate_and_overtakes_its_own_automation_but_no_other() {
        let (params, link) = (InlayParams::default(), Link::new(Default::default()));
        let mut automation = Automation::new(&params, 48_000, 1600);
        let mut run = |frames: usize| {
            automation.take(&params, &link, false);
            automation.advance(frames, &params);
            (automation.heard.bypass, automation.heard.controls.original)
        };
        run(160);
        [&params.bypass, &params.original].into_iter().for_each(|param| switch(param, true));
        assert_eq!(run(800), (false, false));
        link.touches.push(params.original.as_ptr()).unwrap();
        assert_eq!(run(0), (false, true));
        switch(&params.original, false);
        assert_eq!(run(799), (false, false));
        assert_eq!(run(1), (true, false));
    }
}
