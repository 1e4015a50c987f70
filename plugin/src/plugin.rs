//! The plugin as nice-plug sees it: ports, activation and the callback's buffers.

use std::sync::Arc;

use inlay_core::{BLOCK_FRAMES, MAX_SOURCES};
use nice_plug::prelude::*;

use crate::deck::player;
use crate::engine::Engine;
use crate::midi::NoteChange;
use crate::monitor::Monitor;
use crate::params::InlayParams;

/// The plugin; with `MULTI`, the one that also has a stereo output for each source.
pub struct Inlay<const MULTI: bool> {
    params: Arc<InlayParams>,
    monitor: Arc<Monitor>,
    engine: Option<Box<Engine>>,
    offline: bool,
    /// The Resync parameter in the last block.
    resync: bool,
}

impl<const MULTI: bool> Default for Inlay<MULTI> {
    fn default() -> Self {
        let params = Arc::new(InlayParams::default());
        crate::player::prepare(&params.deck);
        Self { params, monitor: Arc::default(), engine: None, offline: false, resync: false }
    }
}

const fn layout(name: &'static str, inputs: u32, outputs: u32, multi: bool) -> AudioIOLayout {
    const SOURCES: &[NonZeroU32] = &[new_nonzero_u32(2); MAX_SOURCES];
    const NAMES: &[&str] =
        &["Source 1", "Source 2", "Source 3", "Source 4", "Source 5", "Source 6", "Source 7", "Source 8"];
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        aux_input_ports: &[],
        aux_output_ports: if multi { SOURCES } else { &[] },
        names: PortNames {
            layout: Some(name),
            aux_outputs: if multi { NAMES } else { &[] },
            ..PortNames::const_default()
        },
    }
}

impl<const MULTI: bool> Plugin for Inlay<MULTI> {
    const NAME: &'static str = if MULTI { "Inlay Multi" } else { "Inlay" };
    const VENDOR: &'static str = "Inlay";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout("Stereo", 2, 2, MULTI), layout("Mono", 1, 1, MULTI)];
    const MIDI_OUTPUT: MidiConfig = MidiConfig::Basic;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = crate::editor::Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        crate::editor::create(Self::NAME, Arc::clone(&self.params), Arc::clone(&self.monitor))
    }

    fn activate(&mut self, _: &AudioIOLayout, config: &BufferConfig, context: &mut impl ActivateContext<Self>) -> bool {
        let sample_rate = (config.sample_rate.round() as u32).clamp(1000, 768_000);
        // The old engine goes first, so that two histories are never held at once.
        self.engine.take_if(|engine| engine.sample_rate != sample_rate);
        let new =
            || Box::new(Engine::new(sample_rate, Arc::clone(&self.params.deck.shared), Arc::clone(&self.monitor)));
        let latency = self.engine.get_or_insert_with(new).latency();
        if context.plugin_api() != PluginApi::Standalone {
            context.set_latency_samples(latency as u32);
        }
        self.offline = config.process_mode == ProcessMode::Offline;
        self.reset();
        true
    }

    fn reset(&mut self) {
        self.engine.iter_mut().for_each(|engine| engine.reset());
        self.resync = self.params.resync.value();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(engine) = &mut self.engine else { return ProcessStatus::Normal };
        let controls = self.params.controls();
        let bypass = self.params.bypass.value();
        let host = context.transport();
        let (playing, start) = (host.playing, host.pos_samples());
        if std::mem::replace(&mut self.resync, self.params.resync.value()) != self.resync {
            engine.resync();
        }
        let (total, channels, mut done) = (buffer.samples(), buffer.as_slice(), 0);
        while let (Some(left), Some(right), true) = (channels.first(), channels.last(), done < total) {
            let mut input = [[0.0; 2]; BLOCK_FRAMES];
            let offered = (total - done).min(BLOCK_FRAMES);
            for (frame, (&left, &right)) in input.iter_mut().zip(left[done..].iter().zip(&right[done..])) {
                *frame = [left, right];
            }
            let position = start.map(|position| position.saturating_add(done as i64));
            let length = engine.process(
                &input[..offered],
                &controls,
                bypass,
                player::Transport { playing, position, offline: self.offline },
            );
            write(channels, done, &engine.outputs[0][..length]);
            for (port, frames) in aux.outputs.iter_mut().zip(&engine.outputs[1..]) {
                write(port.as_slice(), done, &frames[..length]);
            }
            for change in engine.notes.changes.iter().filter_map(|&change| event(change, done as u32)) {
                // A host with no room for events, or no use for them, loses them.
                let _ = context.try_send_event(change);
            }
            done += length;
        }
        engine.tail(&controls).map_or(ProcessStatus::KeepAlive, |frames| ProcessStatus::Tail(frames as u32))
    }
}

fn event(NoteChange { channel, key, velocity }: NoteChange, timing: u32) -> Option<NoteEvent<()>> {
    let status = if velocity > 0 { 0x90 } else { 0x80 };
    NoteEvent::from_midi(timing, &[status + channel, key, velocity]).ok()
}

/// A mono port gets the mean of the two channels.
fn write(channels: &mut [&mut [f32]], offset: usize, frames: &[inlay_core::Frame]) {
    let mono = channels.len() == 1;
    for (index, channel) in channels.iter_mut().take(2).enumerate() {
        for (sample, frame) in channel.iter_mut().skip(offset).zip(frames) {
            *sample = if mono { 0.5 * (frame[0] + frame[1]) } else { frame[index] };
        }
    }
}

impl<const MULTI: bool> ClapPlugin for Inlay<MULTI> {
    const CLAP_ID: &'static str = if MULTI { "audio.inlay.multi" } else { "audio.inlay.inlay" };
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Solo, shift and stretch the stems hidden in a mix");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Stereo,
        ClapFeature::Mono,
        ClapFeature::Mixing,
        ClapFeature::PitchShifter,
    ];
}

impl<const MULTI: bool> Vst3Plugin for Inlay<MULTI> {
    const VST3_CLASS_ID: [u8; 16] = if MULTI { *b"InlayStemsMulti1" } else { *b"InlayStemsPlain1" };
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Tools, Vst3SubCategory::PitchShift];
}
