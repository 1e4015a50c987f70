//! What passes between the plugin, its editor and its adapter where the framework has no way for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use atomic_float::AtomicF64;
use crossbeam::queue::ArrayQueue;
use inlay_deck::Deck;
use nice_plug::prelude::ParamPtr;
use parking_lot::Mutex;

use crate::output::Output;

/// The tail of a sound that may never end, in both CLAP and VST3.
pub(crate) const ENDLESS: u32 = u32::MAX;
/// Until the rate is known, the tail is 200 ms at 192 kHz.
const FIRST_TAIL_FRAMES: u32 = 38_400;
/// One gesture may move every parameter.
const MOST_TOUCHES: usize = 512;
/// Past this many MIDI messages between two frames of the editor, the oldest are lost.
const MOST_MESSAGES: usize = 256;

pub(crate) struct Link {
    deck: Arc<Deck>,
    /// Whether the host is bouncing, and so can wait. The adapter sets this.
    pub(crate) offline: AtomicBool,
    /// Whether the host's automation and position are those of the audio that is coming out. In most hosts they are
    /// those of the audio that is going in. The adapter sets this.
    pub(crate) host_times_output: AtomicBool,
    /// In frames. The plugin sets these.
    pub(crate) latency: AtomicU32,
    pub(crate) tail: AtomicU32,
    /// The host's, in beats a minute; 0 if it gives none.
    pub(crate) tempo: AtomicF64,
    /// How many channels the framework expects of the main buses.
    pub(crate) main_channels: AtomicU32,
    /// The parameters that the editor is moving.
    pub(crate) touches: ArrayQueue<ParamPtr>,
    /// What MIDI controllers have sent to the player.
    pub(crate) controller: ArrayQueue<[u8; 3]>,
    /// The player's sound device. The callback never looks here.
    pub(crate) output: Mutex<Output>,
    on_change: Mutex<Option<Arc<dyn Fn() + Send + Sync>>>,
}

impl Link {
    pub(crate) fn new(deck: Arc<Deck>) -> Self {
        Self {
            deck,
            offline: AtomicBool::new(false),
            host_times_output: AtomicBool::new(false),
            latency: AtomicU32::new(0),
            tail: AtomicU32::new(FIRST_TAIL_FRAMES),
            tempo: AtomicF64::new(0.0),
            main_channels: AtomicU32::new(2),
            touches: ArrayQueue::new(MOST_TOUCHES),
            controller: ArrayQueue::new(MOST_MESSAGES),
            output: Mutex::default(),
            on_change: Mutex::new(None),
        }
    }

    /// The tail to tell a host. A deck's is endless from the moment that it is given a file.
    pub(crate) fn declared_tail(&self) -> u32 {
        if self.deck.replaces_track() { ENDLESS } else { self.tail.load(SeqCst) }
    }

    /// Passes a controller's keys and knobs on to the editor, and no other kind of MIDI message.
    #[cfg(feature = "standalone")]
    pub(crate) fn hear_controller(&self, message: &[u8]) {
        if let &[status @ 0x80..0xc0, number, value] = message {
            self.controller.force_push([status, number, value]);
        }
    }

    /// Sets how the host is told that its project has changed.
    pub(crate) fn on_change(&self, tell_host: Option<Arc<dyn Fn() + Send + Sync>>) {
        *self.on_change.lock() = tell_host;
    }

    /// Says that something has changed which a project saves, and which is no parameter.
    pub(crate) fn project_changed(&self) {
        let tell_host = self.on_change.lock().clone();
        tell_host.inspect(|tell_host| tell_host());
    }
}
