//! The plugin at one sample rate: the engine, the thread of its worker, and a host's block cut up for it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use inlay_core::{BLOCK_FRAMES, Frame};
use inlay_deck::{Deck, Engine, Mode, Monitor, NoteChange, Settings, Slot, Transport, Worker};
use nice_plug::prelude::Buffer;

use super::automation::Automation;
use crate::link::{ENDLESS, Link};
use crate::params::InlayParams;
use crate::task::Task;

/// A worker with nothing to do looks again after this long: with a file, and without.
const WORKER_PAUSE: Duration = Duration::from_millis(2);
const IDLE_PAUSE: Duration = Duration::from_millis(10);
/// A bounce that waits for the worker looks again after this long, and in one block waits no longer than that.
const BOUNCE_PAUSE: Duration = Duration::from_micros(200);
const BOUNCE_PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Callback {
    params: Arc<InlayParams>,
    link: Arc<Link>,
    worker: Task<()>,
    engine: Engine,
    automation: Automation,
    /// The Resync parameter as it was last heard.
    resync: bool,
}

fn start_worker(mut worker: Worker, deck: Arc<Deck>) -> Task<()> {
    Task::spawn("deck", move |progress| {
        while !progress.is_cancelled() {
            if !worker.work() {
                std::thread::park_timeout(if matches!(deck.slot(), Slot::Empty) { IDLE_PAUSE } else { WORKER_PAUSE });
            }
        }
    })
}

impl Callback {
    /// It ends the notes that an `earlier` one has left on.
    pub(crate) fn new(
        sample_rate: u32,
        params: Arc<InlayParams>,
        link: Arc<Link>,
        monitor: Arc<Monitor>,
        earlier: Option<Box<Self>>,
    ) -> Self {
        let deck = &params.files.deck;
        let (mut engine, worker) = Engine::new(sample_rate, Arc::clone(deck), monitor);
        earlier.into_iter().for_each(|earlier| engine.succeed(earlier.engine));
        link.latency.store(engine.latency() as u32, SeqCst);
        Self {
            worker: start_worker(worker, Arc::clone(deck)),
            automation: Automation::new(&params, sample_rate, engine.latency()),
            resync: params.resync.value(),
            engine,
            params,
            link,
        }
    }

    pub(crate) fn sample_rate(&self) -> u32 {
        self.engine.sample_rate()
    }

    pub(crate) fn reset(&mut self) {
        self.engine.reset();
        self.automation.reset();
        self.resync = self.params.resync.value();
        self.publish_tail();
    }

    fn publish_tail(&self) {
        let [heard, coming] = [&self.automation.heard, &self.automation.coming].map(|reading| {
            self.engine.tail(&reading.controls_for(Default::default)).and_then(|frames| frames.try_into().ok())
        });
        self.link.tail.store(heard.unwrap_or(ENDLESS).max(coming.unwrap_or(ENDLESS)), SeqCst);
    }

    /// Whether every parameter is being played by hand, or has just been loaded, and so has no audio to wait for.
    fn is_immediate(&self) -> bool {
        let files = &self.params.files;
        let runs_free = files.deck.replaces_track() && files.deck.mode() == Mode::Free;
        files.restored.swap(false, SeqCst) || runs_free || self.params.live_controls.value()
    }

    /// Makes one of the host's blocks. `send` takes each note with its frame.
    pub(crate) fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        extra: &mut [Buffer],
        transport: Transport,
        send: &mut dyn FnMut(NoteChange, usize),
    ) {
        let times_output = self.link.host_times_output.load(SeqCst);
        self.automation.take(&self.params, &self.link, self.is_immediate() || times_output);
        let input_lead = if times_output { self.engine.latency() } else { 0 };
        let deadline = self.link.offline.load(SeqCst).then(|| Instant::now() + BOUNCE_PATIENCE);
        let (total, mut done) = (channels.first().map_or(0, |channel| channel.len()), 0);
        while let (Some(left), Some(right), true) = (channels.first(), channels.last(), done < total) {
            let offered = (total - done).min(BLOCK_FRAMES).min(self.automation.frames_until_change());
            let mut input = [[0.0; 2]; BLOCK_FRAMES];
            for (frame, (&left, &right)) in input.iter_mut().zip(left[done..].iter().zip(&right[done..])) {
                *frame = [left, right];
            }
            let moved = if transport.playing { (input_lead + done) as i64 } else { 0 };
            let position = transport.position.map(|position| position.saturating_add(moved));
            let length = self.run_engine(&input[..offered], Transport { position, ..transport }, deadline);

            let ports = extra.iter_mut().map(Buffer::as_slice);
            let mut outputs = self.engine.outputs();
            write(channels, done, outputs.next().unwrap_or_default());
            ports.zip(outputs).for_each(|(port, frames)| write(port, done, frames));
            self.engine.note_changes().iter().for_each(|&change| send(change, done));
            self.automation.advance(length, &self.params);
            done += length;
        }
        self.publish_tail();
    }

    /// Only a bounce has a `deadline`. In real time nothing waits.
    fn run_engine(&mut self, input: &[Frame], transport: Transport, deadline: Option<Instant>) -> usize {
        let heard = &self.automation.heard;
        if std::mem::replace(&mut self.resync, heard.resync) != heard.resync {
            self.engine.resync();
        }
        let mut settings = Settings::from(heard.controls_for(|| self.engine.roles()));
        (settings.coming, settings.bypass) = (self.automation.coming.controls, heard.bypass);
        settings.tempo = Some(self.link.tempo.load(SeqCst));
        let mut wait = || {
            let may_wait = deadline.is_some_and(|deadline| Instant::now() < deadline) && !self.worker.is_finished();
            if may_wait {
                self.worker.wake();
                std::thread::sleep(BOUNCE_PAUSE);
            }
            may_wait
        };
        self.engine.process(input, &settings, transport, &mut wait)
    }
}

pub(crate) fn midi_message(NoteChange { channel, key, velocity, .. }: NoteChange) -> [u8; 3] {
    const NOTE_OFF: u8 = 0x80;
    const NOTE_ON: u8 = 0x90;
    [channel + if velocity > 0 { NOTE_ON } else { NOTE_OFF }, key, velocity]
}

/// A mono port gets the mean of the two channels.
fn write(channels: &mut [&mut [f32]], offset: usize, frames: &[Frame]) {
    let mono = channels.len() == 1;
    for (index, channel) in channels.iter_mut().take(2).enumerate() {
        for (sample, frame) in channel.iter_mut().skip(offset).zip(frames) {
            *sample = if mono { 0.5 * (frame[0] + frame[1]) } else { frame[index] };
        }
    }
}
