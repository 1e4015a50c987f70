//! Turns the parameters' values into the engine's controls. A saved state may hold any number, so each is kept in its
//! range. The renderer does the smoothing.

use inlay_core::dsp::{Decibels, Semitones};
use inlay_core::{Controls, Fader, MAX_SOURCES, Motion, PITCH_SEMITONES, Role};
use nice_plug::prelude::*;

use super::{FaderParams, InlayParams, LOUDEST_DB, RETUNE_SEMITONES, SILENT_DB, Voices, WithoutStems, tidy};

/// What the parameters say at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// Without the two below, which depend on the song.
    pub(crate) controls: Controls,
    key: Semitones,
    voices: Voices,
    pub(crate) bypass: bool,
    pub(crate) resync: bool,
}

impl Reading {
    /// The controls for a song whose sources have these roles, which are asked for only if they matter.
    pub(crate) fn controls_for(&self, roles: impl FnOnce() -> [Role; MAX_SOURCES]) -> Controls {
        let mut controls = self.controls;
        if self.key.0 == 0.0 && self.voices == Voices::With {
            return controls;
        }
        let roles = roles();
        controls.change_key(self.key, roles);
        // A song without voices shows no karaoke buttons, so they must not silence it.
        if self.voices != Voices::With && roles.contains(&Role::Voice) {
            for (source, role) in controls.sources.iter_mut().zip(roles) {
                source.fader.mute |= (role == Role::Voice) == (self.voices == Voices::Without);
            }
        }
        controls
    }
}

/// Is given a parameter and its value, and returns the value to use.
struct Values<'a>(&'a mut dyn FnMut(ParamPtr, f32) -> f32);

impl Values<'_> {
    fn number(&mut self, param: &FloatParam, decimals: i32) -> f64 {
        tidy(self.0(param.as_ptr(), param.value()), decimals)
    }

    fn either(&mut self, param: &impl Param, is_on: bool) -> bool {
        self.0(param.as_ptr(), is_on.into()) != 0.0
    }

    fn switch(&mut self, param: &BoolParam) -> bool {
        self.either(param, param.value())
    }

    fn semitones(&mut self, param: &IntParam) -> f32 {
        self.0(param.as_ptr(), param.value().clamp(-RETUNE_SEMITONES, RETUNE_SEMITONES) as f32)
    }

    fn level(&mut self, param: &FloatParam) -> Decibels {
        let decibels = (self.number(param, 1) as f32).min(LOUDEST_DB);
        Decibels(if decibels <= SILENT_DB { f32::NEG_INFINITY } else { decibels })
    }

    fn fader(&mut self, params: &FaderParams) -> Fader {
        let mut fader = Fader::default();
        fader.gain = self.level(&params.gain).amplitude();
        fader.pan = self.number(&params.pan, 2).clamp(-1.0, 1.0) as f32;
        (fader.solo, fader.mute) = (self.switch(&params.solo), self.switch(&params.mute));
        fader
    }

    fn motion(&mut self, pitch: &FloatParam, stretch: f64, freeze: &BoolParam) -> Motion {
        let mut motion = Motion::default();
        motion.semitones = self.number(pitch, 2) as f32;
        motion.stretch = stretch;
        motion.freeze = self.switch(freeze);
        motion.and(Motion::default())
    }
}

impl InlayParams {
    /// What the parameters say now.
    pub(crate) fn reading(&self) -> Reading {
        self.read(&mut |_, value| value)
    }

    /// Puts each parameter's value through `value_of`, always in the same order.
    pub(crate) fn read(&self, value_of: &mut dyn FnMut(ParamPtr, f32) -> f32) -> Reading {
        let (mut values, mut controls) = (Values(value_of), Controls::default());
        for (source, params) in controls.sources.iter_mut().zip(&self.sources) {
            source.fader = values.fader(&params.fader);
            let stretch = values.number(&params.stretch, 3);
            source.motion = values.motion(&params.pitch, stretch, &params.freeze);
            source.motion.keep_formants = values.switch(&params.keep_formants);
            source.layers = params.layers().map(|layer| values.level(layer).amplitude());
            source.retune = params.retune.each_ref().map(|class| values.semitones(&class.semitones));
        }
        controls.layers = self.layers.each_ref().map(|layer| values.fader(&layer.fader));
        let stretch = 100.0 / values.number(&self.speed, 1);
        controls.all = values.motion(&self.pitch, stretch, &self.freeze);
        controls.mute_rest = values.either(&self.without_stems, self.without_stems.value() == WithoutStems::Silence);
        controls.original = values.switch(&self.original);
        controls.volume = values.level(&self.volume);
        for (source, filter) in controls.sources.iter_mut().zip(&self.filters) {
            source.filter = values.number(&filter.amount, 2) as f32;
        }
        let key =
            Semitones((values.number(&self.key, 2) as f32).clamp(*PITCH_SEMITONES.start(), *PITCH_SEMITONES.end()));
        let voices = Voices::from_index(values.0(self.voices.as_ptr(), self.voices.value().to_index() as f32) as usize);
        Reading { controls, key, voices, bypass: values.switch(&self.bypass), resync: values.switch(&self.resync) }
    }
}
