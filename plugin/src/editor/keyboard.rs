//! The one-octave keyboard in a source's strip, which moves one pitch class and leaves the others.

use egui::{Align2, Color32, Id, Key, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, pos2, vec2};
use nice_plug::prelude::{IntParam, Param};

use super::knobs::arrow_presses;
use super::theme::{HOVER, MUTED, TEXT, WELL, font};
use crate::desk::Hands;

pub(super) const WIDTH: f32 = 119.0;
/// Each pitch class's place in white keys from the left, and whether it is black.
const KEYS: [(f32, bool); 12] = [
    (0.0, false),
    (0.62, true),
    (1.0, false),
    (1.66, true),
    (2.0, false),
    (3.0, false),
    (3.62, true),
    (4.0, false),
    (4.64, true),
    (5.0, false),
    (5.66, true),
    (6.0, false),
];
/// Points of dragging for each semitone.
const SEMITONE_TRAVEL: f32 = 12.0;

/// `sounding` has a bit for each pitch class that the source is playing.
pub(super) fn show(ui: &Ui, rect: Rect, hands: &Hands, classes: [&IntParam; 12], sounding: u16, colour: Color32) {
    let white = rect.width() / 7.0;
    // Black keys come last, so that they lie on top and get the clicks.
    for (class, (place, black)) in
        [false, true].into_iter().flat_map(|black| KEYS.into_iter().enumerate().filter(move |(_, key)| key.1 == black))
    {
        let param = classes[class];
        let size = if black { vec2(0.72 * white, 0.55 * rect.height()) } else { vec2(white - 1.0, rect.height()) };
        let key = Rect::from_min_size(pos2(rect.min.x + place * white, rect.min.y), size);
        let response = ui.interact(key, Id::unique(param.name()), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, param.name()));
        if response.drag_started() {
            hands.grab(param);
            ui.data_mut(|data| data.insert_temp(response.id, param.value()));
        }
        if let Some(dragged) = response.total_drag_delta() {
            let start: i32 = ui.data(|data| data.get_temp(response.id)).unwrap_or(0);
            hands.drag(param, start - (dragged.y / SEMITONE_TRAVEL).round() as i32);
        }
        let steps = arrow_presses(ui, &response) as i32;
        if steps != 0 {
            hands.set(param, param.value() + steps);
        }
        if response.drag_stopped() {
            hands.let_go(param);
        } else if response.secondary_clicked()
            || (response.has_focus() && ui.input(|input| input.key_pressed(Key::Delete)))
        {
            hands.set(param, 0);
        } else if response.clicked() {
            hands.set(
                param,
                [(0, -1), (-1, 1)].into_iter().find(|&(from, _)| from == param.value()).map_or(0, |(_, to)| to),
            );
        }

        let plain = if black { WELL } else { MUTED };
        let fill = match param.value() {
            0 if response.hovered() => plain.lerp_to_gamma(if black { HOVER } else { TEXT }, 0.8),
            0 if sounding >> class & 1 == 1 => plain.lerp_to_gamma(TEXT, if black { 0.45 } else { 1.0 }),
            0 => plain,
            _ => colour,
        };
        let outline =
            if response.has_focus() { Stroke::new(1.5, colour) } else { Stroke::new(f32::from(u8::from(black)), WELL) };
        ui.painter().rect(key, 2, fill, outline, StrokeKind::Inside);
        if param.value() != 0 {
            ui.painter().text(
                key.center_bottom(),
                Align2::CENTER_BOTTOM,
                format!("{:+}", param.value()),
                font(10.0),
                WELL,
            );
        }
        let name = param.name().rsplit(' ').next().unwrap_or_default();
        response.on_hover_text(format!("Move every {name} of this source, and no other note.\nClick for a semitone down, then up, then back. Drag for more."));
    }
}
