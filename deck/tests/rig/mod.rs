//! An engine and its worker on one thread, with allocation trapped in the engine, and a marked song for them.
#![allow(dead_code)]

#[path = "../../../dsp-core/tests/common/mod.rs"]
mod common;

use std::io::Cursor;
use std::sync::{Arc, LazyLock};

pub use common::*;
use inlay_core::{BLOCK_FRAMES, Controls, Depth, Frame};
use inlay_deck::{Deck, Engine, InMemory, Mode, Monitor, Recording, Settings, Transport, Worker};
use inlay_media::{Bits, Container, Encoding, Writer};
use nice_assert_no_alloc::{assert_no_alloc, permit_alloc};

pub const RATE: u32 = 44_100;

pub struct Marked {
    pub sources: Vec<Audio>,
    pub mix: Audio,
}

impl Marked {
    pub fn new(sources: Vec<Audio>) -> Self {
        Self { mix: encode(&sources, RATE, Depth::Bits16), sources }
    }
}

/// Four seconds of a tone and a pulsing noise.
pub static SONG: LazyLock<Marked> = LazyLock::new(|| Marked::new(sources(2, 4 * RATE as usize, RATE, true)));

pub fn silence(frames: usize) -> Audio {
    vec![[0.0; 2]; frames]
}

pub struct Rig {
    pub deck: Arc<Deck>,
    pub monitor: Arc<Monitor>,
    pub engine: Engine,
    worker: Worker,
    pub controls: Controls,
    /// Whether the engine may wait for the worker, as in a bounce.
    pub may_wait: bool,
    /// Otherwise, the worker catches up each time that this many frames have passed.
    pub worker_period: usize,
    since_work: usize,
}

impl Rig {
    pub fn live(rate: u32) -> Self {
        let (deck, monitor) = (Arc::<Deck>::default(), Arc::<Monitor>::default());
        let (engine, worker) = Engine::new(rate, deck.clone(), monitor.clone());
        let controls = Controls::default();
        Self { deck, monitor, engine, worker, controls, may_wait: true, worker_period: 512, since_work: 0 }
    }

    pub fn with_file(mix: &[Frame], mode: Mode, rate: u32) -> Self {
        let mut bytes = Vec::new();
        let encoding = Encoding { container: Container::Wav, sample_rate: RATE, channels: 2, bits: Bits::Int16 };
        let mut writer = Writer::new(Cursor::new(&mut bytes), encoding).unwrap();
        writer.write(mix).unwrap();
        writer.finish().unwrap();
        let rig = Self::live(rate);
        rig.deck.set_mode(mode);
        rig.deck.load(Recording::new(InMemory::new("song.wav", bytes)), &|| false);
        rig
    }

    /// The output with its latency left in. The host plays from `position`.
    pub fn run(&mut self, input: &[Frame], position: i64) -> Audio {
        self.process(input, position, true)
    }

    pub fn stand(&mut self, frames: usize, position: i64) -> Audio {
        self.process(&silence(frames), position, false)
    }

    /// The output, lined up with the input.
    pub fn play(&mut self, input: &[Frame], position: i64) -> Audio {
        let latency = self.engine.latency();
        self.run(&[input, &silence(latency)].concat(), position).split_off(latency)
    }

    fn process(&mut self, input: &[Frame], position: i64, playing: bool) -> Audio {
        let (mut heard, settings) = (Audio::new(), Settings::from(self.controls));
        while heard.len() < input.len() {
            let block = &input[heard.len()..input.len().min(heard.len() + BLOCK_FRAMES)];
            let transport = Transport { playing, position: Some(position + i64::from(playing) * heard.len() as i64) };
            let mut wait = || self.may_wait && permit_alloc(|| self.worker.work());
            self.since_work += assert_no_alloc(|| self.engine.process(block, &settings, transport, &mut wait));
            heard.extend(self.engine.outputs().next().unwrap());
            if !self.may_wait && self.since_work >= self.worker_period {
                while self.worker.work() {}
                self.since_work = 0;
            }
        }
        heard
    }
}
