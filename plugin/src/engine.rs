//! The callback's work, apart from any plugin framework: decode or play the deck, render, bypass, and tell the editor.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use inlay_core::{
    Absence, BLOCK_FRAMES, Controls, Decoder, Frame, Lane, MAX_SOURCES, Renderer, SongInfo, Stems, Usage,
};

use crate::deck::player::{Player, Transport};
use crate::deck::{Phase, Shared};
use crate::midi::{NoteSender, heard_key};
use crate::monitor::{COLUMNS_PER_SECOND, Column, Monitor};

/// The bypass fades over this long.
const BYPASS_SECONDS: f32 = 0.01;

pub(crate) struct Engine {
    pub(crate) sample_rate: u32,
    decoder: Decoder,
    stems: Stems,
    renderer: Renderer,
    player: Player,
    on_deck: bool,
    /// The input, one latency long, for the bypass; and the place in it.
    delayed: Vec<Frame>,
    delayed_at: usize,
    /// From 0 to 1; `None` until the first block sets it without a fade.
    bypassed: Option<f32>,
    monitor: Arc<Monitor>,
    published: Option<SongInfo>,
    /// The decoder's totals when the bit rate was last worked out.
    usage: Usage,
    until_column: usize,
    /// It outlives a reset, so that the notes which were on still get their ends.
    pub(crate) notes: NoteSender,
    /// The main output, then each source's.
    pub(crate) outputs: [[Frame; BLOCK_FRAMES]; 1 + MAX_SOURCES],
}

impl Engine {
    pub(crate) fn new(sample_rate: u32, deck: Arc<Shared>, monitor: Arc<Monitor>) -> Self {
        let (decoder, renderer) = (Decoder::new(sample_rate), Renderer::live(sample_rate));
        let latency = decoder.latency() + renderer.latency();
        monitor.sample_rate.store(sample_rate, Relaxed);
        Self {
            sample_rate,
            decoder,
            stems: Stems::default(),
            renderer,
            player: Player::new(deck, sample_rate, latency),
            on_deck: false,
            delayed: vec![[0.0; 2]; latency],
            delayed_at: 0,
            bypassed: None,
            monitor,
            published: None,
            usage: Usage::default(),
            until_column: 0,
            notes: NoteSender::default(),
            outputs: [[[0.0; 2]; BLOCK_FRAMES]; 1 + MAX_SOURCES],
        }
    }

    pub(crate) fn latency(&self) -> usize {
        self.delayed.len()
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
        self.delayed.fill([0.0; 2]);
        self.bypassed = None;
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
                output
                    .iter_mut()
                    .zip(rendered.iter().zip(gains))
                    .for_each(|(output, (frame, gain))| *output = frame.map(|x| x * gain));
            } else {
                output[..length].fill([0.0; 2]);
            }
        }
        self.apply_bypass(&input[..length], bypass);
        self.notes.update((sounding && !bypass).then_some(&self.renderer), controls);
        self.publish(length, sounding, controls);
        length
    }

    fn apply_bypass(&mut self, input: &[Frame], bypass: bool) {
        let step = if bypass { 1.0 } else { -1.0 } / (BYPASS_SECONDS * self.sample_rate as f32);
        let share = self.bypassed.get_or_insert(bypass.into());
        for (index, frame) in input.iter().enumerate() {
            let dry = std::mem::replace(
                &mut self.delayed[self.delayed_at],
                frame.map(|x| if x.is_finite() { x } else { 0.0 }),
            );
            self.delayed_at = if self.delayed_at + 1 == self.delayed.len() { 0 } else { self.delayed_at + 1 };
            *share = (*share + step).clamp(0.0, 1.0);
            if *share > 0.0 {
                self.outputs.iter_mut().for_each(|output| output[index] = output[index].map(|x| x * (1.0 - *share)));
                self.outputs[0][index] = [0, 1].map(|channel| self.outputs[0][index][channel] + dry[channel] * *share);
            }
        }
    }

    fn publish(&mut self, length: usize, sounding: bool, controls: &Controls) {
        let monitor = &*self.monitor;
        if monitor.absence.swap(self.decoder.absence()) != self.decoder.absence() {
            monitor.repaint.request_repaint();
        }
        if let Some(song) = self.decoder.song().filter(|&song| self.published.as_ref() != Some(song)) {
            monitor.song.force_push(*self.published.insert(*song));
        }
        let lately = self.decoder.usage().since(&self.usage);
        if lately.frames >= u64::from(self.sample_rate) {
            monitor.kbps.store(lately.kbps(self.sample_rate), Relaxed);
            self.usage = self.decoder.usage();
        }
        let idle = !sounding
            || (!self.on_deck && self.decoder.absence() == Some(Absence::Silence) && self.outputs[0][0] == [0.0; 2]);
        if !monitor.watched.load(Relaxed) || idle {
            return;
        }
        for lane in Lane::all() {
            monitor.note_peak(
                lane,
                if lane == Lane::Mix { &self.outputs[0][..length] } else { self.renderer.lane_output(lane) },
            );
            monitor.lags[lane.index()].store((self.renderer.lag(lane) / f64::from(self.sample_rate)) as f32, Relaxed);
        }
        if self.until_column < length {
            self.until_column += (self.sample_rate / COLUMNS_PER_SECOND) as usize;
            let mut column = Column::default();
            column
                .partials
                .extend(Lane::all().flat_map(|lane| self.renderer.partials(lane)).take(column.partials.capacity()));
            let notes =
                Lane::all().flat_map(|lane| self.renderer.notes(lane).1).map(|note| (*note, heard_key(note, controls)));
            column.notes.extend(notes.take(column.notes.capacity()));
            monitor.columns.force_push(column);
            monitor.repaint.request_repaint();
        }
        self.until_column = self.until_column.saturating_sub(length);
    }
}
