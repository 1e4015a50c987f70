//! The deck's engine and its worker, taking turns on one thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use inlay_core::dsp::key_of;
use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, MAX_SOURCES, Partial};
use inlay_deck::{Deck, Engine, Mode, Monitor, Settings, Transport, Worker};

use crate::host::{self, Topic};

pub(crate) struct Player {
    engine: Engine,
    worker: Worker,
    monitor: Arc<Monitor>,
    /// Kept between chunks for its memory alone.
    audio: Vec<Frame>,
}

impl Player {
    pub(crate) fn new(sample_rate: u32, deck: &Arc<Deck>) -> Self {
        let monitor = Arc::<Monitor>::default();
        monitor.watched.store(true, Relaxed);
        deck.set_mode(Mode::Free);
        let (engine, worker) = Engine::new(sample_rate, Arc::clone(deck), Arc::clone(&monitor));
        Self { engine, worker, monitor, audio: Vec::new() }
    }

    /// Delivers the next `frames` of sound, and what to show while they play. The file is read as they need it.
    pub(crate) fn render(&mut self, frames: usize, controls: &Controls) {
        const NO_TRACK: [Frame; BLOCK_FRAMES] = [[0.0; 2]; BLOCK_FRAMES];
        let settings = Settings::from(*controls);
        self.audio.clear();
        while self.audio.len() < frames {
            let track = &NO_TRACK[..BLOCK_FRAMES.min(frames - self.audio.len())];
            self.engine.process(track, &settings, Transport::default(), &mut || self.worker.work());
            self.audio.extend(self.engine.outputs().next().unwrap_or_default());
        }
        host::send_floats(Topic::Audio, self.audio.as_flattened());
        self.send_display();
    }

    fn send_display(&self) {
        let lanes = [Lane::Mix].into_iter().chain((0..MAX_SOURCES).map(Lane::Source));
        let peaks: Vec<f32> = lanes.map(|lane| self.monitor.peaks[lane.index()].swap(0.0, Relaxed)).collect();
        host::send_floats(Topic::Peaks, &peaks);
        while let Some(column) = self.monitor.columns.pop() {
            let numbers = |partial: &Partial| [partial.source as f32, key_of(partial.hertz), partial.amplitude];
            host::send_floats(Topic::Column, &column.partials.iter().flat_map(numbers).collect::<Vec<_>>());
        }
    }
}
