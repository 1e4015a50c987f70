//! The song's waveform with its bars. It zooms, a click jumps, and a drag makes, resizes or moves the loop.

use std::ops::Range;

use egui::{Align2, CursorIcon, Id, Painter, Pos2, Rect, Response, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use inlay_deck::Loops;

use super::knobs::arrow_presses;
use super::theme::{ACCENT, FAINT, HOVER, MUTED, RADIUS, RAISED, TEXT, WELL, font};
use super::widgets::{Axis, outline_if_focused};
use crate::desk::{Action, Desk, Song};

/// In points: the strip of bar numbers, the scroll bar, and how near to an edge the pointer takes hold of it.
const RULER: f32 = 16.0;
const SCROLL_BAR: f32 = 7.0;
const REACH: f32 = 6.0;
const HELP: &str = "Click to jump. Drag to loop a part. Drag a loop's edges, or its top to move it. Scroll to zoom.";

/// What a drag has hold of.
#[derive(Clone, Copy)]
enum Hold {
    /// One edge, while the other stays at this time.
    Edge(f64),
    /// The whole loop, by this time in it.
    Whole(f64),
    /// The scroll bar.
    View,
}

pub(super) fn show(ui: &Ui, rect: Rect, desk: &Desk, song: &Song) {
    let sense = if desk.plays_song() { Sense::click_and_drag() } else { Sense::hover() };
    let response = ui.interact(rect, Id::unique("waveform"), sense);
    response.widget_info(|| WidgetInfo::slider(true, desk.deck().position(), "Position"));
    scroll(ui, &response, desk);
    let axis = Axis::new(rect.x_range(), desk.zoom.get().shown());
    let mut loops = if desk.plays_song() { desk.files().loops() } else { Loops::default() };
    if desk.plays_song() {
        work(ui, &response, desk, song, &mut loops);
    }

    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, RADIUS - 2, WELL);
    let body = rect.with_min_y(rect.min.y + RULER);
    draw_loops(&painter, rect, &axis, &loops);
    draw_bars(&painter, rect, &axis, &song.chart.downbeats);
    draw_peaks(&painter, body.shrink2(vec2(0.0, 3.0)), &axis, song, desk.deck().position());
    painter.vline(axis.x(desk.deck().position()), rect.y_range(), Stroke::new(2.0, TEXT));
    let (zoom, whole) = (desk.zoom.get(), Axis::new(rect.x_range(), 0.0..song.loaded.seconds()));
    if zoom.span < song.loaded.seconds() {
        let thumb = whole.span(zoom.shown(), rect.max.y - SCROLL_BAR + 2.0..=rect.max.y - 1.0);
        painter.rect_filled(thumb.expand2(vec2(4.0, 0.0)), 2, MUTED);
    }
    outline_if_focused(ui, &response);
    response.on_hover_text(if desk.plays_song() { HELP } else { "Where the track is in the file." });
}

fn scroll(ui: &Ui, response: &Response, desk: &Desk) {
    let Some(pointer) = response.hover_pos() else { return };
    let (zoom, (delta, pinch)) = (desk.zoom.get(), ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta())));
    let around = Axis::new(response.rect.x_range(), zoom.shown()).time(pointer.x);
    let zoom = zoom.closer(f64::from(pinch * (delta.y / 120.0).exp()), around);
    desk.zoom.set(zoom.starting_at(zoom.start - f64::from(delta.x / response.rect.width()) * zoom.span));
}

fn hold_at(pointer: Pos2, rect: Rect, axis: &Axis, loops: &Loops, is_zoomed: bool) -> Option<Hold> {
    if is_zoomed && pointer.y > rect.max.y - SCROLL_BAR {
        return Some(Hold::View);
    }
    let (region, time) = (loops.region.as_ref()?, axis.time(pointer.x));
    let [from_start, from_end] = [region.start, region.end].map(|edge| (axis.x(edge) - pointer.x).abs());
    if from_start.min(from_end) <= REACH {
        return Some(Hold::Edge(if from_start < from_end { region.end } else { region.start }));
    }
    (region.contains(&time) && pointer.y < rect.min.y + RULER).then_some(Hold::Whole(time))
}

/// The pointer and the arrow keys. While a drag lasts, only `loops` shows where it would end.
fn work(ui: &Ui, response: &Response, desk: &Desk, song: &Song, loops: &mut Loops) {
    let (rect, zoom, bars) = (response.rect, desk.zoom.get(), song.bars());
    let (axis, is_zoomed) = (Axis::new(rect.x_range(), zoom.shown()), zoom.span < bars.seconds);
    match response.hover_pos().and_then(|pointer| hold_at(pointer, rect, &axis, loops, is_zoomed)) {
        Some(Hold::Edge(_)) => ui.ctx().set_cursor_icon(CursorIcon::ResizeHorizontal),
        Some(_) => ui.ctx().set_cursor_icon(CursorIcon::Grab),
        None => {}
    }
    let steps = arrow_presses(ui, response);
    if steps != 0.0 {
        desk.ask(if steps > 0.0 { Action::Forward } else { Action::Back }, "Position");
    }
    if let Some(origin) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
        let fresh = Hold::Edge(loops.snapped(axis.time(origin.x), bars));
        let hold = hold_at(origin, rect, &axis, loops, is_zoomed).unwrap_or(fresh);
        ui.data_mut(|data| data.insert_temp(response.id, hold));
    }
    let Some(pointer) = response.interact_pointer_pos() else { return };
    let time = axis.time(pointer.x);
    if response.clicked() {
        return desk.seek(time);
    }
    match ui.data(|data| data.get_temp(response.id)).filter(|_| response.dragged() || response.drag_stopped()) {
        Some(Hold::Edge(other)) => {
            let edge = loops.snapped(time, bars);
            // A drag that stays near one bar line still makes a loop: the bar that it leans into.
            let next_line = bars.time_of(bars.at(other).round() + (time - other).signum());
            let edge = if edge == other && !loops.is_free && bars.are_known() { next_line } else { edge };
            loops.mark(edge.min(other)..edge.max(other));
        }
        Some(Hold::Whole(held)) => {
            let by = bars.at(time) - bars.at(held);
            loops.shift(if loops.is_free || !bars.are_known() { by } else { by.round() }, bars);
        }
        Some(Hold::View) => {
            let middle = Axis::new(rect.x_range(), 0.0..bars.seconds).time(pointer.x);
            desk.zoom.set(zoom.starting_at(middle - zoom.span / 2.0));
        }
        None => {}
    }
    if response.drag_stopped() {
        desk.edit_loops(|kept, _| kept.clone_from(loops));
    }
}

fn draw_loops(painter: &Painter, rect: Rect, axis: &Axis, loops: &Loops) {
    let ruler = rect.min.y..=rect.min.y + RULER;
    for (_, region) in &loops.named {
        painter.rect_filled(axis.span(region.clone(), ruler.clone()).shrink(1.0), 3, RAISED);
    }
    let Some(region) = loops.region.clone() else { return };
    let colour = if loops.is_on { ACCENT } else { FAINT };
    painter.rect_filled(axis.span(region.clone(), rect.y_range()), 0, colour.gamma_multiply(0.16));
    painter.rect_filled(axis.span(region.clone(), ruler), 0, colour.gamma_multiply(0.25));
    for edge in [region.start, region.end] {
        painter.vline(axis.x(edge), rect.y_range(), Stroke::new(2.0, colour));
    }
}

/// Where bars are close together, only every second, fourth or eighth is drawn.
fn draw_bars(painter: &Painter, rect: Rect, axis: &Axis, starts: &[f64]) {
    let [first, .., last] = starts[..] else { return };
    let bar_width = (axis.x(last) - axis.x(first)) / (starts.len() - 1) as f32;
    let stride = ((34.0 / bar_width).ceil().clamp(1.0, 1e6) as usize).next_power_of_two();
    for (index, &start) in starts.iter().enumerate().step_by(stride) {
        let x = axis.x(start).round();
        painter.vline(x, rect.y_range(), Stroke::new(1.0, HOVER));
        painter.text(pos2(x + 4.0, rect.min.y + RULER / 2.0), Align2::LEFT_CENTER, index + 1, font(10.5), MUTED);
    }
}

fn draw_peaks(painter: &Painter, rect: Rect, axis: &Axis, song: &Song, playhead: f64) {
    let peaks = &song.loaded.overview;
    let highest = |peaks: &[f32]| peaks.iter().fold(0.0, |highest: f32, &peak| highest.max(peak));
    let (loudest, per_second) = (highest(peaks).max(1e-3), peaks.len() as f64 / song.loaded.seconds());
    for x in (0..rect.width() as usize).step_by(3).map(|offset| (rect.min.x + offset as f32).round()) {
        let Range { start, end } = axis.time(x)..axis.time(x + 3.0);
        let own = (start * per_second) as usize..((end * per_second) as usize + 1).min(peaks.len());
        let height = highest(peaks.get(own).unwrap_or_default()) / loudest * rect.height();
        let line = Rect::from_center_size(pos2(x + 1.0, rect.center().y), vec2(2.0, height.max(1.0)));
        painter.rect_filled(line, 0, if start < playhead { ACCENT } else { FAINT });
    }
}
