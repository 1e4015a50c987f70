//! Tells the callback which parameters the editor is moving, so that it does not delay them as it does automation.
#![allow(unsafe_code, reason = "the framework names a parameter by a raw pointer")]

use std::sync::Arc;

use nice_plug::context::gui::{GuiContext, GuiContextInner};
use nice_plug::prelude::{ParamPtr, PluginApi, PluginState};

use crate::link::Link;

/// The same context, with every change noted.
pub(super) fn noting(host: GuiContext, link: Arc<Link>) -> GuiContext {
    GuiContext::new(Arc::new(Noting { host, link }))
}

struct Noting {
    host: GuiContext,
    link: Arc<Link>,
}

impl GuiContextInner for Noting {
    fn plugin_api(&self) -> PluginApi {
        self.host.plugin_api()
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { self.host.raw_begin_set_parameter(param) }
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.link.touches.force_push(param);
        // SAFETY: the caller vouches for the pointer.
        unsafe { self.host.raw_set_parameter_normalized(param, normalized) }
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { self.host.raw_end_set_parameter(param) }
    }

    fn get_state(&self) -> PluginState {
        self.host.get_state()
    }

    fn set_state(&self, state: PluginState) {
        self.host.set_state(state);
    }

    fn request_restart(&self) {
        self.host.request_restart();
    }
}
