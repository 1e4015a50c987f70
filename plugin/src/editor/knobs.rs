//! Controls that are tied to parameters.

use std::f32::consts::PI;

use egui::{
    Align2, Color32, EventFilter, Id, Key, Rect, Response, Role, Sense, Shape, Stroke, StrokeKind, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, Param};

use super::theme::{ACCENT, FAINT, HOVER, MUTED, TEXT, WELL, font};
use super::typing;
use super::widgets::{button, meter, outline_if_focused, take_left, take_right};
use crate::desk::Hands;
use crate::params::Unit;

const HOW_TO: &str = "Drag, with Shift for fine steps. Double-click to reset. Click the number to type.";
/// Points of dragging that turn a knob through its whole range.
const KNOB_TRAVEL: f32 = 260.0;
const FINE: f32 = 0.1;

/// A button that switches a parameter.
pub(super) fn toggle(
    ui: &Ui,
    rect: Rect,
    hands: &Hands,
    param: &BoolParam,
    caption: &str,
    colour: Color32,
) -> Response {
    let response = button(ui, rect, param.name(), caption, param.value().then_some(colour));
    if response.clicked() {
        hands.flip(param);
    }
    response
}

/// A parameter as a knob or a fader has it. A stretch is shown as a speed, so that the two turn and read alike.
#[derive(Clone, Copy)]
pub(super) struct Dial<'a> {
    pub(super) hands: &'a Hands,
    pub(super) param: &'a FloatParam,
    pub(super) unit: Unit,
    pub(super) colour: Color32,
    pub(super) help: &'a str,
}

impl Dial<'_> {
    fn name(&self) -> String {
        self.param.name().replace("Stretch", "Speed")
    }

    /// From the parameter's value to the one that is shown, and back.
    fn convert(&self, value: f32) -> f32 {
        if self.unit == Unit::Stretch { 100.0 / value } else { value }
    }

    /// From a normalised value to a place along the travel, and back.
    fn place(&self, normalized: f32) -> f32 {
        if self.unit == Unit::Stretch { 1.0 - normalized } else { normalized }
    }

    fn shown(&self) -> f32 {
        self.convert(self.param.unmodulated_plain_value())
    }

    fn text(&self) -> String {
        let normalized = self.param.unmodulated_normalized_value();
        match self.unit {
            Unit::Decibels if normalized == 0.0 => "Off".into(),
            Unit::Speed | Unit::Stretch => format!("{} %", (10.0 * self.shown()).round() / 10.0),
            _ => self.param.normalized_value_to_string(normalized, true),
        }
    }

    /// What a key press, or a drag without Shift, moves the shown value by.
    fn stride(&self) -> f32 {
        match self.unit {
            Unit::Decibels => 0.5,
            Unit::Semitones => 1.0,
            Unit::Speed | Unit::Stretch => 5.0,
            Unit::Pan | Unit::Filter => 0.05,
        }
    }

    fn accept(&self, text: &str) -> Result<(), &'static str> {
        let unit = if self.unit == Unit::Stretch { Unit::Speed } else { self.unit };
        let [least, most] = [0.0, 1.0].map(|end| self.param.preview_plain(end));
        let value = unit.read(text).map(|shown| self.convert(shown));
        let value = value.filter(|value| (least - 1e-3..=most + 1e-3).contains(value)).ok_or(unit.advice())?;
        self.hands.set(self.param, value);
        Ok(())
    }

    /// Dragging, the wheel, the arrow keys and the double-click. `travel` is the points that span the range.
    fn adjust(&self, ui: &Ui, rect: Rect, travel: f32) -> Response {
        let response = ui.interact(rect, Id::unique(self.param.name()), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::slider(true, self.shown().into(), self.name()));
        let fine = ui.input(|input| input.modifiers.shift);
        self.follow_drag(ui, &response, travel, fine);
        let steps = if response.hovered() { wheel_notches(ui) } else { 0.0 } + arrow_presses(ui, &response);
        if steps != 0.0 {
            let moved = steps * self.stride() * if fine { 2.0 * FINE } else { 1.0 };
            self.hands.set(self.param, self.convert(self.shown() + moved));
        }
        let erased = ui.input(|input| input.key_pressed(Key::Delete) || input.key_pressed(Key::Backspace));
        if response.double_clicked() || (response.has_focus() && erased) {
            self.hands.reset(self.param);
        }
        outline_if_focused(ui, &response);
        response
    }

    fn follow_drag(&self, ui: &Ui, response: &Response, travel: f32, fine: bool) {
        if response.drag_started() {
            self.hands.grab(self.param);
            ui.data_mut(|data| data.insert_temp(response.id, self.place(self.param.unmodulated_normalized_value())));
        }
        if response.dragged() && response.drag_delta() != Vec2::ZERO {
            // The place is kept unrounded, or a slow drag would never get past the parameter's steps.
            let moved = (response.drag_delta().x - response.drag_delta().y) / travel * if fine { FINE } else { 1.0 };
            let place = ui.data_mut(|data| {
                let place = data.get_temp_mut_or(response.id, 0.5f32);
                *place = (*place + moved).clamp(0.0, 1.0);
                *place
            });
            let shown = self.convert(self.param.preview_plain(self.place(place)));
            let stepped = if fine { shown } else { (shown / self.stride()).round() * self.stride() };
            self.hands.drag(self.param, self.convert(stepped));
        }
        if response.drag_stopped() {
            self.hands.let_go(self.param);
        }
    }

    /// The value as text. A click on it, or Enter on its `control`, lets another be typed.
    fn value(&self, ui: &mut Ui, rect: Rect, control: Response) {
        let id = control.id.with("typed");
        if typing::show(ui, rect.shrink2(vec2(0.0, 2.0)), id, &self.name(), |text| self.accept(text)) {
            if ui.input(|input| input.key_pressed(Key::Enter)) && !ui.memory(|memory| memory.has_focus(id)) {
                control.request_focus();
            }
            return;
        }
        let response = ui.interact(rect, id.with("shown"), Sense::CLICK).on_hover_cursor(egui::CursorIcon::Text);
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Type {}", self.name())));
        let colour = if response.hovered() || is_moved(self.param) { TEXT } else { MUTED };
        ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, self.text(), font(13.0), colour);
        if response.clicked() || (control.has_focus() && ui.input(|input| input.key_pressed(Key::Enter))) {
            typing::start(ui, id, self.text());
        }
        control.on_hover_text(format!("{}\n{HOW_TO}", self.help));
    }

    /// A knob whose arc grows from its default, with its value beside it.
    pub(super) fn knob(&self, ui: &mut Ui, mut rect: Rect) {
        let size = rect.height();
        let dial = take_left(&mut rect, size, 5.0);
        let response = self.adjust(ui, dial, KNOB_TRAVEL);
        let (centre, radius) = (dial.center(), size / 2.0 - 1.5);
        let at = |place: f32, radius: f32| centre + radius * Vec2::angled(PI * (0.75 + 1.5 * place));
        let arc = |from: f32, to: f32, colour: Color32| {
            let points = (0..=24).map(|step| at(from + (to - from) * step as f32 / 24.0, radius));
            Shape::line(points.collect(), Stroke::new(2.5, colour))
        };
        let (place, painter) = (self.place(self.param.modulated_normalized_value()), ui.painter());
        painter.add(arc(0.0, 1.0, WELL));
        if is_moved(self.param) {
            painter.add(arc(self.place(self.param.default_normalized_value()), place, self.colour));
        }
        painter.circle_filled(
            centre,
            radius - 3.0,
            if response.hovered() || response.dragged() { FAINT } else { HOVER },
        );
        painter.line_segment([at(place, 2.0), at(place, radius - 3.0)], Stroke::new(2.0, TEXT));
        self.value(ui, rect, response);
    }

    /// The same with a small caption over its value, for where no column has a title for it.
    pub(super) fn captioned_knob(&self, ui: &mut Ui, rect: Rect, caption: &str) {
        self.knob(ui, rect);
        let corner = rect.left_top() + vec2(rect.height() + 5.0, 5.0);
        ui.painter().text(corner, Align2::LEFT_BOTTOM, caption.to_uppercase(), font(9.5), MUTED);
    }

    /// A fader that rides on a meter, with its value after it.
    pub(super) fn fader(&self, ui: &mut Ui, mut rect: Rect, peak: f32) {
        let number = take_right(&mut rect, 60.0, 8.0);
        let track = rect.shrink2(vec2(5.0, rect.height() / 2.0 - 4.0));
        let response = self.adjust(ui, rect, track.width());
        meter(ui, track, peak, self.colour);
        let at = |place: f32| pos2(track.min.x + place * track.width(), track.center().y);
        let notch = Rect::from_center_size(at(self.param.default_normalized_value()), vec2(1.0, 16.0));
        ui.painter().rect_filled(notch, 0, FAINT);
        let cap = Rect::from_center_size(at(self.param.modulated_normalized_value()), vec2(10.0, 22.0));
        let fill = if response.hovered() || response.dragged() { ACCENT } else { TEXT };
        ui.painter().rect(cap, 3, fill, Stroke::new(1.5, WELL), StrokeKind::Outside);
        self.value(ui, number, response);
    }
}

pub(super) fn is_moved(param: &impl Param) -> bool {
    param.modulated_plain_value() != param.default_plain_value()
}

/// How many steps up the arrow keys ask of a control, while it has the focus.
pub(super) fn arrow_presses(ui: &Ui, control: &Response) -> f32 {
    if !control.has_focus() {
        return 0.0;
    }
    let arrows = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(control.id, arrows));
    let presses = |keys: [Key; 2]| ui.input(|input| keys.map(|key| input.num_presses(key) as f32).iter().sum::<f32>());
    presses([Key::ArrowUp, Key::ArrowRight]) - presses([Key::ArrowDown, Key::ArrowLeft])
}

/// A touchpad's smooth scrolling is left out, so that brushing past a control cannot move it.
fn wheel_notches(ui: &Ui) -> f32 {
    let notches = |event: &egui::Event| match event {
        egui::Event::MouseWheel { unit: egui::MouseWheelUnit::Line, delta, .. } => delta.y.round(),
        _ => 0.0,
    };
    ui.input(|input| input.events.iter().map(notches).sum())
}
