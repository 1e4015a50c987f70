//! A strip for each source, and the master strip under them.

use egui::{Align2, Color32, Key, Rect, Ui, vec2};
use inlay_core::{Label, Lane};
use nice_plug::prelude::{FloatParam, ParamSetter};

use super::theme::{ACCENT, CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, TROUBLE, font, source_colour};
use super::widgets::{button, fader, knob, meter, reset, set, take_left, take_right, text, toggle};
use crate::params::{FaderParams, InlayParams};

const HEADER_HEIGHT: f32 = 18.0;
const ROW_GAP: f32 = 3.0;
const ROW_HEIGHTS: (f32, f32) = (32.0, 46.0);
const MASTER_HEIGHT: f32 = 44.0;
const PITCH_HELP: (f32, &str) = (1.0, "Pitch, in semitones. The timing stays.");

/// What the strips show besides their parameters.
pub(super) struct Mixer<'a> {
    pub(super) params: &'a InlayParams,
    pub(super) setter: &'a ParamSetter<'a>,
    pub(super) labels: &'a [Label],
    /// By lane.
    pub(super) peaks: &'a [f32; Lane::COUNT],
    pub(super) lags: [f32; Lane::COUNT],
}

/// Where each control goes in a row.
struct Columns {
    name: Rect,
    solo: Rect,
    mute: Rect,
    level: Rect,
    pan: Rect,
    pitch: Rect,
    stretch: Rect,
    formants: Rect,
    freeze: Rect,
}

impl Columns {
    fn new(row: Rect) -> Self {
        let mut free = Rect::from_center_size(row.center() + vec2(4.0, 0.0), vec2(row.width() - 24.0, CONTROL_HEIGHT));
        let name = take_left(&mut free, (0.14 * row.width()).min(260.0), GAP);
        let (solo, mute) = (take_left(&mut free, 28.0, 4.0), take_left(&mut free, 28.0, 12.0));
        let (freeze, formants) = (take_right(&mut free, 56.0, 4.0), take_right(&mut free, 72.0, 4.0));
        let (stretch, pitch, pan) =
            (take_right(&mut free, 88.0, 0.0), take_right(&mut free, 94.0, 0.0), take_right(&mut free, 66.0, 4.0));
        Self { name, solo, mute, level: free, pan, pitch, stretch, formants, freeze }
    }
}

/// Whether a source's name says that it is a voice.
pub(super) fn is_voice(name: &str) -> bool {
    const STARTS: [&str; 12] =
        ["vocal", "voice", "vox", "sing", "choir", "acap", "harmonies", "gesang", "stimme", "voix", "chant", "voce"];
    const WORDS: [&str; 9] = ["voc", "vocs", "bv", "bvs", "bgv", "bgvs", "voz", "voces", "rap"];
    const ANYWHERE: [&str; 9] = ["vocal", "vox", "вокал", "голос", "ボーカル", "歌", "人声", "보컬", "cappella"];
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let says_voice =
        |word: &str| WORDS.contains(&word) || (word != "single" && STARTS.iter().any(|start| word.starts_with(start)));
    let denied =
        ["no voc", "no_voc", "novoc", "no vox", "no_vox", "instrumental"].iter().any(|phrase| name.contains(phrase));
    !denied && (ANYWHERE.iter().any(|part| name.contains(part)) || words.any(says_voice))
}

impl Mixer<'_> {
    fn row_height(&self, room: f32) -> f32 {
        ((room - HEADER_HEIGHT - MASTER_HEIGHT - GAP) / self.labels.len() as f32 - ROW_GAP)
            .clamp(ROW_HEIGHTS.0, ROW_HEIGHTS.1)
            .floor()
    }

    /// The height that the mixer takes, if it may have about `room`.
    pub(super) fn height(&self, room: f32) -> f32 {
        HEADER_HEIGHT + (self.row_height(room) + ROW_GAP) * self.labels.len() as f32 + GAP - ROW_GAP + MASTER_HEIGHT
    }

    pub(super) fn show(&self, ui: &mut Ui, rect: Rect, room: f32) {
        let header = Columns::new(rect.with_max_y(rect.min.y + HEADER_HEIGHT - 4.0));
        let titles = [
            (header.name, "SOURCE"),
            (header.level.translate(vec2(5.0, 0.0)), "LEVEL"),
            (header.pan, "PAN"),
            (header.pitch, "PITCH"),
            (header.stretch, "STRETCH"),
        ];
        for (place, title) in titles {
            ui.painter().text(place.left_center(), Align2::LEFT_CENTER, title, font(10.5), MUTED);
        }
        let (height, controls) = (self.row_height(room), self.params.controls());
        for (source, label) in self.labels.iter().enumerate() {
            let row = Rect::from_min_size(
                rect.min + vec2(0.0, HEADER_HEIGHT + source as f32 * (height + ROW_GAP)),
                vec2(rect.width(), height),
            );
            self.source_strip(ui, row, source, label, controls.audible_gain(source, self.labels.len()) > 0.0);
        }
        self.master_strip(ui, rect.with_min_y(rect.max.y - MASTER_HEIGHT));
        self.shortcuts(ui);
    }

    fn source_strip(&self, ui: &mut Ui, row: Rect, source: usize, label: &Label, audible: bool) {
        let (params, setter, columns, colour) =
            (&self.params.sources[source], self.setter, Columns::new(row), source_colour(label.colour));
        ui.painter().rect_filled(row, RADIUS, PANEL);
        let tab = egui::CornerRadius { nw: RADIUS, sw: RADIUS, ne: 0, se: 0 };
        ui.painter().rect_filled(
            row.with_max_x(row.min.x + 6.0),
            tab,
            if audible { colour } else { colour.gamma_multiply(0.25) },
        );

        let (mut name, lag) = (columns.name, self.lags[source]);
        if lag.abs() >= 0.05 {
            let words = format!("{:.1} s {}", lag.abs(), if lag > 0.0 { "late" } else { "early" });
            text(ui, take_right(&mut name, 62.0, 2.0), &words, 11.5, TROUBLE)
                .on_hover_text("Stretching has moved this source away from the others. Resync brings it back.");
        }
        text(ui, name, label.name(), 15.0, if audible { TEXT } else { FAINT });
        let siblings = self.params.sources.iter().map(|source| &source.fader);
        self.fader_controls(ui, &columns, &params.fader, siblings, self.peaks[source], colour);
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
    }

    fn fader_controls<'p>(
        &self,
        ui: &mut Ui,
        columns: &Columns,
        params: &FaderParams,
        siblings: impl Iterator<Item = &'p FaderParams>,
        peak: f32,
        colour: Color32,
    ) {
        let solo = button(
            ui,
            columns.solo,
            nice_plug::prelude::Param::name(&params.solo),
            "S",
            params.solo.value().then_some(colour),
        );
        if solo.secondary_clicked()
            || (solo.clicked() && ui.input(|input| input.modifiers.command || input.modifiers.alt))
        {
            siblings.for_each(|sibling| set(self.setter, &sibling.solo, std::ptr::eq(sibling, params)));
        } else if solo.clicked() {
            set(self.setter, &params.solo, !params.solo.value());
        }
        solo.on_hover_text("Solo. Right-click or Ctrl-click to solo this alone. Keys 1 to 8.");
        toggle(ui, columns.mute, self.setter, &params.mute, "M", TEXT).on_hover_text("Mute. Shift with keys 1 to 8.");
        fader(ui, columns.level, self.setter, &params.gain, peak, colour);
        knob(ui, columns.pan, self.setter, &params.pan, colour, (0.05, "Pan, from left to right."));
    }

    fn master_strip(&self, ui: &mut Ui, row: Rect) {
        let (params, setter, columns) = (self.params, self.setter, Columns::new(row));
        ui.painter().rect_filled(row, RADIUS, PANEL);
        text(ui, columns.name.with_max_y(columns.name.max.y - 6.0), "Master", 15.0, TEXT);
        meter(ui, columns.name.with_min_y(columns.name.max.y - 4.0), self.peaks[Lane::Mix.index()], ACCENT);

        let mut free = columns.solo.union(columns.pan);
        let mut next = |width: f32| take_left(&mut free, width, 4.0);
        let voices: Vec<bool> = self.labels.iter().map(|label| is_voice(label.name())).collect();
        if voices.contains(&true) && voices.contains(&false) {
            for (caption, help, muted) in
                [("Karaoke", "Everything but the voices.", true), ("A cappella", "The voices alone.", false)]
            {
                let sources = || params.sources.iter().map(|source| &source.fader).zip(&voices);
                let active =
                    sources().all(|(fader, &voice)| fader.mute.value() == (voice == muted) && !fader.solo.value());
                if button(ui, next(76.0), caption, caption, active.then_some(ACCENT)).on_hover_text(help).clicked() {
                    for (fader, &voice) in sources() {
                        set(setter, &fader.mute, !active && voice == muted);
                        set(setter, &fader.solo, false);
                    }
                }
            }
        }
        toggle(ui, next(68.0), setter, &params.original, "Original", TROUBLE)
            .on_hover_text("Compare: hear the untouched mix. Key O.");
        if button(ui, next(68.0), "Reset all", "Reset all", None).on_hover_text("Put every control back.").clicked() {
            self.reset_all();
        }
        knob(ui, columns.pitch, setter, &params.pitch, ACCENT, PITCH_HELP);
        knob(ui, columns.stretch, setter, &params.speed, ACCENT, (5.0, "Speed of everything. The pitch stays."));
        ui.painter().text(columns.stretch.left_top() + vec2(31.0, 4.0), Align2::LEFT_BOTTOM, "SPEED", font(9.0), MUTED);
        let drifted = self.lags[..self.labels.len()].iter().any(|lag| lag.abs() >= 0.05);
        if button(ui, columns.formants, "Resync", "Resync", drifted.then_some(TROUBLE))
            .on_hover_text("Bring stretched sources back in step. Key R.")
            .clicked()
        {
            self.resync();
        }
        toggle(ui, columns.freeze, setter, &params.freeze, "Freeze", ACCENT)
            .on_hover_text("Hold everything where it is.");
    }

    fn resync(&self) {
        set(self.setter, &self.params.resync, !self.params.resync.value());
    }

    fn reset_all(&self) {
        let params = self.params;
        let numbers = params
            .sources
            .iter()
            .flat_map(|source| [&source.fader.gain, &source.fader.pan, &source.pitch, &source.stretch]);
        numbers.chain([&params.pitch, &params.speed]).for_each(|param: &FloatParam| reset(self.setter, param));
        let switches = params
            .sources
            .iter()
            .flat_map(|source| [&source.fader.solo, &source.fader.mute, &source.keep_formants, &source.freeze]);
        switches.chain([&params.freeze, &params.original]).for_each(|param| reset(self.setter, param));
        if self.lags.iter().any(|lag| lag.abs() > 1e-3) {
            self.resync();
        }
    }

    fn shortcuts(&self, ui: &Ui) {
        const DIGITS: [Key; 8] =
            [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8];
        for (key, shift) in super::pressed_keys(ui) {
            match DIGITS[..self.labels.len()]
                .iter()
                .position(|&digit| digit == key)
                .map(|source| &self.params.sources[source].fader)
            {
                Some(fader) if shift => set(self.setter, &fader.mute, !fader.mute.value()),
                Some(fader) => set(self.setter, &fader.solo, !fader.solo.value()),
                None if key == Key::O => set(self.setter, &self.params.original, !self.params.original.value()),
                None if key == Key::R => self.resync(),
                None => {}
            }
        }
    }
}
