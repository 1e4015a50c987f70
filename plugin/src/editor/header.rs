//! The top row: the name, the status with what to do about it, and the buttons that open dialogs.

use egui::{Align2, Color32, Rect, Ui, vec2};
use inlay_core::Absence;

use super::dialogs::Dialog;
use super::status::Status;
use super::theme::{ACCENT, BACKGROUND, GAP, TEXT, TROUBLE, font, source_colour};
use super::widgets::{action_button, button, take_left, take_right};
use crate::desk::{Action, Desk};
use crate::params::WithoutStems;

/// The logo: strips of different woods laid into one surface. Each has a colour, and a height in points.
pub(super) const STRIPS: [([u8; 3], f32); 4] =
    [([230, 159, 0], 13.0), ([86, 180, 233], 24.0), ([0, 158, 115], 18.0), ([204, 121, 167], 10.0)];

/// Buttons from right to left.
struct Row<'a> {
    ui: &'a Ui,
    free: Rect,
}

impl Row<'_> {
    fn next(&mut self, width: f32) -> Rect {
        take_right(&mut self.free, width, 6.0).shrink2(vec2(0.0, 3.0))
    }

    fn clicked(&mut self, caption: &str, width: f32, lit: Option<Color32>, help: &str) -> bool {
        button(self.ui, self.next(width), caption, caption, lit).on_hover_text(help).clicked()
    }
}

/// Returns the dialog that has been asked for.
pub(super) fn show(ui: &Ui, mut rect: Rect, desk: &Desk, status: &Status) -> Option<Dialog> {
    logo(ui, take_left(&mut rect, 100.0, GAP));
    let mut row = Row { ui, free: rect };
    let keys = button(ui, row.next(30.0), "Keys", "?", None).on_hover_text("What each key does.");
    let mut asked = keys.clicked().then_some(Dialog::Keys);
    for (dialog, caption, width, help) in [
        (Dialog::Export, "Export…", 72.0, "Save the remix, the stems or the notes of the open song."),
        (Dialog::Make, "Make a mix…", 98.0, "Hide a folder of stems in one ordinary audio file."),
        (Dialog::Open, "Open…", 66.0, "Play a file here."),
    ] {
        asked = row.clicked(caption, width, None, help).then_some(dialog).or(asked);
    }
    row.next(2.0);
    for (action, caption, is_possible) in
        [(Action::Redo, "Redo", desk.hands.can_redo()), (Action::Undo, "Undo", desk.hands.can_undo())]
    {
        let place = row.next(48.0);
        action_button(ui, place, desk, action, caption, None);
        if !is_possible {
            ui.painter().rect_filled(place, 0, BACKGROUND.gamma_multiply(0.55));
        }
    }
    row.next(2.0);
    let prompt = desk.controllers.borrow().prompt();
    let silence = desk.output().silence().map(str::to_owned);
    if desk.is_standalone() {
        let lit = silence.is_some().then_some(TROUBLE);
        asked = row.clicked("Sound…", 68.0, lit, "Choose the sound device.").then_some(Dialog::Devices).or(asked);
        learning(&mut row, desk, prompt.is_some());
    }
    asked = remedies(&mut row, desk, status).or(asked);
    prompt.map(Status::Learning).or(silence.map(Status::Silent)).as_ref().unwrap_or(status).show(ui, row.free);
    asked
}

fn logo(ui: &Ui, place: Rect) {
    for (index, (colour, height)) in STRIPS.into_iter().enumerate() {
        let centre = place.left_center() + vec2(4.0 + 6.5 * index as f32, 0.0);
        ui.painter().rect_filled(Rect::from_center_size(centre, vec2(4.5, height)), 2, source_colour(colour));
    }
    ui.painter().text(place.left_center() + vec2(35.0, 0.0), Align2::LEFT_CENTER, "Inlay", font(23.0), TEXT);
}

fn learning(row: &mut Row<'_>, desk: &Desk, is_learning: bool) {
    if row.clicked(
        "Learn",
        52.0,
        is_learning.then_some(TROUBLE),
        "Teach Inlay the knobs and keys of a MIDI controller.",
    ) {
        desk.switch_learning();
    }
    if is_learning && row.clicked("Forget all", 76.0, None, "Forget every knob and key that has been learnt.") {
        desk.forget_controllers();
    }
}

/// The buttons that mend what the status complains of.
fn remedies(row: &mut Row<'_>, desk: &Desk, status: &Status) -> Option<Dialog> {
    let param = &desk.params.without_stems;
    let is_silenced = param.value() == WithoutStems::Silence;
    let lacks_mark = matches!(status, Status::Absent(Absence::NoMark | Absence::Altered, _));
    let help = "Where no stems are found, play silence in place of the plain audio.";
    if (is_silenced || lacks_mark || matches!(status, Status::Absent(Absence::NewerFormat, _)))
        && row.clicked("Mute if no stems", 112.0, is_silenced.then_some(TROUBLE), help)
    {
        desk.hands.set(param, if is_silenced { WithoutStems::Pass } else { WithoutStems::Silence });
    }
    if matches!(status, Status::Failed(_)) {
        if row.clicked("Dismiss", 70.0, None, "Forget this file.") {
            desk.files().eject();
        }
        return row.clicked("Locate…", 76.0, Some(ACCENT), "Show where the file is now.").then_some(Dialog::Locate);
    }
    let help = "Take this track's stems from the file that it was made from.";
    (lacks_mark && !desk.is_standalone() && row.clicked("Match…", 72.0, Some(ACCENT), help)).then_some(Dialog::Match)
}
