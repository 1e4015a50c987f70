//! Moves parameters as the host wants it done, in whole gestures, and keeps what is needed to undo them.
//!
//! Only what was moved from here is ever undone, so a host's automation is left alone.
#![allow(unsafe_code, reason = "the framework names a parameter by a raw pointer")]

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

use inlay_deck::Loops;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{BoolParam, Param, ParamPtr, Params};

use crate::link::Link;
use crate::params::InlayParams;

const MOST_STEPS: usize = 200;

/// One of this plugin's parameters, of whatever kind.
#[derive(Clone)]
pub(super) struct Handle {
    pub(super) id: String,
    pointer: ParamPtr,
    /// It keeps the pointer alive.
    _owner: Arc<InlayParams>,
}

// SAFETY, for each call below: the handle keeps its parameter alive.
#[allow(clippy::undocumented_unsafe_blocks)]
impl Handle {
    pub(super) fn name(&self) -> &str {
        unsafe { self.pointer.name() }
    }

    pub(super) fn normalized(&self) -> f32 {
        unsafe { self.pointer.unmodulated_normalized_value() }
    }

    pub(super) fn is_switch(&self) -> bool {
        unsafe { self.pointer.step_count() == Some(1) }
    }

    /// Its plain value, unless that is the default.
    pub(super) fn setting(&self) -> Option<f32> {
        // The framework gives a switch's value for its plain default, so the normalized ones are compared.
        (self.normalized() != self.normalize(None)).then(|| unsafe { self.pointer.unmodulated_plain_value() })
    }

    /// The reverse of [`Self::setting`].
    pub(super) fn normalize(&self, setting: Option<f32>) -> f32 {
        unsafe {
            setting.map_or(self.pointer.default_normalized_value(), |plain| self.pointer.preview_normalized(plain))
        }
    }
}

/// All that one act changed. Each pair is what was before and after.
#[derive(Default)]
struct Step {
    /// By the index of a handle.
    values: Vec<(usize, [f32; 2])>,
    loops: Option<[Loops; 2]>,
}

pub(crate) struct Hands {
    /// While a window is open.
    pub(crate) host: Option<GuiContext>,
    link: Arc<Link>,
    pub(super) handles: Vec<Handle>,
    /// The gestures that have begun and not ended.
    holding: Cell<usize>,
    step: RefCell<Step>,
    done: RefCell<VecDeque<Step>>,
    undone: RefCell<Vec<Step>>,
    /// The index of the last handle that was moved.
    pub(super) last_moved: Cell<Option<usize>>,
}

impl Hands {
    pub(super) fn new(params: &Arc<InlayParams>, link: Arc<Link>) -> Self {
        let handle = |(id, pointer, _)| Handle { id, pointer, _owner: Arc::clone(params) };
        Self {
            host: None,
            link,
            handles: params.param_map().into_iter().map(handle).collect(),
            holding: Cell::new(0),
            step: RefCell::default(),
            done: RefCell::default(),
            undone: RefCell::default(),
            last_moved: Cell::new(None),
        }
    }

    fn index_of(&self, param: &impl Param) -> Option<usize> {
        self.handles.iter().position(|handle| handle.pointer == param.as_ptr())
    }

    /// Starts a gesture.
    pub(crate) fn grab(&self, param: &impl Param) {
        self.holding.set(self.holding.get() + 1);
        self.host.as_ref().inspect(|host| host.param_setter().begin_set_parameter(param));
    }

    /// Moves a parameter that has been grabbed.
    pub(crate) fn drag<P: Param>(&self, param: &P, value: P::Plain) {
        let normalized = param.preview_normalized(value);
        self.index_of(param).inspect(|&index| self.note(index, normalized));
        self.link.touches.force_push(param.as_ptr());
        self.host.as_ref().inspect(|host| host.param_setter().set_parameter_normalized(param, normalized));
    }

    pub(crate) fn let_go(&self, param: &impl Param) {
        self.holding.set(self.holding.get().saturating_sub(1));
        self.host.as_ref().inspect(|host| host.param_setter().end_set_parameter(param));
    }

    /// Sets a parameter as one gesture, unless it has that value already.
    pub(crate) fn set<P: Param>(&self, param: &P, value: P::Plain) {
        let normalized = param.preview_normalized(value);
        if let Some(index) = self.index_of(param).filter(|_| normalized != param.unmodulated_normalized_value()) {
            self.note(index, normalized);
            self.send(&self.handles[index], normalized);
        }
    }

    pub(crate) fn flip(&self, param: &BoolParam) {
        self.set(param, !param.value());
    }

    pub(crate) fn reset<P: Param>(&self, param: &P) {
        self.set(param, param.default_plain_value());
    }

    /// Like [`Self::set`], for what is no act of the listener's and so is never undone.
    pub(super) fn set_unnoted<P: Param>(&self, param: &P, value: P::Plain) {
        self.index_of(param).inspect(|&index| self.send(&self.handles[index], param.preview_normalized(value)));
    }

    /// One whole gesture, which is not kept for undoing.
    pub(super) fn send(&self, handle: &Handle, normalized: f32) {
        let Some(host) = &self.host else { return };
        self.link.touches.force_push(handle.pointer);
        // SAFETY: the handle keeps its parameter alive.
        unsafe {
            host.raw_begin_set_parameter(handle.pointer);
            host.raw_set_parameter_normalized(handle.pointer, normalized);
            host.raw_end_set_parameter(handle.pointer);
        }
    }

    pub(super) fn note(&self, index: usize, normalized: f32) {
        self.last_moved.set(Some(index));
        let values = &mut self.step.borrow_mut().values;
        match values.iter_mut().find(|(other, _)| *other == index) {
            Some((_, [_, after])) => *after = normalized,
            None => values.push((index, [self.handles[index].normalized(), normalized])),
        }
    }

    pub(super) fn note_loops(&self, before: Loops, after: Loops) {
        self.step.borrow_mut().loops.get_or_insert([before, Loops::default()])[1] = after;
    }

    /// Makes one step of all that has been done since the last, unless a gesture is still going on.
    pub(super) fn finish_step(&self) {
        let is_empty = self.step.borrow().values.is_empty() && self.step.borrow().loops.is_none();
        if self.holding.get() == 0 && !is_empty {
            let mut done = self.done.borrow_mut();
            done.push_back(self.step.take());
            if done.len() > MOST_STEPS {
                done.pop_front();
            }
            self.undone.borrow_mut().clear();
        }
    }

    /// A window that closes in the middle of a drag never lets go.
    pub(super) fn release_all(&self) {
        self.holding.set(0);
    }

    /// For a new song.
    pub(super) fn forget(&self) {
        self.step.take();
        self.done.take();
        self.undone.take();
    }

    pub(crate) fn can_undo(&self) -> bool {
        !self.done.borrow().is_empty()
    }

    pub(crate) fn can_redo(&self) -> bool {
        !self.undone.borrow().is_empty()
    }

    /// Returns the loops as they then should be, if the step changed them.
    pub(super) fn undo(&self) -> Option<Loops> {
        let step = self.done.borrow_mut().pop_back()?;
        let loops = self.go_to(&step, 0);
        self.undone.borrow_mut().push(step);
        loops
    }

    pub(super) fn redo(&self) -> Option<Loops> {
        let step = self.undone.borrow_mut().pop()?;
        let loops = self.go_to(&step, 1);
        self.done.borrow_mut().push_back(step);
        loops
    }

    fn go_to(&self, step: &Step, side: usize) -> Option<Loops> {
        step.values.iter().for_each(|(index, values)| self.send(&self.handles[*index], values[side]));
        step.loops.as_ref().map(|loops| loops[side].clone())
    }
}
