//! A thread that nothing waits for. A system's file dialog cannot be closed from outside, so waiting for one would
//! hang a host that closes the editor.
#![allow(unsafe_code, reason = "only the system can keep a library loaded")]

use std::sync::mpsc::{Receiver, channel};

/// The job's result comes through the receiver. The job may outlive the plugin, so the library stays loaded for good.
pub(super) fn spawn<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Receiver<T> {
    keep_library_loaded();
    let (sender, receiver) = channel();
    // If the thread cannot start, the receiver finds that its sender has gone.
    let _ = std::thread::Builder::new().name("inlay-dialog".into()).spawn(move || sender.send(job()).is_ok());
    receiver
}

/// Any address inside this library.
static LANDMARK: u8 = 0;

#[cfg(unix)]
fn keep_library_loaded() {
    // SAFETY: `dladdr` fills in the record, and the name in it lives as long as the library.
    unsafe {
        let mut library = std::mem::zeroed::<libc::Dl_info>();
        if libc::dladdr((&raw const LANDMARK).cast(), &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE);
        }
    }
}

#[cfg(windows)]
fn keep_library_loaded() {
    const PIN: u32 = 1;
    const FROM_ADDRESS: u32 = 4;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, address: *const u16, module: *mut *mut std::ffi::c_void) -> i32;
    }
    // SAFETY: with that flag the second argument is any address in the module.
    unsafe { GetModuleHandleExW(PIN | FROM_ADDRESS, (&raw const LANDMARK).cast(), &mut std::ptr::null_mut()) };
}
