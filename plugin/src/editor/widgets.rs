//! Plain parts that are placed by hand: text, buttons and meters.

use std::ops::Range;

use egui::text::{LayoutJob, TextWrapping};
use egui::{Align2, Color32, Id, Rangef, Rect, Response, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, pos2};

use super::shortcuts;
use super::theme::{self, HOVER, RADIUS, RAISED, TEXT, TROUBLE, WELL, font};
use crate::desk::{Action, Desk};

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

pub(super) fn take_top(rect: &mut Rect, height: f32, gap: f32) -> Rect {
    let taken = rect.with_max_y(rect.min.y + height);
    rect.min.y += height + gap;
    taken
}

/// A stretch of a song, laid from left to right.
pub(super) struct Axis {
    points: Rangef,
    seconds: Range<f64>,
}

impl Axis {
    pub(super) fn new(points: Rangef, seconds: Range<f64>) -> Self {
        Self { points, seconds }
    }

    pub(super) fn shown(&self) -> Range<f64> {
        self.seconds.clone()
    }

    fn seconds_per_point(&self) -> f64 {
        (self.seconds.end - self.seconds.start) / f64::from(self.points.span())
    }

    pub(super) fn x(&self, seconds: f64) -> f32 {
        self.points.min + ((seconds - self.seconds.start) / self.seconds_per_point()) as f32
    }

    pub(super) fn time(&self, x: f32) -> f64 {
        self.seconds.start + f64::from(x - self.points.min) * self.seconds_per_point()
    }

    pub(super) fn span(&self, seconds: Range<f64>, height: impl Into<Rangef>) -> Rect {
        Rect::from_x_y_ranges(self.x(seconds.start)..=self.x(seconds.end), height)
    }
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

pub(super) fn outline_if_focused(ui: &Ui, response: &Response) {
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
    ui.painter_at(rect).text(rect.center(), Align2::CENTER_CENTER, caption, font(13.0), ink);
    outline_if_focused(ui, &response);
    response
}

/// A button that asks for an action. Its name and its tooltip are the action's own.
pub(super) fn action_button(ui: &Ui, rect: Rect, desk: &Desk, action: Action, caption: &str, lit: Option<Color32>) {
    let (name, key) = shortcuts::describe(action);
    if button(ui, rect, name, caption, lit).on_hover_text(format!("{name}. Key: {key}")).clicked() {
        desk.ask(action, name);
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
