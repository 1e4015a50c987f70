//! A value that is shown as text and can be typed over. What is not understood is refused where it was typed.

use egui::text::{CCursor, CCursorRange};
use egui::{Align2, Area, Id, Key, Order, Rect, RichText, Stroke, StrokeKind, TextEdit, Ui};

use super::theme::{RADIUS, TROUBLE, font};

#[derive(Clone, Default)]
struct Draft {
    text: String,
    refusal: Option<&'static str>,
}

/// Opens the field `id` with this text, all selected.
pub(super) fn start(ui: &Ui, id: Id, text: String) {
    edit(ui, id, Draft { text, refusal: None });
}

fn edit(ui: &Ui, id: Id, draft: Draft) {
    select_all(ui, id, &draft.text);
    ui.data_mut(|data| data.insert_temp(id, draft));
}

/// Gives the keyboard to the text field `id`, so that typing replaces its text.
pub(super) fn select_all(ui: &Ui, id: Id, text: &str) {
    let mut state = egui::text_edit::TextEditState::default();
    state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()))));
    state.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
    ui.ctx().request_repaint();
}

/// Shows the field if it is open, and returns whether it is. `accept` takes the text, or says what is wanted instead.
pub(super) fn show(
    ui: &mut Ui,
    rect: Rect,
    id: Id,
    name: &str,
    accept: impl FnOnce(&str) -> Result<(), &'static str>,
) -> bool {
    let Some(mut draft) = ui.data_mut(|data| data.remove_temp::<Draft>(id)) else { return false };
    let field =
        ui.place(rect, TextEdit::singleline(&mut draft.text).id(id).font(font(13.0)).align(Align2::LEFT_CENTER));
    ui.ctx().accesskit_node_builder(id, |node| node.set_label(name));
    if let Some(refusal) = draft.refusal {
        ui.painter().rect_stroke(rect, RADIUS - 2, Stroke::new(1.5, TROUBLE), StrokeKind::Outside);
        let place = Area::new(id.with("refusal")).order(Order::Tooltip).pivot(Align2::LEFT_BOTTOM);
        place.fixed_pos(rect.left_top() - egui::vec2(0.0, 4.0)).interactable(false).show(ui.ctx(), |ui| {
            let label = egui::Label::new(RichText::new(refusal).color(TROUBLE)).extend();
            egui::Frame::popup(ui.style()).show(ui, |ui| ui.add(label));
        });
    }
    let pressed = |key: Key| ui.input(|input| input.key_pressed(key));
    if field.has_focus() && !field.lost_focus() {
        ui.data_mut(|data| data.insert_temp(id, draft));
    } else if !pressed(Key::Escape)
        && let Err(refusal) = accept(&draft.text)
        // Someone who has been refused may still click elsewhere.
        && (pressed(Key::Enter) || draft.refusal.is_none())
    {
        edit(ui, id, Draft { refusal: Some(refusal), ..draft });
    }
    true
}
