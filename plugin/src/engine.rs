//! The callback's work, apart from any plugin framework: decode or play the deck, render, bypass, and tell the editor.

use std::sync::Arc;

use inlay_core::{Absence, BLOCK_FRAMES, Controls, Decoder, Frame, Lane, MAX_SOURCES, Renderer, Stems};

use crate::bypass::Bypass;
use crate::deck::player::{Player, Transport};
use crate::deck::{Phase, Shared};
use crate::midi::NoteSender;
use crate::monitor::{Monitor, Publisher};

pub(crate) struct Engine {
    pub(crate) sample_rate: u32,
    decoder: Decoder,
    stems: Stems,
    renderer: Renderer,
    player: Player,
    on_deck: bool,
    bypass: Bypass,
    publisher: Publisher,
    /// It outlives a reset, so that the notes which were on still get their ends.
    pub(crate) notes: NoteSender,
    /// The main output, then each source's.
    pub(crate) outputs: [[Frame; BLOCK_FRAMES]; 1 + MAX_SOURCES],
}

impl Engine {
    pub(crate) fn new(sample_rate: u32, deck: Arc<Shared>, monitor: Arc<Monitor>) -> Self {
        let decoder = Decoder::new(sample_rate);
        let renderer = Renderer::live(sample_rate);
        let latency = decoder.latency() + renderer.latency();
        Self {
            sample_rate,
            decoder,
            stems: Stems::default(),
            renderer,
            player: Player::new(deck, sample_rate, latency),
            on_deck: false,
            bypass: Bypass::new(sample_rate, latency),
            publisher: Publisher::new(monitor, sample_rate),
            notes: NoteSender::default(),
            outputs: [[[0.0; 2]; BLOCK_FRAMES]; 1 + MAX_SOURCES],
        }
    }

    pub(crate) fn latency(&self) -> usize {
        self.decoder.latency() + self.renderer.latency()
    }

    /// Frames of sound that may follow the input's end; `None` if it could go on for ever.
    pub(crate) fn tail(&self, controls: &Controls) -> Option<usize> {
        let remaining = |lane: Lane| {
            let motion = lane.motion(controls);
            // The stretcher's last grain rings on a little.
            let ringing = if *controls == Controls::default() { 0 } else { self.renderer.latency() };
            (!motion.freeze).then(|| {
                (self.renderer.lag(lane).max(0.0) + self.latency() as f64) * motion.stretch.max(1.0) + ringing as f64
            })
        };
        Lane::all()
            .try_fold(0.0, |longest: f64, lane| Some(longest.max(remaining(lane)?)))
            .filter(|_| !self.on_deck)
            .map(|frames| frames as usize)
    }

    pub(crate) fn reset(&mut self) {
        self.restart();
        self.bypass.reset();
    }

    fn restart(&mut self) {
        self.decoder.reset();
        self.renderer.start_live();
        self.player.reset();
    }

    /// Brings every source back in step with the mix.
    pub(crate) fn resync(&mut self) {
        if self.on_deck { self.player.resync() } else { self.renderer.resync() }
    }

    /// Takes some of `input`, at most [`BLOCK_FRAMES`], and fills as much of [`Self::outputs`]. Returns how much.
    pub(crate) fn process(
        &mut self,
        input: &[Frame],
        controls: &Controls,
        bypass: bool,
        transport: Transport,
    ) -> usize {
        let phase = self.player.phase(transport.offline);
        if self.on_deck != (phase != Phase::Live) {
            self.on_deck = !self.on_deck;
            self.restart();
        }
        let mut gains = [1.0; BLOCK_FRAMES];
        let mut length = input.len().min(BLOCK_FRAMES);
        match phase {
            Phase::Live => {
                self.decoder.process(input, &mut self.stems);
                self.renderer.process(
                    &self.stems,
                    self.decoder.song().map_or(MAX_SOURCES, |song| song.sources),
                    controls,
                );
            }
            Phase::Opening => {
                self.player.reset();
                gains.fill(0.0);
            }
            Phase::Ready => length = self.player.play(&mut self.renderer, controls, transport, &mut gains[..length]),
        }
        let sounding = gains[..length].iter().any(|&gain| gain > 0.0);
        let rendered = std::iter::once(self.renderer.output())
            .chain((0..MAX_SOURCES).map(|source| self.renderer.lane_output(Lane::Source(source))));
        for (output, rendered) in self.outputs.iter_mut().zip(rendered) {
            if sounding {
                for (output, (frame, gain)) in output.iter_mut().zip(rendered.iter().zip(gains)) {
                    *output = frame.map(|x| x * gain);
                }
            } else {
                output[..length].fill([0.0; 2]);
            }
        }
        self.bypass.apply(bypass, &input[..length], &mut self.outputs);
        self.notes.update((sounding && !bypass).then_some(&self.renderer), controls);
        self.publisher.status(&self.decoder);
        let idle = !self.on_deck && self.decoder.absence() == Some(Absence::Silence) && self.outputs[0][0] == [0.0; 2];
        if sounding && !idle {
            self.publisher.sound(&self.renderer, &self.outputs[0][..length], controls);
        }
        length
    }
}
