//! All that passes between the callback and the worker. Nothing here blocks, and only the worker allocates or frees.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use arrayvec::ArrayVec;
use crossbeam::queue::ArrayQueue;
use inlay_core::{Frame, History, Lane, Snapshot};

use crate::looping::Loop;

pub(crate) const PARCEL_FRAMES: usize = 512;
/// One for the cue that is playing, and three for the jumps that are on their way.
pub(super) const CHANNELS: usize = 4;
/// A queue holds this long: half a second to play at once, and what a stretcher looks back on and ahead to.
const QUEUE_SECONDS: f64 = 1.3;
/// The number of no cue.
const FREE: u32 = 0;

/// What to read ahead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    /// By lane: its first frame, at the host's rate, if it is wanted.
    pub(crate) firsts: [Option<i64>; Lane::COUNT],
    pub(crate) looped: Option<Loop>,
}

/// The next frames of one lane, at the host's rate.
pub(crate) struct Parcel {
    pub(crate) frames: [Frame; PARCEL_FRAMES],
    /// With its position at the host's rate.
    pub(crate) instant: Option<(i64, Snapshot)>,
}

/// Asks where a moment of the track is in the file. An *offset* is a place in the file less the place in the track,
/// in frames at the host's rate.
pub(crate) struct Query {
    pub(crate) track: Vec<Frame>,
    /// The track's frame that it starts at.
    pub(crate) start: i64,
    /// Offsets that win a tie, the likeliest first.
    pub(crate) hints: ArrayVec<f64, 3>,
    pub(crate) answer: Option<f64>,
}

/// Carries one cue at a time. Cues are numbered, so that neither side takes one for another.
pub(super) struct Channel {
    pub(super) order: ArrayQueue<(u32, Cue)>,
    /// The cue that the callback wants, and the one whose parcels are in the queues.
    pub(super) wanted: AtomicU32,
    pub(super) served: AtomicU32,
    /// By lane. An instance that is never given a file does without them.
    queues: OnceLock<[ArrayQueue<Parcel>; Lane::COUNT]>,
}

pub(crate) struct Link {
    pub(crate) sample_rate: u32,
    pub(super) channels: [Channel; CHANNELS],
    cues_made: AtomicU32,
    /// There is one query, which goes back and forth.
    pub(crate) questions: ArrayQueue<Query>,
    pub(crate) answers: ArrayQueue<Query>,
    pub(crate) wants_history: AtomicBool,
    pub(crate) fresh_history: ArrayQueue<History>,
    pub(crate) spent_history: ArrayQueue<History>,
}

impl Link {
    pub(crate) fn new(sample_rate: u32) -> Self {
        let channel = |_| Channel {
            order: ArrayQueue::new(1),
            wanted: AtomicU32::new(FREE),
            served: AtomicU32::new(FREE),
            queues: OnceLock::new(),
        };
        Self {
            sample_rate,
            channels: std::array::from_fn(channel),
            cues_made: AtomicU32::new(0),
            questions: ArrayQueue::new(1),
            answers: ArrayQueue::new(1),
            wants_history: AtomicBool::new(false),
            fresh_history: ArrayQueue::new(1),
            spent_history: ArrayQueue::new(1),
        }
    }

    /// The parcels that `seconds` take.
    pub(crate) fn parcels_in(&self, seconds: f64) -> usize {
        ((seconds * f64::from(self.sample_rate)) as usize).div_ceil(PARCEL_FRAMES)
    }

    /// At low rates, sizes that have a least number of frames outgrow the seconds.
    pub(crate) fn queue_parcels(&self) -> usize {
        self.parcels_in(QUEUE_SECONDS).max(32)
    }

    /// A channel's queues, made on first use. This is for the worker alone.
    pub(super) fn queues(&self, channel: usize) -> &[ArrayQueue<Parcel>; Lane::COUNT] {
        self.channels[channel].queues.get_or_init(|| std::array::from_fn(|_| ArrayQueue::new(self.queue_parcels())))
    }

    /// Has the worker start on a cue, if a channel is free.
    pub(crate) fn order(self: &Arc<Self>, cue: Cue) -> Option<Ticket> {
        let channel = self.channels.iter().position(|channel| channel.wanted.load(SeqCst) == FREE)?;
        // Odd, and so never `FREE`.
        let number = self.cues_made.fetch_add(2, SeqCst) | 1;
        self.channels[channel].wanted.store(number, SeqCst);
        self.channels[channel].order.force_push((number, cue));
        Some(Ticket { link: Arc::clone(self), channel, number })
    }
}

/// The callback's claim to a cue's parcels. Dropping it frees the channel.
pub(crate) struct Ticket {
    link: Arc<Link>,
    channel: usize,
    number: u32,
}

impl Ticket {
    /// Until the worker has taken the cue up, the queue may hold an earlier one's parcels.
    fn queue(&self, lane: Lane) -> Option<&ArrayQueue<Parcel>> {
        let channel = &self.link.channels[self.channel];
        (channel.served.load(SeqCst) == self.number).then(|| channel.queues.get()?.get(lane.index())).flatten()
    }

    /// How many parcels of a lane are waiting.
    pub(crate) fn parcels(&self, lane: Lane) -> usize {
        self.queue(lane).map_or(0, ArrayQueue::len)
    }

    pub(crate) fn take(&self, lane: Lane) -> Option<Parcel> {
        self.queue(lane)?.pop()
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.link.channels[self.channel].wanted.store(FREE, SeqCst);
    }
}
