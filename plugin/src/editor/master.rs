//! The mixer's last strip: what acts on every source at once.

use egui::{Align2, Rect, Ui, vec2};
use inlay_core::{Lane, Role};

use super::knobs::{knob, reset, set, toggle};
use super::mixer::{Columns, DRIFTED_SECONDS, Mixer, PITCH_HELP};
use super::theme::{ACCENT, MUTED, PANEL, RADIUS, TEXT, TROUBLE, font};
use super::widgets::{button, meter, take_left, take_right, text};
use crate::preferences::is_standalone;

const LIVE_CONTROLS_HELP: &str = "Turn this on to play Inlay from a controller: the host's changes then act at once.\n\
    Leave it off for automation, which then lands where it was drawn.";

impl Mixer<'_> {
    pub(super) fn master_strip(&self, ui: &mut Ui, row: Rect) {
        let params = self.params;
        let setter = self.setter;
        let columns = Columns::new(row);
        ui.painter().rect_filled(row, RADIUS, PANEL);
        text(ui, columns.name.with_max_y(columns.name.max.y - 6.0), "Master", 15.0, TEXT);
        meter(ui, columns.name.with_min_y(columns.name.max.y - 4.0), self.peaks[Lane::Mix.index()], ACCENT);

        self.karaoke_buttons(ui, columns.solo.union(columns.pan));
        let mut right = columns.layers[0].union(columns.keyboard);
        toggle(ui, take_left(&mut right, 70.0, 4.0), setter, &params.original, "Original", TROUBLE)
            .on_hover_text("Compare: hear the untouched mix. Key O.");
        if !is_standalone() {
            toggle(ui, take_right(&mut right, 94.0, 4.0), setter, &params.live_controls, "Live controls", ACCENT)
                .on_hover_text(LIVE_CONTROLS_HELP);
        }
        if button(ui, right, "Reset all", "Reset all", None).on_hover_text("Put every control back.").clicked() {
            self.reset_all();
        }
        knob(ui, columns.pitch, setter, &params.pitch, ACCENT, PITCH_HELP);
        knob(ui, columns.stretch, setter, &params.speed, ACCENT, (5.0, "Speed of everything. The pitch stays."));
        ui.painter().text(columns.stretch.left_top() + vec2(31.0, 4.0), Align2::LEFT_BOTTOM, "SPEED", font(9.0), MUTED);
        let drifted = self.lags[..self.labels.len()].iter().any(|lag| lag.abs() >= DRIFTED_SECONDS);
        if button(ui, columns.formants, "Resync", "Resync", drifted.then_some(TROUBLE))
            .on_hover_text("Bring stretched sources back in step. Key R.")
            .clicked()
        {
            self.resync();
        }
        toggle(ui, columns.freeze, setter, &params.freeze, "Freeze", ACCENT)
            .on_hover_text("Hold everything where it is.");
    }

    /// Shown only if some sources are voices and some are not.
    fn karaoke_buttons(&self, ui: &Ui, mut free: Rect) {
        let voices: Vec<bool> = self.labels.iter().map(|label| label.role() == Role::Voice).collect();
        if voices.contains(&true) && voices.contains(&false) {
            for (caption, help, muted) in
                [("Karaoke", "Everything but the voices.", true), ("A cappella", "The voices alone.", false)]
            {
                let sources = || self.params.sources.iter().map(|source| &source.fader).zip(&voices);
                let active =
                    sources().all(|(fader, &voice)| fader.mute.value() == (voice == muted) && !fader.solo.value());
                if button(ui, take_left(&mut free, 92.0, 4.0), caption, caption, active.then_some(ACCENT))
                    .on_hover_text(help)
                    .clicked()
                {
                    for (fader, &voice) in sources() {
                        set(self.setter, &fader.mute, !active && voice == muted);
                        set(self.setter, &fader.solo, false);
                    }
                }
            }
        }
    }

    pub(super) fn resync(&self) {
        set(self.setter, &self.params.resync, !self.params.resync.value());
    }

    fn reset_all(&self) {
        let (params, setter) = (self.params, self.setter);
        for fader in
            params.sources.iter().map(|source| &source.fader).chain(params.layers.iter().map(|layer| &layer.fader))
        {
            [&fader.gain, &fader.pan].into_iter().for_each(|param| reset(setter, param));
            [&fader.solo, &fader.mute].into_iter().for_each(|param| reset(setter, param));
        }
        for source in &params.sources {
            source.layers().into_iter().chain([&source.pitch, &source.stretch]).for_each(|param| reset(setter, param));
            [&source.keep_formants, &source.freeze].into_iter().for_each(|param| reset(setter, param));
            source.retune.iter().for_each(|class| reset(setter, &class.semitones));
        }
        [&params.pitch, &params.speed].into_iter().for_each(|param| reset(setter, param));
        [&params.freeze, &params.original].into_iter().for_each(|param| reset(setter, param));
        if self.lags.iter().any(|lag| lag.abs() > 1e-3) {
            self.resync();
        }
    }
}
