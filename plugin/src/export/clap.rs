//! The CLAP entry, factory and adapter.

use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, OnceLock};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use nice_plug::prelude::ClapPlugin;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use super::spare::{MOST_PORTS, Spare};

/// What a CLAP library exports.
pub type Entry = clap_sys::entry::clap_plugin_entry;

/// The entry of a library that holds `P` alone.
pub const fn entry<P: ClapPlugin>() -> Entry {
    extern "C" fn init(_: *const c_char) -> bool {
        true
    }
    extern "C" fn deinit() {}
    Entry {
        clap_version: clap_sys::version::CLAP_VERSION,
        init: Some(init),
        deinit: Some(deinit),
        get_factory: Some(factory::<P>),
    }
}

/// # Safety
/// `text` is null or a C string.
unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: as the caller vouches.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

unsafe extern "C" fn factory<P: ClapPlugin>(id: *const c_char) -> *const c_void {
    extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
        1
    }
    extern "C" fn describe<P: ClapPlugin>(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
        if index == 0 { descriptor::<P>().clap_plugin_descriptor() } else { std::ptr::null() }
    }
    let factory: &'static _ = const {
        &clap_plugin_factory {
            get_plugin_count: Some(count),
            get_plugin_descriptor: Some(describe::<P>),
            create_plugin: Some(create::<P>),
        }
    };
    // SAFETY: the host passes a C string.
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { std::ptr::from_ref(factory).cast() } else { std::ptr::null() }
}

fn descriptor<P: ClapPlugin>() -> &'static PluginDescriptor {
    // A static in a generic function is shared by every `P`, so there is one for each of our two layouts.
    static DESCRIPTORS: [OnceLock<PluginDescriptor>; 2] = [const { OnceLock::new() }; 2];
    DESCRIPTORS[usize::from(ports::<P>() > 1)].get_or_init(PluginDescriptor::for_plugin::<P>)
}

fn ports<P: ClapPlugin>() -> usize {
    1 + P::AUDIO_IO_LAYOUTS[0].aux_output_ports.len()
}

/// The wrapper's functions find it through `plugin_data`, so they work as well on our copy of its table.
#[repr(C)]
struct Adapter {
    table: clap_plugin,
    wrapped: clap_plugin,
    spare: Spare,
}

unsafe extern "C" fn create<P: ClapPlugin>(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string and a pointer to itself. The wrapper takes its own reference back in
    // `destroy`.
    let wrapped = unsafe {
        if host.is_null() || !is(id, descriptor::<P>().clap_id()) {
            return std::ptr::null();
        }
        *(*Arc::into_raw(Wrapper::<P>::new(host))).clap_plugin.borrow()
    };
    let table =
        clap_plugin { destroy: Some(destroy), activate: Some(activate), process: Some(process::<P>), ..wrapped };
    Box::into_raw(Box::new(Adapter { table, wrapped, spare: Spare::default() })).cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `plugin` came from `create`, and the host does not use it again.
    unsafe {
        let adapter = Box::from_raw(plugin.cast::<Adapter>().cast_mut());
        adapter.wrapped.destroy.inspect(|destroy| destroy(&adapter.wrapped));
    }
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    sample_rate: f64,
    least_frames: u32,
    most_frames: u32,
) -> bool {
    let adapter = plugin.cast::<Adapter>().cast_mut();
    // SAFETY: `plugin` came from `create`, and nothing processes while a plugin is being activated.
    unsafe {
        (*adapter).spare.reserve(most_frames as usize);
        (*adapter).wrapped.activate.is_some_and(|activate| activate(plugin, sample_rate, least_frames, most_frames))
    }
}

unsafe extern "C" fn process<P: ClapPlugin>(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    let adapter = plugin.cast::<Adapter>().cast_mut();
    // SAFETY: `plugin` came from `create`, only the audio thread is here, and the host vouches for the block's
    // pointers.
    unsafe {
        let (Some(process), Some(mut block), spare) =
            ((*adapter).wrapped.process, block.as_ref().copied(), &mut (*adapter).spare)
        else {
            return CLAP_PROCESS_ERROR;
        };
        let mut outputs = [std::mem::zeroed::<clap_audio_buffer>(); MOST_PORTS];
        if ports::<P>() > 1 && block.audio_outputs_count > 0 && !block.audio_outputs.is_null() {
            if !spare.holds(block.frames_count as usize) {
                return CLAP_PROCESS_ERROR;
            }
            let given = std::slice::from_raw_parts(block.audio_outputs, block.audio_outputs_count as usize);
            outputs.iter_mut().zip(given).for_each(|(output, given)| *output = *given);
            for (port, output) in outputs.iter_mut().enumerate().skip(1) {
                output.data32 = spare.lend(port, output.data32, output.channel_count as usize);
                output.channel_count = 2;
            }
            block.audio_outputs = outputs.as_mut_ptr();
            block.audio_outputs_count = MOST_PORTS as u32;
        }
        process(plugin, &block)
    }
}
