//! The parameters. Their IDs are a public interface: hosts save projects and automation by them.

mod reading;

use std::sync::Arc;

use inlay_core::{MAX_SOURCES, PITCH_SEMITONES, STRETCH_RATIOS};
use nice_plug::prelude::*;
use parking_lot::Mutex;

pub(crate) use self::reading::Reading;
use crate::files::Files;

/// A fader this low is silent.
const SILENT_DB: f32 = -60.0;
const LOUDEST_DB: f32 = 12.0;
const RETUNE_SEMITONES: i32 = 12;

#[derive(Params)]
pub(crate) struct FaderParams {
    #[id = "gain"]
    pub(crate) gain: FloatParam,
    #[id = "pan"]
    pub(crate) pan: FloatParam,
    #[id = "solo"]
    pub(crate) solo: BoolParam,
    #[id = "mute"]
    pub(crate) mute: BoolParam,
}

#[derive(Params)]
pub(crate) struct SourceParams {
    #[nested]
    pub(crate) fader: FaderParams,
    #[id = "pitch"]
    pub(crate) pitch: FloatParam,
    #[id = "stretch"]
    pub(crate) stretch: FloatParam,
    #[id = "formants"]
    pub(crate) keep_formants: BoolParam,
    #[id = "freeze"]
    pub(crate) freeze: BoolParam,
    #[id = "tone"]
    pub(crate) tonal: FloatParam,
    #[id = "attack"]
    pub(crate) transient: FloatParam,
    #[id = "noise"]
    pub(crate) noise: FloatParam,
    /// From C.
    #[nested(array, group = "Retune")]
    pub(crate) retune: [RetuneParams; 12],
}

#[derive(Params)]
pub(crate) struct RetuneParams {
    #[id = "retune"]
    pub(crate) semitones: IntParam,
}

/// A layer of audio that has no stems. Its IDs are its own, so that a source's settings never touch an ordinary track.
#[derive(Params)]
pub(crate) struct LayerParams {
    #[nested(id_prefix = "layer")]
    pub(crate) fader: FaderParams,
}

/// What listeners call each [`inlay_core::Layer`].
pub(crate) const LAYER_NAMES: [&str; 3] = ["Tone", "Attack", "Noise"];
const PITCH_CLASSES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// What is heard where no stems are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub(crate) enum WithoutStems {
    #[id = "pass"]
    #[name = "Pass"]
    Pass,
    #[id = "silence"]
    #[name = "Silence"]
    Silence,
}

#[derive(Params)]
pub(crate) struct InlayParams {
    #[nested(array, group = "Source")]
    pub(crate) sources: [SourceParams; MAX_SOURCES],
    #[nested(array, group = "Layer")]
    pub(crate) layers: [LayerParams; 3],
    #[id = "pitch"]
    pub(crate) pitch: FloatParam,
    /// In per cent.
    #[id = "speed"]
    pub(crate) speed: FloatParam,
    #[id = "freeze"]
    pub(crate) freeze: BoolParam,
    /// Acts when it is switched, either way, so that it can be automated.
    #[id = "resync"]
    pub(crate) resync: BoolParam,
    #[id = "original"]
    pub(crate) original: BoolParam,
    #[id = "without_stems"]
    pub(crate) without_stems: EnumParam<WithoutStems>,
    #[id = "bypass"]
    pub(crate) bypass: BoolParam,
    /// Whether the host's changes act at once, as from a controller, and not one latency later, as automation should.
    #[id = "live_controls"]
    pub(crate) live_controls: BoolParam,

    #[persist = "deck"]
    pub(crate) files: Files,
    /// Width and height in points.
    #[persist = "editor_size"]
    pub(crate) editor_size: Arc<Mutex<Option<[f32; 2]>>>,
}

/// Reads the number that a typed value starts with, whatever unit follows and whichever decimal mark it has.
fn leading_number(text: &str) -> Option<f32> {
    let text = text.trim().trim_start_matches(['x', '×']).replace(',', ".").replace('−', "-");
    let end = text.find(|c: char| !(c.is_ascii_digit() || "+-.".contains(c))).unwrap_or(text.len());
    text[..end].parse().ok()
}

fn number(name: String, default: f32, range: FloatRange, decimals: i32, unit: &'static str) -> FloatParam {
    let signed = default == 0.0;
    let text = move |value: f32| match tidy(value, decimals) + 0.0 {
        value if signed && value > 0.0 => format!("+{value:.0$}", decimals as usize),
        value => format!("{value:.0$}", decimals as usize),
    };
    FloatParam::new(name, default, range)
        .with_step_size(10f32.powi(-decimals))
        .with_unit(unit)
        .with_value_to_string(Arc::new(text))
        .with_string_to_value(Arc::new(leading_number))
}

/// The value as it is shown, which is then exactly what the command gets when that is typed.
fn tidy(value: f32, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (f64::from(value) * scale).round() / scale
}

fn gain_param(name: String) -> FloatParam {
    let range = FloatRange::Skewed { min: SILENT_DB, max: LOUDEST_DB, factor: 1.6 };
    let read = |text: &str| {
        if text.trim().to_lowercase().starts_with("-inf") { Some(SILENT_DB) } else { leading_number(text) }
    };
    number(name, 0.0, range, 1, " dB").with_string_to_value(Arc::new(read))
}

fn pitch_param(name: String) -> FloatParam {
    number(name, 0.0, FloatRange::Linear { min: *PITCH_SEMITONES.start(), max: *PITCH_SEMITONES.end() }, 2, " st")
}

/// From a quarter of `one` to four times it, with `one` in the middle.
fn ratio_range(one: f32) -> FloatRange {
    let [min, max] = [STRETCH_RATIOS.start(), STRETCH_RATIOS.end()].map(|&ratio| one * ratio as f32);
    FloatRange::SymmetricalSkewed { min, max, factor: 0.75, center: one }
}

impl FaderParams {
    fn new(owner: &str) -> Self {
        Self {
            gain: gain_param(format!("{owner} Gain")),
            pan: FloatParam::new(format!("{owner} Pan"), 0.0, FloatRange::Linear { min: -1.0, max: 1.0 })
                .with_step_size(0.01)
                .with_value_to_string(formatters::v2s_f32_panning())
                .with_string_to_value(formatters::s2v_f32_panning()),
            solo: BoolParam::new(format!("{owner} Solo"), false),
            mute: BoolParam::new(format!("{owner} Mute"), false),
        }
    }
}

impl SourceParams {
    pub(crate) fn layers(&self) -> [&FloatParam; 3] {
        [&self.tonal, &self.transient, &self.noise]
    }

    fn new(index: usize) -> Self {
        let owner = format!("Source {}", index + 1);
        Self {
            fader: FaderParams::new(&owner),
            pitch: pitch_param(format!("{owner} Pitch")),
            stretch: number(format!("{owner} Stretch"), 1.0, ratio_range(1.0), 3, " x"),
            keep_formants: BoolParam::new(format!("{owner} Keep Formants"), false),
            freeze: BoolParam::new(format!("{owner} Freeze"), false),
            tonal: gain_param(format!("{owner} Tone")),
            transient: gain_param(format!("{owner} Attack")),
            noise: gain_param(format!("{owner} Noise")),
            retune: PITCH_CLASSES.map(|class| RetuneParams {
                semitones: IntParam::new(
                    format!("{owner} Retune {class}"),
                    0,
                    IntRange::Linear { min: -RETUNE_SEMITONES, max: RETUNE_SEMITONES },
                )
                .with_unit(" st"),
            }),
        }
    }
}

impl Default for InlayParams {
    fn default() -> Self {
        Self {
            sources: std::array::from_fn(SourceParams::new),
            layers: LAYER_NAMES.map(|name| LayerParams { fader: FaderParams::new(&format!("{name} Layer")) }),
            pitch: pitch_param("Pitch".into()),
            speed: number("Speed".into(), 100.0, ratio_range(100.0), 1, " %"),
            freeze: BoolParam::new("Freeze", false),
            resync: BoolParam::new("Resync", false),
            original: BoolParam::new("Original", false),
            without_stems: EnumParam::new("Without Stems", WithoutStems::Pass),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            live_controls: BoolParam::new("Live Controls", false).non_automatable(),
            files: Files::default(),
            editor_size: Arc::default(),
        }
    }
}
