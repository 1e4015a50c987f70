//! A strip for each source, with the [`master`](super::master) strip under them.

use egui::{Align2, Color32, Key, Rect, Ui, vec2};
use inlay_core::{Label, Lane, MAX_SOURCES};
use nice_plug::prelude::{Param, ParamSetter};

use super::keyboard;
use super::knobs::{fader, knob, set, toggle};
use super::theme::{CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, TROUBLE, font, source_colour};
use super::widgets::{button, take_left, take_right, text};
use crate::params::{FaderParams, InlayParams, LAYER_NAMES};

const HEADER_HEIGHT: f32 = 18.0;
const ROW_GAP: f32 = 3.0;
const ROW_HEIGHTS: (f32, f32) = (32.0, 46.0);
const MASTER_HEIGHT: f32 = 44.0;
/// A source this far from the others is shown as out of step.
pub(super) const DRIFTED_SECONDS: f32 = 0.05;
pub(super) const PITCH_HELP: (f32, &str) = (1.0, "Pitch, in semitones. The timing stays.");

const LAYER_HELP: [&str; 3] = [
    "The sustained, pitched part of the sound.",
    "The attacks: picks, hammers and hits.",
    "The noise: breath, bow, hiss and room.",
];

/// What the strips show besides their parameters.
pub(super) struct Mixer<'a> {
    pub(super) params: &'a InlayParams,
    pub(super) setter: &'a ParamSetter<'a>,
    /// With none, the strips are the layers'.
    pub(super) labels: &'a [Label],
    /// By lane.
    pub(super) peaks: &'a [f32; Lane::COUNT],
    pub(super) lags: [f32; Lane::COUNT],
    /// By source: the pitch classes that it is playing.
    pub(super) sounding: [u16; MAX_SOURCES],
}

/// Where each control goes in a row.
pub(super) struct Columns {
    pub(super) name: Rect,
    pub(super) solo: Rect,
    pub(super) mute: Rect,
    pub(super) level: Rect,
    pub(super) pan: Rect,
    pub(super) pitch: Rect,
    pub(super) stretch: Rect,
    pub(super) formants: Rect,
    pub(super) freeze: Rect,
    pub(super) layers: [Rect; 3],
    pub(super) keyboard: Rect,
}

impl Columns {
    pub(super) fn new(row: Rect) -> Self {
        let mut free = Rect::from_center_size(row.center() + vec2(4.0, 0.0), vec2(row.width() - 24.0, CONTROL_HEIGHT));
        let name = take_left(&mut free, (0.26 * row.width() - 170.0).min(280.0), GAP);
        let solo = take_left(&mut free, 28.0, 4.0);
        let mute = take_left(&mut free, 28.0, 12.0);
        let keyboard = take_right(&mut free, keyboard::WIDTH, 6.0);
        let mut layers = [0; 3].map(|_| take_right(&mut free, 38.0, 2.0));
        layers.reverse();
        free.max.x -= GAP;
        let freeze = take_right(&mut free, 56.0, 4.0);
        let formants = take_right(&mut free, 72.0, 4.0);
        let stretch = take_right(&mut free, 88.0, 0.0);
        let pitch = take_right(&mut free, 94.0, 0.0);
        let pan = take_right(&mut free, 66.0, 4.0);
        Self { name, solo, mute, level: free, pan, pitch, stretch, formants, freeze, layers, keyboard }
    }
}

impl Mixer<'_> {
    fn rows(&self) -> usize {
        if self.labels.is_empty() { LAYER_NAMES.len() } else { self.labels.len() }
    }

    fn row_height(&self, room: f32) -> f32 {
        ((room - HEADER_HEIGHT - MASTER_HEIGHT - GAP) / self.rows() as f32 - ROW_GAP)
            .clamp(ROW_HEIGHTS.0, ROW_HEIGHTS.1)
            .floor()
    }

    /// The height that the mixer takes, if it may have about `room`.
    pub(super) fn height(&self, room: f32) -> f32 {
        HEADER_HEIGHT + (self.row_height(room) + ROW_GAP) * self.rows() as f32 + GAP - ROW_GAP + MASTER_HEIGHT
    }

    pub(super) fn show(&self, ui: &mut Ui, rect: Rect, room: f32) {
        let header = Columns::new(rect.with_max_y(rect.min.y + HEADER_HEIGHT - 4.0));
        if self.labels.is_empty() {
            text(
                ui,
                header.name.union(header.pan).shrink2(vec2(0.0, 5.0)),
                "These are layers of the whole sound, not stems.",
                12.5,
                MUTED,
            );
        } else {
            let titles = [
                (header.name, "SOURCE"),
                (header.level.translate(vec2(5.0, 0.0)), "LEVEL"),
                (header.pan, "PAN"),
                (header.pitch, "PITCH"),
                (header.stretch, "STRETCH"),
                (header.keyboard, "RETUNE"),
            ];
            for (place, title) in titles {
                ui.painter().text(place.left_center(), Align2::LEFT_CENTER, title, font(10.5), MUTED);
            }
            for (place, title) in header.layers.into_iter().zip(LAYER_NAMES) {
                ui.painter().text(place.center(), Align2::CENTER_CENTER, title.to_uppercase(), font(10.5), MUTED);
            }
        }
        let (height, controls) = (self.row_height(room), self.params.controls());
        for index in 0..self.rows() {
            let row = Rect::from_min_size(
                rect.min + vec2(0.0, HEADER_HEIGHT + index as f32 * (height + ROW_GAP)),
                vec2(rect.width(), height),
            );
            ui.painter().rect_filled(row, RADIUS, PANEL);
            match self.labels.get(index) {
                Some(label) => {
                    self.source_strip(ui, row, index, label, controls.audible_gain(index, self.labels.len()) > 0.0)
                }
                None => self.layer_strip(ui, row, index),
            }
        }
        self.master_strip(ui, rect.with_min_y(rect.max.y - MASTER_HEIGHT));
        self.shortcuts(ui);
    }

    fn source_strip(&self, ui: &mut Ui, row: Rect, source: usize, label: &Label, audible: bool) {
        let params = &self.params.sources[source];
        let setter = self.setter;
        let columns = Columns::new(row);
        let colour = source_colour(label.colour);
        let tab = egui::CornerRadius { nw: RADIUS, sw: RADIUS, ne: 0, se: 0 };
        ui.painter().rect_filled(
            row.with_max_x(row.min.x + 6.0),
            tab,
            if audible { colour } else { colour.gamma_multiply(0.25) },
        );

        let (mut name, lag) = (columns.name, self.lags[source]);
        if lag.abs() >= DRIFTED_SECONDS {
            let words = format!("{:.1} s {}", lag.abs(), if lag > 0.0 { "late" } else { "early" });
            text(ui, take_right(&mut name, 62.0, 2.0), &words, 11.5, TROUBLE)
                .on_hover_text("Stretching has moved this source away from the others. Resync brings it back.");
        }
        text(ui, name, label.name(), 15.0, if audible { TEXT } else { FAINT });
        self.fader_controls(ui, &columns, &params.fader, self.peaks[source], colour);
        knob(ui, columns.pitch, setter, &params.pitch, colour, PITCH_HELP);
        knob(
            ui,
            columns.stretch,
            setter,
            &params.stretch,
            colour,
            (0.05, "How much longer this source lasts. The pitch stays."),
        );
        toggle(ui, columns.formants, setter, &params.keep_formants, "Formants", colour)
            .on_hover_text("Keep Formants: a voice keeps its character when its pitch moves.");
        toggle(ui, columns.freeze, setter, &params.freeze, "Freeze", colour)
            .on_hover_text("Hold this source's sound where it is.");
        for ((place, param), help) in columns.layers.into_iter().zip(params.layers()).zip(LAYER_HELP) {
            knob(ui, place.shrink2(vec2(6.0, 0.0)), setter, param, colour, (0.5, help));
        }
        keyboard::show(
            ui,
            columns.keyboard,
            setter,
            params.retune.each_ref().map(|class| &class.semitones),
            self.sounding[source],
            colour,
        );
    }

    /// A layer has no colour tab, pitch or stretch, so that it cannot be taken for a stem.
    fn layer_strip(&self, ui: &mut Ui, row: Rect, layer: usize) {
        let columns = Columns::new(row);
        text(ui, columns.name, &format!("{} layer", LAYER_NAMES[layer]), 15.0, TEXT);
        self.fader_controls(ui, &columns, &self.params.layers[layer].fader, 0.0, MUTED);
        text(ui, columns.pitch.union(columns.keyboard).shrink2(vec2(GAP, 0.0)), LAYER_HELP[layer], 13.0, MUTED);
    }

    /// Those of the strips on show.
    fn faders(&self) -> Vec<&FaderParams> {
        let sources = self.params.sources.iter().take(self.labels.len()).map(|source| &source.fader);
        sources.chain(self.params.layers.iter().filter(|_| self.labels.is_empty()).map(|layer| &layer.fader)).collect()
    }

    fn fader_controls(&self, ui: &mut Ui, columns: &Columns, params: &FaderParams, peak: f32, colour: Color32) {
        let solo = button(ui, columns.solo, params.solo.name(), "S", params.solo.value().then_some(colour));
        if solo.secondary_clicked()
            || (solo.clicked() && ui.input(|input| input.modifiers.command || input.modifiers.alt))
        {
            for sibling in self.faders() {
                set(self.setter, &sibling.solo, std::ptr::eq(sibling, params));
            }
        } else if solo.clicked() {
            set(self.setter, &params.solo, !params.solo.value());
        }
        solo.on_hover_text("Solo. Right-click or Ctrl-click to solo this alone. Keys 1 to 8.");
        toggle(ui, columns.mute, self.setter, &params.mute, "M", TEXT).on_hover_text("Mute. Shift with keys 1 to 8.");
        fader(ui, columns.level, self.setter, &params.gain, peak, colour);
        knob(ui, columns.pan, self.setter, &params.pan, colour, (0.05, "Pan, from left to right."));
    }

    fn shortcuts(&self, ui: &Ui) {
        const DIGITS: [Key; 8] =
            [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8];
        for (key, shift) in super::pressed_keys(ui) {
            match DIGITS.into_iter().zip(self.faders()).find(|&(digit, _)| digit == key).map(|(_, fader)| fader) {
                Some(fader) if shift => set(self.setter, &fader.mute, !fader.mute.value()),
                Some(fader) => set(self.setter, &fader.solo, !fader.solo.value()),
                None if key == Key::O => set(self.setter, &self.params.original, !self.params.original.value()),
                None if key == Key::R => self.resync(),
                None => {}
            }
        }
    }
}
