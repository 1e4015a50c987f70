//! Controls that are tied to parameters. Each change is a whole gesture, so hosts record automation properly.

use std::f32::consts::PI;

use egui::{
    Align2, Color32, EventFilter, Id, Key, Rect, Response, Role, Sense, Shape, Stroke, StrokeKind, TextEdit, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, Param, ParamSetter};

use super::theme::{ACCENT, FAINT, HOVER, MUTED, RADIUS, TEXT, WELL, font};
use super::widgets::{button, meter, outline_if_focused, take_left, take_right};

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

/// Dragging, the wheel, the arrow keys and the double-click. `travel` is the points that span the range, and `stride`
/// what a key press or a drag without Shift moves by.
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
    let id = control.id.with("typed");
    let shown = |unit: bool| param.normalized_value_to_string(param.unmodulated_normalized_value(), unit);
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
