//! The plugin as nice-plug sees it: its names, its ports and its activation.

use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};

use inlay_core::MAX_SOURCES;
use inlay_deck::Monitor;
use nice_plug::prelude::*;
use nice_plug_egui::RepaintNotifier;

use super::callback::{Callback, midi_message};
use crate::editor::{Shown, Window};
use crate::link::Link;
use crate::params::InlayParams;

thread_local! {
    /// That of the last plugin made on this thread.
    static NEWEST_LINK: Cell<Weak<Link>> = const { Cell::new(Weak::new()) };
}

/// Makes a wrapper, and gives the link of the plugin that it has made and keeps to itself.
pub(super) fn with_link<T>(make_wrapper: impl FnOnce() -> T) -> Option<(T, Arc<Link>)> {
    Some((make_wrapper(), NEWEST_LINK.take().upgrade()?))
}

/// The plugin; with `MULTI`, the one that also has a stereo output for each source.
pub(crate) struct Inlay<const MULTI: bool> {
    shown: Shown,
    repaint: RepaintNotifier,
    callback: Option<Box<Callback>>,
}

impl<const MULTI: bool> Default for Inlay<MULTI> {
    fn default() -> Self {
        let params = Arc::new(InlayParams::default());
        let link = Arc::new(Link::new(Arc::clone(&params.files.deck)));
        NEWEST_LINK.set(Arc::downgrade(&link));
        let repaint = RepaintNotifier::new();
        let notifier = repaint.clone();
        let monitor = Arc::new(Monitor::new(move || notifier.request_repaint()));
        Self { shown: Shown { params, monitor, link, preferences: None }, repaint, callback: None }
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

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.shown.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(Window::new(Self::NAME, self.shown.clone(), self.repaint.clone()))
    }

    /// The adapters report the latency, because nice-plug would ask for a restart.
    fn activate(&mut self, layout: &AudioIOLayout, config: &BufferConfig, _: &mut impl ActivateContext<Self>) -> bool {
        let Shown { params, monitor, link, .. } = self.shown.clone();
        link.main_channels.store(layout.main_output_channels.map_or(2, NonZeroU32::get), SeqCst);
        let sample_rate = (config.sample_rate.round() as u32).clamp(1000, 768_000);
        let earlier = self.callback.take_if(|callback| callback.sample_rate() != sample_rate);
        self.callback
            .get_or_insert_with(|| Box::new(Callback::new(sample_rate, params, link, monitor, earlier)))
            .reset();
        true
    }

    fn reset(&mut self) {
        self.callback.iter_mut().for_each(|callback| callback.reset());
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        extra: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(callback) = &mut self.callback else { return ProcessStatus::Normal };
        let host = context.transport();
        self.shown.link.tempo.store(host.tempo.unwrap_or(0.0), SeqCst);
        let transport = inlay_deck::Transport { playing: host.playing, position: host.pos_samples() };
        callback.process(main.as_slice(), extra.outputs, transport, &mut |change, frame| {
            // A host with no room for events, or no use for them, loses them.
            let _ =
                NoteEvent::from_midi(frame as u32, &midi_message(change)).map(|event| context.try_send_event(event));
        });
        // The adapters report the tail.
        ProcessStatus::KeepAlive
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
