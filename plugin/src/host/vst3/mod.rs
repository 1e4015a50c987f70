//! The VST3 factory.
#![allow(non_snake_case, reason = "the interface's names")]

mod adapter;
mod processor;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use self::adapter::Adapter;
use super::plugin::Inlay;

/// A new VST3 factory, which the host owns, for Inlay or with `MULTI` for Inlay Multi.
pub fn vst3_factory<const MULTI: bool>() -> *mut c_void {
    let factory = ComWrapper::new(Factory::<MULTI>(PluginInfo::for_plugin::<Inlay<MULTI>>()));
    factory.to_com_ptr::<IPluginFactory>().map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

struct Factory<const MULTI: bool>(PluginInfo);

impl<const MULTI: bool> Class for Factory<MULTI> {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about class number `index`.
///
/// # Safety
/// `answer` is null or may be written.
unsafe fn reply<T>(index: int32, answer: *mut T, value: T) -> tresult {
    if index != 0 || answer.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: as the caller vouches.
    unsafe { answer.write(value) };
    kResultOk
}

impl<const MULTI: bool> IPluginFactoryTrait for Factory<MULTI> {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, instance: *mut *mut c_void) -> tresult {
        // SAFETY: both identifiers are 16 bytes, and the host vouches for the pointers.
        unsafe {
            if class.cast::<[u8; 16]>().as_ref() != Some(self.0.cid) || interface.is_null() || instance.is_null() {
                return kInvalidArgument;
            }
            let adapter = Adapter::<MULTI>::new().map(ComWrapper::new);
            let unknown = adapter.as_ref().and_then(ComWrapper::as_com_ref::<FUnknown>);
            let Some(unknown) = unknown.map(|unknown| unknown.as_ptr()) else {
                return kInternalError;
            };
            ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), instance)
        }
    }
}

impl<const MULTI: bool> IPluginFactory2Trait for Factory<MULTI> {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info_2()) }
    }
}

impl<const MULTI: bool> IPluginFactory3Trait for Factory<MULTI> {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}
