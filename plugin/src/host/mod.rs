//! The plugin as hosts meet it: its entry points, its callback, and an adapter in front of each of nice-plug's wrappers.
//!
//! The adapters do what nice-plug 0.4 gets wrong or leaves out: buses that are off or missing, a transport that jumps
//! inside a block, the latency and the tail before the first block, offline mode while active, and a changed project.
#![allow(unsafe_code, reason = "plugin interfaces are C interfaces")]

mod automation;
mod buses;
pub(crate) mod callback;
pub(crate) mod clap;
pub(crate) mod plugin;
pub(crate) mod vst3;

/// Exports the CLAP and VST3 entry points of a library: `multi: false` for Inlay, `multi: true` for Inlay Multi.
#[macro_export]
macro_rules! export {
    (multi: $multi:literal) => {
        #[allow(unsafe_code, non_snake_case, non_upper_case_globals)]
        mod entry_points {
            use std::ffi::c_void;

            #[unsafe(no_mangle)]
            static clap_entry: $crate::ClapEntry = $crate::clap_entry::<$multi>();

            #[unsafe(no_mangle)]
            extern "system" fn GetPluginFactory() -> *mut c_void {
                $crate::vst3_factory::<$multi>()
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
