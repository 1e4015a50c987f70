//! Buffers for the extra outputs that a host has switched off.

use inlay_core::MAX_SOURCES;

/// The main output and one for each source.
pub(super) const MOST_PORTS: usize = 1 + MAX_SOURCES;

#[derive(Default)]
pub(super) struct Spare {
    /// Indexed `[port][channel]`.
    buffers: [[Vec<f32>; 2]; MOST_PORTS],
    pointers: [[usize; 2]; MOST_PORTS],
}

impl Spare {
    /// Call this outside the callback.
    pub(super) fn reserve(&mut self, frames: usize) {
        self.buffers[1..].as_flattened_mut().iter_mut().for_each(|buffer| buffer.resize(frames, 0.0));
    }

    pub(super) fn holds(&self, frames: usize) -> bool {
        frames <= self.buffers[1][0].len()
    }

    /// Two channel pointers for an extra port: the host's where it has `given` any, and ours for the others.
    ///
    /// # Safety
    /// `given` is null or points to `channels` pointers.
    pub(super) unsafe fn lend(&mut self, port: usize, given: *mut *mut f32, channels: usize) -> *mut *mut f32 {
        for (channel, (pointer, buffer)) in self.pointers[port].iter_mut().zip(&mut self.buffers[port]).enumerate() {
            // SAFETY: the caller vouches for this many pointers.
            let own = (!given.is_null() && channel < channels).then(|| unsafe { *given.add(channel) });
            *pointer = own.filter(|own| !own.is_null()).unwrap_or(buffer.as_mut_ptr()).expose_provenance();
        }
        self.pointers[port].as_mut_ptr().cast()
    }
}
