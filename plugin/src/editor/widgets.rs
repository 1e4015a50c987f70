//! Controls that are tied to parameters. Each change is a whole gesture, so hosts record automation properly.

use std::f32::consts::PI;

use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Align2, Color32, EventFilter, Id, Key, Rect, Response, Role, Sense, Shape, Stroke, StrokeKind, TextEdit, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, Param, ParamSetter};

use super::theme::{self, ACCENT, FAINT, HOVER, MUTED, RADIUS, RAISED, TEXT, TROUBLE, WELL, font};

const HOW_TO: &str = "Drag, with Shift for fine steps. Double-click to reset. Click the number to type.";
/// Points of dragging that turn a knob through its whole range.
const KNOB_TRAVEL: f32 = 260.0;
const FINE: f32 = 0.1;

/// Sets a parameter as one gesture, unless it has that value already.
pub(super) fn set<P: Param>(setter: &ParamSetter<'_>, param: &P, value: P::Plain) {
    set_normalized(setter, param, param.preview_normalized(value));
}

fn set_normalized<P: Param>(setter: &ParamSetter<'_>, param: &P, normalized: f32) {
    if normalized != param.unmodulated_normalized_value() {
        setter.begin_set_parameter(param);
        setter.set_parameter_normalized(param, normalized);
        setter.end_set_parameter(param);
    }
}

pub(super) fn reset<P: Param>(setter: &ParamSetter<'_>, param: &P) {
    set(setter, param, param.default_plain_value());
}

/// Cuts `width` off the left of `rect`, and a `gap` after it.
pub(super) fn take_left(rect: &mut Rect, width: f32, gap: f32) -> Rect {
    let taken = rect.with_max_x(rect.min.x + width);
    rect.min.x += width + gap;
    taken
}

pub(super) fn take_right(rect: &mut Rect, width: f32, gap: f32) -> Rect {
    let taken = rect.with_min_x(rect.max.x - width);
    rect.max.x -= width + gap;
    taken
}

/// Text that ends in an ellipsis where it has no room. Screen readers get all of it, and so does its tooltip.
pub(super) fn text(ui: &Ui, rect: Rect, text: &str, size: f32, colour: Color32) -> Response {
    theme::cover(ui.ctx(), text);
    let mut job = LayoutJob::simple_singleline(text.to_owned(), font(size), colour);
    let rows = ((rect.height() / (1.15 * size)) as usize).max(1);
    job.wrap =
        TextWrapping { max_width: rect.width(), max_rows: rows, break_anywhere: rows == 1, ..TextWrapping::default() };
    let galley = ui.painter().layout_job(job);
    let response = ui.interact(rect, Id::unique(("text", rect.min.x.to_bits(), rect.min.y.to_bits())), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
    let elided = galley.elided;
    ui.painter().galley(pos2(rect.min.x, rect.center().y - galley.size().y / 2.0), galley, colour);
    if elided { response.on_hover_text(text) } else { response }
}

fn outline_if_focused(ui: &Ui, response: &Response) {
    if response.has_focus() {
        ui.painter().rect_stroke(response.rect.expand(1.0), RADIUS, Stroke::new(1.5, TEXT), StrokeKind::Outside);
    }
}

/// A button that shows `caption` and is called `name`. When `lit` it is filled with that colour.
pub(super) fn button(ui: &Ui, rect: Rect, name: &str, caption: &str, lit: Option<Color32>) -> Response {
    let response = ui.interact(rect, Id::unique(name), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Button, true, lit.is_some(), name));
    let (fill, ink) = match lit {
        Some(colour) => (if response.hovered() { colour.lerp_to_gamma(TEXT, 0.2) } else { colour }, WELL),
        None => (if response.hovered() { HOVER } else { RAISED }, TEXT),
    };
    ui.painter().rect_filled(rect, RADIUS - 1, fill);
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, caption, font(13.0), ink);
    outline_if_focused(ui, &response);
    response
}

/// A button that switches a parameter.
pub(super) fn toggle(
    ui: &Ui,
    rect: Rect,
    setter: &ParamSetter<'_>,
    param: &BoolParam,
    caption: &str,
    colour: Color32,
) -> Response {
    let response = button(ui, rect, param.name(), caption, param.value().then_some(colour));
    if response.clicked() {
        set(setter, param, !param.value());
    }
    response
}

/// Dragging, the wheel, the arrow keys and the double-click. `travel` is the points that span the range, and `stride` what a
/// key press or a drag without Shift moves by.
fn adjust(ui: &Ui, rect: Rect, setter: &ParamSetter<'_>, param: &FloatParam, travel: f32, stride: f32) -> Response {
    let id = Id::unique(param.name());
    let response = ui.interact(rect, id, Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::slider(true, param.value().into(), param.name()));
    let fine = ui.input(|input| input.modifiers.shift);
    if response.drag_started() {
        setter.begin_set_parameter(param);
        ui.data_mut(|data| data.insert_temp(id, param.unmodulated_normalized_value()));
    }
    if response.dragged() && response.drag_delta() != Vec2::ZERO {
        // The place is kept unrounded, or a slow drag would never get past the parameter's steps.
        let moved = (response.drag_delta().x - response.drag_delta().y) / travel * if fine { FINE } else { 1.0 };
        let place = ui.data_mut(|data| {
            let place = data.get_temp_mut_or(id, 0.5f32);
            *place = (*place + moved).clamp(0.0, 1.0);
            *place
        });
        let value = param.preview_plain(place);
        setter.set_parameter(param, if fine { value } else { (value / stride).round() * stride });
    }
    if response.drag_stopped() {
        setter.end_set_parameter(param);
    }
    let mut steps = if response.hovered() { wheel_notches(ui) } else { 0.0 };
    if response.has_focus() {
        ui.memory_mut(|memory| {
            memory.set_focus_lock_filter(
                id,
                EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() },
            )
        });
        let presses =
            |keys: [Key; 2]| ui.input(|input| keys.map(|key| input.num_presses(key) as f32).iter().sum::<f32>());
        steps += presses([Key::ArrowUp, Key::ArrowRight]) - presses([Key::ArrowDown, Key::ArrowLeft]);
    }
    if steps != 0.0 {
        set(setter, param, param.unmodulated_plain_value() + steps * stride * if fine { 2.0 * FINE } else { 1.0 });
    }
    if response.double_clicked()
        || (response.has_focus()
            && ui.input(|input| input.key_pressed(Key::Delete) || input.key_pressed(Key::Backspace)))
    {
        reset(setter, param);
    }
    outline_if_focused(ui, &response);
    response
}

/// A touchpad's smooth scrolling is left out, so that brushing past a control cannot move it.
fn wheel_notches(ui: &Ui) -> f32 {
    let notches = |event: &egui::Event| match event {
        egui::Event::MouseWheel { unit: egui::MouseWheelUnit::Line, delta, .. } => delta.y.round(),
        _ => 0.0,
    };
    ui.input(|input| input.events.iter().map(notches).sum())
}

/// The value as text. A click on it, or Enter on its `control`, lets another be typed.
fn value(ui: &mut Ui, rect: Rect, setter: &ParamSetter<'_>, param: &FloatParam, control: &Response) {
    let (id, shown) = (control.id.with("typed"), |unit: bool| {
        param.normalized_value_to_string(param.unmodulated_normalized_value(), unit)
    });
    if let Some(mut typed) = ui.data_mut(|data| data.remove_temp::<String>(id)) {
        let field = ui.put(
            rect.shrink2(vec2(0.0, 2.0)),
            TextEdit::singleline(&mut typed).id(id).font(font(13.0)).align(Align2::LEFT_CENTER),
        );
        if !field.lost_focus() && field.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, typed));
        } else if let Some(normalized) =
            param.string_to_normalized_value(&typed).filter(|_| !ui.input(|input| input.key_pressed(Key::Escape)))
        {
            set_normalized(setter, param, normalized);
        }
        return;
    }
    let response = ui.interact(rect, id.with("shown"), Sense::CLICK).on_hover_cursor(egui::CursorIcon::Text);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Type {}", param.name())));
    let silent = param.unit() == " dB" && param.unmodulated_normalized_value() == 0.0;
    let colour = if response.hovered() || param.value() != param.default_plain_value() { TEXT } else { MUTED };
    ui.painter().text(
        rect.left_center(),
        Align2::LEFT_CENTER,
        if silent { "Off".into() } else { shown(true) },
        font(13.0),
        colour,
    );
    if response.clicked() || (control.has_focus() && ui.input(|input| input.key_pressed(Key::Enter))) {
        let mut state = egui::text_edit::TextEditState::default();
        state.cursor.set_char_range(Some(egui::text::CCursorRange::two(
            egui::text::CCursor::new(0),
            egui::text::CCursor::new(99),
        )));
        state.store(ui.ctx(), id);
        ui.data_mut(|data| data.insert_temp(id, shown(false)));
        ui.memory_mut(|memory| memory.request_focus(id));
    }
}

/// A knob whose arc grows from its default, with its value beside it if `rect` has room.
pub(super) fn knob(
    ui: &mut Ui,
    mut rect: Rect,
    setter: &ParamSetter<'_>,
    param: &FloatParam,
    colour: Color32,
    (stride, help): (f32, &str),
) {
    let size = rect.height();
    let dial = take_left(&mut rect, size, 5.0);
    let response = adjust(ui, dial, setter, param, KNOB_TRAVEL, stride);
    let (centre, radius) = (dial.center(), size / 2.0 - 1.5);
    let at = |place: f32, radius: f32| centre + radius * Vec2::angled(PI * (0.75 + 1.5 * place));
    let arc = |from: f32, to: f32, colour: Color32| {
        Shape::line(
            (0..=24).map(|i| at(from + (to - from) * i as f32 / 24.0, radius)).collect(),
            Stroke::new(2.5, colour),
        )
    };
    let (place, painter) = (param.modulated_normalized_value(), ui.painter());
    painter.add(arc(0.0, 1.0, WELL));
    if param.value() != param.default_plain_value() {
        painter.add(arc(param.default_normalized_value(), place, colour));
    }
    painter.circle_filled(centre, radius - 3.0, if response.hovered() || response.dragged() { FAINT } else { HOVER });
    painter.line_segment([at(place, 2.0), at(place, radius - 3.0)], Stroke::new(2.0, TEXT));
    if rect.width() > 20.0 {
        value(ui, rect, setter, param, &response);
        response.on_hover_text(format!("{help}\n{HOW_TO}"));
    } else {
        // With no room beside it, the value shows over the knob while that is turned or typed in.
        if response.dragged() || response.has_focus() || ui.memory(|memory| memory.has_focus(response.id.with("typed")))
        {
            let bubble = Rect::from_center_size(centre - vec2(0.0, size), vec2(64.0, 24.0));
            ui.painter().rect_filled(bubble, RADIUS, HOVER);
            value(ui, bubble.shrink2(vec2(6.0, 0.0)), setter, param, &response);
        }
        if response.secondary_clicked() {
            response.request_focus();
        }
        response.on_hover_text(format!("{help} Now {param}.\nDrag, with Shift for fine steps. Double-click to reset. Right-click, then click the number, to type."));
    }
}

/// A level meter along `rect`, for a `peak` with full scale at 1.
pub(super) fn meter(ui: &Ui, rect: Rect, peak: f32, colour: Color32) {
    const RANGE_DB: f32 = 54.0;
    let share = (1.0 + 20.0 * peak.log10() / RANGE_DB).clamp(0.0, 1.0);
    ui.painter().rect_filled(rect, 3, WELL);
    if share > 0.0 {
        ui.painter().rect_filled(
            rect.with_max_x(rect.min.x + share * rect.width()),
            3,
            if peak > 1.0 { TROUBLE } else { colour },
        );
    }
}

/// A fader that rides on the source's meter, with its value after it.
pub(super) fn fader(
    ui: &mut Ui,
    mut rect: Rect,
    setter: &ParamSetter<'_>,
    param: &FloatParam,
    peak: f32,
    colour: Color32,
) {
    let number = take_right(&mut rect, 56.0, 8.0);
    let track = rect.shrink2(vec2(5.0, rect.height() / 2.0 - 4.0));
    let response = adjust(ui, rect, setter, param, track.width(), 0.5);
    meter(ui, track, peak, colour);
    let at = |place: f32| pos2(track.min.x + place * track.width(), track.center().y);
    ui.painter().rect_filled(Rect::from_center_size(at(param.default_normalized_value()), vec2(1.0, 16.0)), 0, FAINT);
    let cap = Rect::from_center_size(at(param.modulated_normalized_value()), vec2(10.0, 22.0));
    ui.painter().rect(
        cap,
        3,
        if response.hovered() || response.dragged() { ACCENT } else { TEXT },
        Stroke::new(1.5, WELL),
        StrokeKind::Outside,
    );
    value(ui, number, setter, param, &response);
    response.on_hover_text(format!("Level.\n{HOW_TO}"));
}
