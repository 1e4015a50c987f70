//! Corrects a CLAP host's transport for the framework.
//!
//! The framework cuts a block at each event, and adds the start of each part to the last position that it was given,
//! if that came with a tempo. So every position gets a tempo, and one from inside the block is taken back to its start.

use std::cell::Cell;

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR};

/// `frame` is where in the block the transport holds.
pub(super) fn from_block_start(mut event: clap_event_transport, frame: u32, sample_rate: f64) -> clap_event_transport {
    if event.flags & CLAP_TRANSPORT_HAS_TEMPO == 0 {
        // A tempo of zero is none, and without one beats say nothing about time.
        event.flags = (event.flags | CLAP_TRANSPORT_HAS_TEMPO) & !CLAP_TRANSPORT_HAS_BEATS_TIMELINE;
        event.tempo = 0.0;
    }
    let seconds = f64::from(frame) / sample_rate;
    let beats = seconds * event.tempo / 60.0;
    event.song_pos_seconds = event.song_pos_seconds.saturating_sub((seconds * CLAP_SECTIME_FACTOR as f64) as i64);
    event.song_pos_beats = event.song_pos_beats.saturating_sub((beats * CLAP_BEATTIME_FACTOR as f64) as i64);
    event
}

/// A host's events for one block, with those of the transport corrected.
#[repr(C)]
pub(super) struct Events<'a> {
    table: clap_input_events,
    hosts: &'a clap_input_events,
    sample_rate: f64,
    /// The framework holds on to one transport while it looks at the next, so two copies take turns.
    copies: [Cell<clap_event_transport>; 2],
    /// The last transport's index, and which copy it is in.
    last: Cell<(u32, usize)>,
}

impl<'a> Events<'a> {
    pub(super) fn new(hosts: &'a clap_input_events, sample_rate: f64) -> Self {
        Self {
            table: clap_input_events { ctx: std::ptr::null_mut(), size: Some(size), get: Some(get) },
            hosts,
            sample_rate,
            // SAFETY: the event is made of numbers alone.
            copies: unsafe { std::mem::zeroed() },
            last: Cell::new((u32::MAX, 0)),
        }
    }

    pub(super) fn as_list(&self) -> *const clap_input_events {
        std::ptr::from_ref(self).cast()
    }
}

unsafe extern "C" fn size(list: *const clap_input_events) -> u32 {
    // SAFETY: `list` came from `as_list`, and the host vouches for its own.
    unsafe {
        let hosts = (*list.cast::<Events<'_>>()).hosts;
        hosts.size.map_or(0, |size| size(hosts))
    }
}

unsafe extern "C" fn get(list: *const clap_input_events, index: u32) -> *const clap_event_header {
    // SAFETY: `list` came from `as_list`, and the host vouches that an event is what its header says.
    unsafe {
        let events = &*list.cast::<Events<'_>>();
        let event = events.hosts.get.map_or(std::ptr::null(), |get| get(events.hosts, index));
        if event.is_null() || ((*event).space_id, (*event).type_) != (CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_TRANSPORT) {
            return event;
        }
        let (last_index, last_turn) = events.last.get();
        let turn = if index == last_index { last_turn } else { 1 - last_turn };
        events.last.set((index, turn));
        events.copies[turn].set(from_block_start(*event.cast(), (*event).time, events.sample_rate));
        events.copies[turn].as_ptr().cast()
    }
}
