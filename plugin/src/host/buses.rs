//! Stands between a host's audio buffers and the framework.
//!
//! A host may switch any bus off, leave it out, or give it fewer channels or null pointers. The framework then skips
//! the block or reads a null pointer. So it only ever sees these buffers, which are always whole.

use inlay_core::MAX_SOURCES;

/// The main output and one for each source.
pub(super) const MOST_PORTS: usize = 1 + MAX_SOURCES;
/// Some hosts send longer blocks than they have announced, so there is always room for this many frames.
const LEAST_FRAMES: usize = 8192;

pub(super) const fn ports(multi: bool) -> usize {
    if multi { MOST_PORTS } else { 1 }
}

/// One of a host's buses, for one block.
#[derive(Clone, Copy, Default)]
pub(super) struct HostBus {
    /// Null where there is none.
    channels: [*mut f32; 2],
    is_mono: bool,
}

impl HostBus {
    /// # Safety
    /// `channels` is null or points to `count` pointers. Each is null or holds a block, for as long as this is used.
    pub(super) unsafe fn new(channels: *mut *mut f32, count: usize) -> Self {
        let mut bus = Self { is_mono: count == 1, ..Self::default() };
        for (index, channel) in bus.channels.iter_mut().enumerate().take(count).filter(|_| !channels.is_null()) {
            // SAFETY: as the caller vouches.
            *channel = unsafe { *channels.add(index) };
        }
        bus
    }

    pub(super) fn has_buffers(&self) -> bool {
        self.channels.iter().any(|channel| !channel.is_null())
    }
}

/// The `count` buses at `first`, which may be null.
///
/// # Safety
/// Otherwise it points to that many, and nothing else uses them meanwhile.
pub(super) unsafe fn listed<'a, T>(first: *mut T, count: usize) -> &'a mut [T] {
    // SAFETY: as the caller vouches.
    if first.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(first, count) } }
}

#[derive(Default)]
pub(super) struct Buses {
    /// Indexed `[port][channel]`. The main output's are the input's too.
    buffers: [[Vec<f32>; 2]; MOST_PORTS],
    /// Their addresses, as numbers, so that this may move between threads.
    addresses: [[usize; 2]; MOST_PORTS],
    frames: usize,
}

impl Buses {
    /// Call this outside the callback.
    pub(super) fn reserve(&mut self, ports: usize, frames: usize) {
        let buffers = self.buffers[..ports].as_flattened_mut();
        buffers.iter_mut().for_each(|buffer| buffer.resize(frames.max(LEAST_FRAMES), 0.0));
    }

    /// Starts a block with this `input`, silent where it has no buffer. Returns false if the block is too long.
    pub(super) fn start(&mut self, input: HostBus, frames: usize) -> bool {
        if frames > self.buffers[0][0].len() {
            return false;
        }
        self.frames = frames;
        for (index, buffer) in self.buffers[0].iter_mut().enumerate() {
            let channel = input.channels[if input.is_mono { 0 } else { index }];
            if channel.is_null() {
                buffer[..frames].fill(0.0);
            } else {
                // SAFETY: whoever made the `HostBus` vouches for a block there.
                buffer[..frames].copy_from_slice(unsafe { std::slice::from_raw_parts(channel, frames) });
            }
        }
        true
    }

    /// For the framework: each port's two channel pointers.
    pub(super) fn lend(&mut self) -> [*mut *mut f32; MOST_PORTS] {
        for (address, buffer) in self.addresses.as_flattened_mut().iter_mut().zip(self.buffers.as_flattened_mut()) {
            *address = buffer.as_mut_ptr().expose_provenance();
        }
        self.addresses.each_mut().map(|pair| pair.as_mut_ptr().cast())
    }

    /// Gives the host what a port has made, in `made` channels. A mono bus gets their mean.
    pub(super) fn deliver(&self, port: usize, made: usize, output: HostBus) {
        let (left, right) = (&self.buffers[port][0], &self.buffers[port][usize::from(made > 1)]);
        for (channel, own) in output.channels.into_iter().zip([left, right]).filter(|(channel, _)| !channel.is_null()) {
            // SAFETY: whoever made the `HostBus` vouches for a block there, and only one is borrowed at a time.
            let samples = unsafe { std::slice::from_raw_parts_mut(channel, self.frames) };
            if output.is_mono {
                for (sample, (left, right)) in samples.iter_mut().zip(left.iter().zip(right)) {
                    *sample = left.midpoint(*right);
                }
            } else {
                samples.copy_from_slice(&own[..self.frames]);
            }
        }
    }
}
