//! The CLAP entry and factory.

mod adapter;
mod transport;

use std::ffi::{c_char, c_void};
use std::sync::OnceLock;

use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use nice_plug::wrapper::clap::PluginDescriptor;

use self::adapter::is;
use super::plugin::Inlay;

/// What a CLAP library exports.
pub type ClapEntry = clap_sys::entry::clap_plugin_entry;

/// The CLAP entry of a library that holds Inlay, or with `MULTI` Inlay Multi.
pub const fn clap_entry<const MULTI: bool>() -> ClapEntry {
    extern "C" fn init(_: *const c_char) -> bool {
        true
    }
    extern "C" fn deinit() {}
    ClapEntry {
        clap_version: clap_sys::version::CLAP_VERSION,
        init: Some(init),
        deinit: Some(deinit),
        get_factory: Some(factory::<MULTI>),
    }
}

unsafe extern "C" fn factory<const MULTI: bool>(id: *const c_char) -> *const c_void {
    extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
        1
    }
    extern "C" fn describe<const MULTI: bool>(
        _: *const clap_plugin_factory,
        index: u32,
    ) -> *const clap_plugin_descriptor {
        if index == 0 { descriptor::<MULTI>().clap_plugin_descriptor() } else { std::ptr::null() }
    }
    let factory: &'static _ = const {
        &clap_plugin_factory {
            get_plugin_count: Some(count),
            get_plugin_descriptor: Some(describe::<MULTI>),
            create_plugin: Some(create::<MULTI>),
        }
    };
    // SAFETY: the host passes a C string.
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { std::ptr::from_ref(factory).cast() } else { std::ptr::null() }
}

fn descriptor<const MULTI: bool>() -> &'static PluginDescriptor {
    // A static in a generic function is shared by all its instances, so it holds one for each plugin.
    static DESCRIPTORS: [OnceLock<PluginDescriptor>; 2] = [const { OnceLock::new() }; 2];
    DESCRIPTORS[usize::from(MULTI)].get_or_init(PluginDescriptor::for_plugin::<Inlay<MULTI>>)
}

unsafe extern "C" fn create<const MULTI: bool>(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string and a pointer to itself, and outlives its plugins.
    unsafe {
        let host = host.as_ref().filter(|_| is(id, descriptor::<MULTI>().clap_id()));
        host.map_or(std::ptr::null(), |host| adapter::instance::<MULTI>(host))
    }
}
