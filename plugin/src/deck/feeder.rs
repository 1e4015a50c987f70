//! The thread that reads ahead for the deck: it decodes each lane from its own place and resamples it to the host's
//! rate.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use crossbeam::queue::ArrayQueue;
use inlay_core::{Frame, Lane, Snapshot};
use inlay_deck::{LaneReader, Result};
use inlay_media::Resampler;
use inlay_offline::Progress;

use super::{Loaded, Phase, Shared, Slot};

pub(super) const BLOCK_FRAMES: usize = 512;
/// A queue holds this long: enough for a lane at four times its speed to ride out a slow disk or a busy machine.
const QUEUE_SECONDS: f32 = 1.0;
/// Each lane is fed from this long before its start, so that its first grain has something to look back on.
const PREROLL_SECONDS: f64 = 0.1;
/// A loop's seam dips to silence over this many frames on either side, or it would click.
const SEAM_FRAMES: f32 = 64.0;

/// Where to start playing. Positions are frames of the song at the host's rate.
#[derive(Clone)]
pub(super) struct Cue {
    /// Its parity says which set of queues it uses, so that one cue can play while the next is made ready.
    pub(super) number: u32,
    pub(super) starts: [f64; Lane::COUNT],
    /// In seconds.
    pub(super) looped: Option<Range<f64>>,
}

pub(super) struct Block {
    pub(super) frames: [Frame; BLOCK_FRAMES],
    /// With its position at the host's rate.
    pub(super) instant: Option<(i64, Snapshot)>,
}

/// All that passes between the callback and the feeder.
pub(super) struct Link {
    pub(super) sample_rate: u32,
    pub(super) cues: ArrayQueue<Cue>,
    /// Indexed `[cue parity][lane]`.
    pub(super) queues: [[ArrayQueue<Block>; Lane::COUNT]; 2],
    /// By parity, the latest cue whose queues are full enough to start on.
    pub(super) ready: [AtomicU32; 2],
}

impl Link {
    pub(super) fn new(sample_rate: u32) -> Self {
        let blocks = (QUEUE_SECONDS * sample_rate as f32) as usize / BLOCK_FRAMES + 32;
        let queues = [0, 1].map(|_| std::array::from_fn(|_| ArrayQueue::new(blocks)));
        Self { sample_rate, cues: ArrayQueue::new(8), queues, ready: Default::default() }
    }

    /// The position of the first frame that is fed to a lane that starts at `start`.
    pub(super) fn first_frame(&self, start: f64) -> i64 {
        (start - PREROLL_SECONDS * f64::from(self.sample_rate)).floor() as i64
    }
}

/// The lanes to play of a file that starts with this many sources. A second song in it may have more.
pub(super) fn lanes(sources: usize) -> impl Iterator<Item = Lane> {
    Lane::all().filter(move |lane| sources > 0 || !matches!(lane, Lane::Source(_)))
}

/// One lane of one cue.
struct Feed {
    lane: Lane,
    resampler: Resampler,
    /// The next frame of the file, as if it did not loop.
    read: i64,
    looped: Option<Range<i64>>,
    /// Resampled frames, the position of the first of them, and the position of the next block.
    ready: Vec<Frame>,
    ready_at: i64,
    next: i64,
    instants: VecDeque<(i64, Snapshot)>,
}

impl Feed {
    fn new(lane: Lane, cue: &Cue, file_rate: u32, link: &Link) -> Self {
        let file = i64::from(file_rate);
        let host = i64::from(link.sample_rate);
        let start = cue.starts[lane.index()];
        let next = link.first_frame(start);
        // Reading starts at a moment that is a whole frame at both rates.
        let period = (1..=host).find(|frames| frames * file % host == 0).unwrap_or(host);
        let ready_at = next.div_euclid(period) * period;
        let looped = cue.looped.as_ref().filter(|looped| start < looped.end * host as f64);
        let looped = looped.map(|looped| (looped.start * file as f64) as i64..(looped.end * file as f64) as i64);
        let resampler = Resampler::new(file_rate, link.sample_rate);
        Self {
            lane,
            resampler,
            read: ready_at * file / host,
            looped,
            ready: Vec::new(),
            ready_at,
            next,
            instants: VecDeque::new(),
        }
    }

    fn block(&mut self, library: &mut LaneReader, host_rate: u32) -> Result<Block> {
        while self.ready_at + (self.ready.len() as i64) < self.next + BLOCK_FRAMES as i64 {
            self.read_more(library, host_rate)?;
        }
        let from = (self.next - self.ready_at) as usize;
        let frames = std::array::from_fn(|index| self.ready[from + index]);
        self.ready.drain(..from + BLOCK_FRAMES);
        self.next += BLOCK_FRAMES as i64;
        self.ready_at = self.next;
        Ok(Block { frames, instant: self.instants.pop_front_if(|(position, _)| *position < self.next) })
    }

    fn read_more(&mut self, library: &mut LaneReader, host_rate: u32) -> Result<()> {
        let wrapped = self.looped.as_ref().filter(|looped| self.read >= looped.end);
        let position =
            wrapped.map_or(self.read, |looped| looped.start + (self.read - looped.end) % (looped.end - looped.start));
        let limit = if position < 0 { 0 } else { self.looped.as_ref().map_or(i64::MAX, |looped| looped.end) };
        let count = (limit - position).min(BLOCK_FRAMES as i64) as usize;
        let mut frames = Vec::new();
        let file_rate = i64::from(library.format().sample_rate);
        let keep = |snapshot: &Snapshot| {
            let at = (snapshot.position as i64 - position + self.read) * i64::from(host_rate) / file_rate;
            self.instants.push_back((at, snapshot.clone()));
        };
        match u64::try_from(position) {
            Ok(position) => library.read(self.lane, position, count, &mut frames, keep)?,
            Err(_) => frames.resize(count, [0.0; 2]),
        }
        if let Some(looped) = &self.looped {
            for (frame, at) in frames.iter_mut().zip(position..) {
                let from_seam = (looped.end - at).min(if wrapped.is_some() { at - looped.start } else { i64::MAX });
                *frame = frame.map(|sample| sample * (from_seam as f32 / SEAM_FRAMES).min(1.0));
            }
        }
        self.resampler.push(&frames, &mut self.ready);
        self.read += count as i64;
        Ok(())
    }
}

/// Runs until it is cancelled. It polls, because the callback may not wake another thread.
pub(super) fn run(shared: &Shared, link: &Link, progress: &Progress) {
    let mut feeder = None::<Feeder>;
    while !progress.is_cancelled() {
        let fed = super::guarded(|| {
            while let Some(cue) = link.cues.pop() {
                let Slot::Ready(loaded) = shared.slot() else { continue };
                if feeder.as_ref().is_none_or(|feeder| !Arc::ptr_eq(&feeder.loaded, &loaded)) {
                    feeder = Some(Feeder {
                        library: LaneReader::open(&loaded.recording)?,
                        loaded,
                        cues: Default::default(),
                    });
                }
                feeder.iter_mut().for_each(|feeder| feeder.accept(&cue, link));
            }
            feeder.as_mut().map_or(Ok(false), |feeder| feeder.top_up(link))
        });
        let ready = shared.phase() == Phase::Ready;
        match fed {
            Ok(true) if ready => {}
            Ok(_) if ready => std::thread::park_timeout(Duration::from_millis(2)),
            Ok(_) => {
                feeder = None;
                std::thread::park_timeout(Duration::from_millis(40));
            }
            Err(message) => {
                feeder = None;
                shared.set_slot(Slot::Failed(message));
            }
        }
    }
}

struct Feeder {
    loaded: Arc<Loaded>,
    library: LaneReader,
    /// By parity: the cue's number and its lanes.
    cues: [(u32, Vec<Feed>); 2],
}

impl Feeder {
    fn accept(&mut self, cue: &Cue, link: &Link) {
        let parity = cue.number as usize % 2;
        link.queues[parity].iter().for_each(|queue| while queue.pop().is_some() {});
        let feeds =
            lanes(self.loaded.labels.len()).map(|lane| Feed::new(lane, cue, self.loaded.format.sample_rate, link));
        self.cues[parity] = (cue.number, feeds.collect());
    }

    /// Gives a block to every queue that has room. Returns whether any had.
    fn top_up(&mut self, link: &Link) -> Result<bool> {
        let mut busy = false;
        for ((number, feeds), (queues, ready)) in self.cues.iter_mut().zip(link.queues.iter().zip(&link.ready)) {
            for feed in feeds.iter_mut().filter(|feed| !queues[feed.lane.index()].is_full()) {
                // Only this thread adds blocks, so the room is still there.
                let _ = queues[feed.lane.index()].push(feed.block(&mut self.library, link.sample_rate)?);
                busy = true;
            }
            if !feeds.is_empty()
                && feeds.iter().map(|feed| &queues[feed.lane.index()]).all(|queue| 2 * queue.len() >= queue.capacity())
            {
                ready.store(*number, SeqCst);
            }
        }
        Ok(busy)
    }
}
