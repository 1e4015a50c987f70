//! The mixer's last strip: what acts on every source at once.

use egui::{Rect, Ui};
use inlay_core::{Lane, Role};

use super::knobs::{is_moved, toggle};
use super::mixer::{Columns, DRIFTED_SECONDS, Mixer, inside};
use super::theme::{ACCENT, GAP, TEXT, TROUBLE};
use super::widgets::{button, take_left, take_right, text};
use crate::desk::Action;
use crate::params::{Unit, Voices};

const LIVE_CONTROLS_HELP: &str = "Turn this on to play Inlay from a controller: the host's changes then act at once.\n\
    Leave it off for automation, which then lands where it was drawn.";

impl Mixer<'_> {
    pub(super) fn master_strip(&self, ui: &mut Ui, row: Rect) {
        let (params, columns) = (&self.desk.params, Columns::new(row));
        let mut left = columns.name.union(columns.mute);
        text(ui, take_left(&mut left, 70.0, 0.0), "Master", 15.0, TEXT);
        self.karaoke_buttons(ui, left);
        let peak = self.peaks[Lane::Mix.index()];
        self.dial(&params.volume, Unit::Decibels, ACCENT, "The volume of everything.").fader(ui, columns.level, peak);
        toggle(ui, columns.pan, &self.desk.hands, &params.original, "Original", TROUBLE)
            .on_hover_text("Compare: hear the untouched mix. Key O.");
        let help = "Change the key, in semitones. Drums stay as they are. Up and down arrows.";
        self.dial(&params.key, Unit::Semitones, ACCENT, help).captioned_knob(ui, columns.pitch, "Key");
        let help = "The speed of everything. The pitch stays. Keys - and +.";
        self.dial(&params.speed, Unit::Speed, ACCENT, help).captioned_knob(ui, columns.filter, "Speed");
        let in_use = is_moved(&params.pitch) || is_moved(&params.freeze) || is_moved(&params.live_controls);
        self.fold(ui, columns.more, Lane::Mix, "the master", in_use.then_some(ACCENT));
    }

    pub(super) fn master_details(&self, ui: &mut Ui, row: Rect) {
        let (params, hands) = (&self.desk.params, &self.desk.hands);
        let mut free = inside(row).with_min_x(Columns::new(row).solo.min.x - 48.0);
        let mut next = |width: f32| take_left(&mut free, width, GAP);
        self.dial(&params.pitch, Unit::Semitones, ACCENT, "Shift everything, the drums too.").captioned_knob(
            ui,
            next(130.0),
            "Pitch, drums too",
        );
        toggle(ui, next(56.0), hands, &params.freeze, "Freeze", ACCENT).on_hover_text("Hold everything where it is.");
        let has_drifted = self.lags[..self.desk.labels.len()].iter().any(|lag| lag.abs() >= DRIFTED_SECONDS);
        let resync = button(ui, next(64.0), "Resync", "Resync", has_drifted.then_some(TROUBLE));
        if resync.on_hover_text("Bring every source back in step. Key R.").clicked() {
            self.desk.ask(Action::Resync, "Resync");
        }
        if !self.desk.is_standalone() {
            toggle(ui, next(96.0), hands, &params.live_controls, "Live controls", ACCENT)
                .on_hover_text(LIVE_CONTROLS_HELP);
        }
        let reset = button(ui, next(76.0), "Reset all", "Reset all", None);
        if reset.on_hover_text("Put every control back, but for the volume.").clicked() {
            self.desk.reset_all();
            if self.lags.iter().any(|lag| lag.abs() > 1e-3) {
                self.desk.ask(Action::Resync, "Resync");
            }
        }
    }

    /// Shown only if some sources are voices and some are not. They leave the strips' own mutes as they are.
    fn karaoke_buttons(&self, ui: &Ui, mut free: Rect) {
        let voices = self.desk.labels.iter().filter(|label| label.role() == Role::Voice).count();
        if voices == 0 || voices == self.desk.labels.len() {
            return;
        }
        let (param, alone) = (&self.desk.params.voices, take_right(&mut free, 84.0, 4.0));
        for (place, caption, help, choice) in [
            (take_right(&mut free, 72.0, 0.0), "Karaoke", "Everything but the voices.", Voices::Without),
            (alone, "A cappella", "The voices alone.", Voices::Alone),
        ] {
            let is_on = param.value() == choice;
            if button(ui, place, caption, caption, is_on.then_some(ACCENT)).on_hover_text(help).clicked() {
                self.desk.hands.set(param, if is_on { Voices::With } else { choice });
            }
        }
    }
}
