//! One CLAP instance: the framework's own, with some of its functions replaced.

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency, clap_plugin_latency};
use clap_sys::ext::render::{CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail, clap_plugin_tail};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use nice_plug::wrapper::clap::Wrapper;

use super::transport::{Events, from_block_start};
use crate::host::buses::{Buses, HostBus, listed, ports};
use crate::host::plugin::{Inlay, with_link};
use crate::link::Link;

/// The host is told of a new tail once that is this many frames from the one that it knows.
const TAIL_SLACK: u32 = 1024;

/// # Safety
/// `text` is null or a C string.
pub(super) unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: as the caller vouches.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

/// A host outlives its plugins, and this is used only until `destroy`.
#[derive(Clone, Copy)]
struct Host(*const clap_host);

// SAFETY: CLAP says on which threads each of a host's functions may be called, and the callers keep to that.
unsafe impl Send for Host {}
// SAFETY: as above.
unsafe impl Sync for Host {}

impl Host {
    /// # Safety
    /// `T` is the extension with this `id`.
    unsafe fn extension<T: Copy>(self, id: &CStr) -> Option<T> {
        // SAFETY: the host is alive, and the caller vouches for the type.
        unsafe { (*self.0).get_extension?(self.0, id.as_ptr()).cast::<T>().as_ref().copied() }
    }

    /// Calls a function of the host's, if it has that.
    fn call(self, function: Option<unsafe extern "C" fn(*const clap_host)>) {
        // SAFETY: the host is alive, and the function is its own.
        function.inspect(|function| unsafe { function(self.0) });
    }
}

/// The wrapper's functions find it through `plugin_data`, so they work as well on our copy of its table.
#[repr(C)]
struct Adapter {
    table: clap_plugin,
    wrapped: clap_plugin,
    ports: usize,
    host: Host,
    link: Arc<Link>,
    /// Whether the project has changed since the host was last told.
    is_dirty: Arc<AtomicBool>,
    /// For the audio thread, and for the main thread while the plugin is not active.
    audio: UnsafeCell<Audio>,
}

#[derive(Default)]
struct Audio {
    buses: Buses,
    sample_rate: f64,
    announced_tail: u32,
    tail_changed: Option<unsafe extern "C" fn(*const clap_host)>,
}

/// # Safety
/// `host` outlives the instance.
pub(super) unsafe fn instance<const MULTI: bool>(host: &clap_host) -> *const clap_plugin {
    // SAFETY: as the caller vouches.
    let Some((wrapper, link)) = with_link(|| unsafe { Wrapper::<Inlay<MULTI>>::new(host) }) else {
        return std::ptr::null();
    };
    let wrapped = *wrapper.clap_plugin.borrow();
    // The wrapper takes this reference back when it is destroyed.
    let _ = Arc::into_raw(wrapper);

    let (request_callback, host, is_dirty) = (host.request_callback, Host(host), Arc::<AtomicBool>::default());
    let dirty = Arc::clone(&is_dirty);
    link.on_change(Some(Arc::new(move || {
        dirty.store(true, SeqCst);
        host.call(request_callback);
    })));
    let table = clap_plugin {
        destroy: Some(destroy),
        activate: Some(activate),
        process: Some(process),
        get_extension: Some(extension),
        on_main_thread: Some(on_main_thread),
        ..wrapped
    };
    let adapter = Adapter { table, wrapped, ports: ports(MULTI), host, link, is_dirty, audio: UnsafeCell::default() };
    Box::into_raw(Box::new(adapter)).cast()
}

/// # Safety
/// `plugin` came from [`instance`], as it does whenever a host calls one of the functions below.
unsafe fn adapter<'a>(plugin: *const clap_plugin) -> &'a Adapter {
    // SAFETY: as the caller vouches.
    unsafe { &*plugin.cast() }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `plugin` came from `instance`, and the host does not use it again.
    unsafe {
        let adapter = Box::from_raw(plugin.cast::<Adapter>().cast_mut());
        adapter.link.on_change(None);
        adapter.wrapped.destroy.inspect(|destroy| destroy(&adapter.wrapped));
    }
}

/// A new latency is announced from in here, which is the one place where that needs no restart.
unsafe extern "C" fn activate(plugin: *const clap_plugin, sample_rate: f64, least: u32, most: u32) -> bool {
    // SAFETY: nothing processes while a plugin is being activated, and each extension is asked for by its own ID.
    unsafe {
        let Adapter { wrapped, ports, host, link, audio, .. } = adapter(plugin);
        let latency_before = link.latency.load(SeqCst);
        let is_active = wrapped.activate.is_some_and(|activate| activate(plugin, sample_rate, least, most));
        let audio = &mut *audio.get();
        audio.buses.reserve(*ports, most as usize);
        (audio.sample_rate, audio.announced_tail) = (sample_rate, link.declared_tail());
        audio.tail_changed = host.extension::<clap_host_tail>(CLAP_EXT_TAIL).and_then(|tail| tail.changed);
        if link.latency.load(SeqCst) != latency_before {
            host.call(host.extension::<clap_host_latency>(CLAP_EXT_LATENCY).and_then(|latency| latency.changed));
        }
        is_active
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: the extension is asked for by its own ID.
    unsafe {
        let Adapter { wrapped, host, is_dirty, .. } = adapter(plugin);
        if is_dirty.swap(false, SeqCst) {
            host.call(host.extension::<clap_host_state>(CLAP_EXT_STATE).and_then(|state| state.mark_dirty));
        }
        wrapped.on_main_thread.inspect(|on_main_thread| on_main_thread(plugin));
    }
}

unsafe extern "C" fn process(plugin: *const clap_plugin, block: *const clap_process) -> clap_process_status {
    // SAFETY: only the audio thread is here, and the host vouches for the block's pointers.
    unsafe {
        let Adapter { wrapped, ports, host, link, audio, .. } = adapter(plugin);
        let (Some(process), Some(block), audio) = (wrapped.process, block.as_ref(), &mut *audio.get()) else {
            return CLAP_PROCESS_ERROR;
        };
        let bus = |port: &clap_audio_buffer| HostBus::new(port.data32, port.channel_count as usize);
        let input = block.audio_inputs.as_ref().filter(|_| block.audio_inputs_count > 0).map(bus);
        if !audio.buses.start(input.unwrap_or_default(), block.frames_count as usize) {
            return CLAP_PROCESS_ERROR;
        }
        let mut lent =
            audio.buses.lend().map(|data32| clap_audio_buffer { data32, channel_count: 2, ..std::mem::zeroed() });
        lent[0].channel_count = link.main_channels.load(SeqCst);
        let lent_input = lent[0];
        let transport = block.transport.as_ref().map(|&event| from_block_start(event, 0, audio.sample_rate));
        let events = block.in_events.as_ref().map(|events| Events::new(events, audio.sample_rate));
        let whole = clap_process {
            audio_inputs: &lent_input,
            audio_inputs_count: 1,
            audio_outputs: lent.as_mut_ptr(),
            audio_outputs_count: *ports as u32,
            transport: transport.as_ref().map_or(std::ptr::null(), std::ptr::from_ref),
            in_events: events.as_ref().map_or(std::ptr::null(), Events::as_list),
            ..*block
        };
        let status = process(plugin, &whole);

        let outputs = listed(block.audio_outputs, block.audio_outputs_count as usize);
        for (port, output) in outputs.iter_mut().enumerate().take(*ports) {
            audio.buses.deliver(port, lent[port].channel_count as usize, bus(output));
            output.constant_mask = 0;
        }
        if link.declared_tail().abs_diff(audio.announced_tail) > TAIL_SLACK {
            audio.announced_tail = link.declared_tail();
            host.call(audio.tail_changed);
        }
        status
    }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
    static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
    static RENDER: clap_plugin_render =
        clap_plugin_render { has_hard_realtime_requirement: Some(needs_real_time), set: Some(set_render_mode) };
    // SAFETY: the host passes a C string.
    unsafe {
        if is(id, CLAP_EXT_LATENCY) {
            (&raw const LATENCY).cast()
        } else if is(id, CLAP_EXT_TAIL) {
            (&raw const TAIL).cast()
        } else if is(id, CLAP_EXT_RENDER) {
            (&raw const RENDER).cast()
        } else {
            adapter(plugin).wrapped.get_extension.map_or(std::ptr::null(), |extension| extension(plugin, id))
        }
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes our own instance.
    unsafe { adapter(plugin) }.link.latency.load(SeqCst)
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes our own instance.
    unsafe { adapter(plugin) }.link.declared_tail()
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

/// This holds from the next block, with no restart.
unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: the host passes our own instance.
    unsafe { adapter(plugin) }.link.offline.store(mode == CLAP_RENDER_OFFLINE, SeqCst);
    true
}
