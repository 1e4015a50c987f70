//! The plugins' entry points, with a thin adapter in front of nice-plug's wrappers.
//!
//! When a host switches an extra output off, it passes no buffer for it, and nice-plug 0.4 then skips the whole block
//! or reads a null pointer. The adapter lends those ports buffers of its own.
#![allow(unsafe_code, reason = "plugin interfaces are C interfaces")]

pub mod clap;
mod spare;
pub mod vst3;

/// Exports the CLAP and VST3 entry points of a plugin.
#[doc(hidden)]
#[macro_export]
macro_rules! export {
    ($plugin:ty) => {
        #[allow(unsafe_code, non_snake_case, non_upper_case_globals)]
        mod entry_points {
            use std::ffi::c_void;

            #[unsafe(no_mangle)]
            static clap_entry: $crate::export::clap::Entry = $crate::export::clap::entry::<$plugin>();

            #[unsafe(no_mangle)]
            extern "system" fn GetPluginFactory() -> *mut c_void {
                $crate::export::vst3::factory::<$plugin>()
            }

            $crate::export!(@hook all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void));
            $crate::export!(@hook all(unix, not(target_os = "macos")), ModuleExit());
            $crate::export!(@hook target_os = "macos", bundleEntry(*mut c_void));
            $crate::export!(@hook target_os = "macos", bundleExit());
            $crate::export!(@hook windows, InitDll());
            $crate::export!(@hook windows, ExitDll());
        }
    };
    // VST3 calls these when it loads and unloads the library. There is nothing to do in them.
    (@hook $system:meta, $name:ident($($argument:ty)?)) => {
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $name($(_: $argument)?) -> bool {
            true
        }
    };
}
