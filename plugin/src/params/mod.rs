//! The parameters. Their IDs are a public interface: hosts save projects and automation by them.

mod reading;
mod units;

use std::sync::Arc;

use inlay_core::{MAX_SOURCES, PITCH_SEMITONES, STRETCH_RATIOS};
use nice_plug::prelude::*;
use parking_lot::Mutex;

pub(crate) use self::reading::Reading;
pub(crate) use self::units::Unit;
use crate::files::Files;

/// A fader this low is silent.
const SILENT_DB: f32 = -60.0;
const LOUDEST_DB: f32 = 12.0;
const RETUNE_SEMITONES: i32 = 12;
const EITHER_WAY: FloatRange = FloatRange::Linear { min: -1.0, max: 1.0 };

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

#[derive(Params)]
pub(crate) struct FilterParams {
    #[id = "filter"]
    pub(crate) amount: FloatParam,
}

/// Which sources play, by whether their names say that they are voices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub(crate) enum Voices {
    #[id = "with"]
    #[name = "All"]
    With,
    #[id = "without"]
    #[name = "Karaoke"]
    Without,
    #[id = "alone"]
    #[name = "A cappella"]
    Alone,
}

/// What listeners call each [`inlay_core::Layer`].
pub(crate) const LAYER_NAMES: [&str; 3] = ["Tone", "Attack", "Noise"];
pub(crate) const PITCH_CLASSES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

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

/// Some hosts keep automation by a parameter's number, so new ones go at the end.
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
    #[id = "volume"]
    pub(crate) volume: FloatParam,
    /// Like the pitch, but it leaves the drums alone.
    #[id = "key"]
    pub(crate) key: FloatParam,
    #[id = "voices"]
    pub(crate) voices: EnumParam<Voices>,
    /// By source.
    #[nested(array, group = "Filter")]
    pub(crate) filters: [FilterParams; MAX_SOURCES],

    #[persist = "deck"]
    pub(crate) files: Files,
    /// Width and height in points.
    #[persist = "editor_size"]
    pub(crate) editor_size: Arc<Mutex<Option<[f32; 2]>>>,
}

fn number(name: String, default: f32, range: FloatRange, unit: Unit) -> FloatParam {
    let (decimals, sign) = match unit {
        Unit::Decibels => (1, " dB"),
        Unit::Semitones => (2, " st"),
        Unit::Speed => (1, " %"),
        Unit::Stretch => (3, " x"),
        Unit::Pan | Unit::Filter => (2, ""),
    };
    let signed = default == 0.0;
    let text = move |value: f32| match tidy(value, decimals) + 0.0 {
        value if signed && value > 0.0 => format!("+{value:.0$}", decimals as usize),
        value => format!("{value:.0$}", decimals as usize),
    };
    FloatParam::new(name, default, range)
        .with_step_size(10f32.powi(-decimals))
        .with_unit(sign)
        .with_value_to_string(Arc::new(text))
        .with_string_to_value(Arc::new(move |text| unit.read(text)))
}

/// The value as it is shown, which is then exactly what the command gets when that is typed.
fn tidy(value: f32, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (f64::from(value) * scale).round() / scale
}

fn gain_param(name: String) -> FloatParam {
    number(name, 0.0, FloatRange::Skewed { min: SILENT_DB, max: LOUDEST_DB, factor: 1.6 }, Unit::Decibels)
}

fn pitch_param(name: String) -> FloatParam {
    number(
        name,
        0.0,
        FloatRange::Linear { min: *PITCH_SEMITONES.start(), max: *PITCH_SEMITONES.end() },
        Unit::Semitones,
    )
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
            pan: number(format!("{owner} Pan"), 0.0, EITHER_WAY, Unit::Pan)
                .with_value_to_string(formatters::v2s_f32_panning()),
            solo: BoolParam::new(format!("{owner} Solo"), false),
            mute: BoolParam::new(format!("{owner} Mute"), false),
        }
    }
}

impl FilterParams {
    fn new(source: usize) -> Self {
        let text = |value: f32| match (100.0 * value).round() as i32 {
            0 => "Off".to_owned(),
            amount => format!("{} {}", if amount < 0 { "LP" } else { "HP" }, amount.unsigned_abs()),
        };
        let amount = number(format!("Source {} Filter", source + 1), 0.0, EITHER_WAY, Unit::Filter);
        Self { amount: amount.with_value_to_string(Arc::new(text)) }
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
            stretch: number(format!("{owner} Stretch"), 1.0, ratio_range(1.0), Unit::Stretch),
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
            speed: number("Speed".into(), 100.0, ratio_range(100.0), Unit::Speed),
            freeze: BoolParam::new("Freeze", false),
            resync: BoolParam::new("Resync", false),
            original: BoolParam::new("Original", false),
            without_stems: EnumParam::new("Without Stems", WithoutStems::Pass),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            live_controls: BoolParam::new("Live Controls", false).non_automatable(),
            volume: gain_param("Volume".into()),
            key: pitch_param("Key".into()),
            voices: EnumParam::new("Voices", Voices::With),
            filters: std::array::from_fn(FilterParams::new),
            files: Files::default(),
            editor_size: Arc::default(),
        }
    }
}
