//! The piano roll of the deck's song, in the song's own time: what is coming, with its bars and chords.

use std::ops::Range;

use egui::{Align2, Color32, Id, Painter, Rangef, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use inlay_core::analyse::Note;
use inlay_core::{Controls, Lane};

use super::theme::{BACKGROUND, FAINT, HOVER, MUTED, PANEL, TEXT, font};
use super::widgets::{Axis, button, take_right, text};
use crate::desk::{Desk, Song};
use crate::params::PITCH_CLASSES;

/// At a zoom of one this many seconds are shown, and a semitone is at least this many points high.
const USUAL_SECONDS: f64 = 14.0;
const USUAL_SEMITONE: f32 = 5.0;
const TALLEST_SEMITONE: f32 = 22.0;
const ZOOMS: Rangef = Rangef { min: 0.4, max: 6.0 };
/// The share of the width that shows the past.
const PAST: f64 = 0.2;
/// In points: the strip of chord names, and that of key names.
const CHORDS: f32 = 36.0;
const KEY_NAMES: f32 = 34.0;
const BLACK_KEYS: [i32; 5] = [1, 3, 6, 8, 10];

pub(super) struct Roll {
    zoom: f32,
    /// Semitones that the view has been dragged up by.
    lift: f32,
}

impl Default for Roll {
    fn default() -> Self {
        Self { zoom: 1.0, lift: 0.0 }
    }
}

/// A note as it is heard.
struct Heard {
    source: usize,
    key: i32,
    seconds: Range<f64>,
}

/// Where keys lie from top to bottom.
struct Keys {
    plot: Rect,
    middle: f32,
    semitone: f32,
}

impl Keys {
    fn row(&self, key: i32) -> Rangef {
        Rangef::point(self.plot.center().y - (key as f32 - self.middle) * self.semitone).expand(self.semitone / 2.0)
    }
}

fn key_name(key: i32) -> String {
    format!("{}{}", PITCH_CLASSES[key.rem_euclid(12) as usize], key.div_euclid(12) - 1)
}

fn heard(note: &Note, song: &Song, controls: &Controls) -> Heard {
    let shift = match controls.sources.get(note.source).filter(|_| !song.loaded.labels.is_empty()) {
        Some(own) => Lane::Source(note.source).motion(controls).semitones + own.retune[usize::from(note.key % 12)],
        None => controls.all.semitones,
    };
    let rate = f64::from(song.loaded.format.sample_rate);
    let seconds = note.start as f64 / rate..note.end as f64 / rate;
    Heard { source: note.source, key: i32::from(note.key) + shift.round() as i32, seconds }
}

impl Roll {
    /// `colours` has each source's, and whether it is heard.
    pub(super) fn show(&mut self, ui: &Ui, rect: Rect, desk: &Desk, song: &Song, colours: &[(Color32, bool)]) {
        let plot = Rect::from_min_max(rect.min + vec2(KEY_NAMES, CHORDS), rect.max - vec2(0.0, 4.0));
        let response = ui.interact(plot, Id::unique("piano roll"), Sense::CLICK | Sense::DRAG);
        let (controls, position) = (desk.controls(), desk.deck().position());
        let span = USUAL_SECONDS / f64::from(self.zoom);
        let axis = Axis::new(plot.x_range(), position - PAST * span..position + (1.0 - PAST) * span);
        let notes: Vec<Heard> = song.notes.iter().map(|note| heard(note, song, &controls)).collect();
        let keys = self.keys(plot, &notes, colours);

        let painter = ui.painter_at(rect.with_min_y(plot.min.y));
        draw_keys(&painter, &keys);
        let hovered = draw_notes(&ui.painter_at(plot), &axis, &keys, &notes, colours, response.hover_pos());
        let in_time = ui.painter_at(rect.with_min_x(plot.min.x));
        let chords = draw_chart(&in_time, rect, &axis, song, controls.all.semitones.round() as i32);
        in_time.vline(axis.x(position), plot.y_range(), Stroke::new(2.0, TEXT));
        response
            .widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("Piano roll at {position:.1} s: {chords}")));
        if notes.is_empty() {
            let words = if song.awaits_notes() { "Finding the notes…" } else { "No notes were found in this song." };
            text(ui, Rect::from_center_size(plot.center(), vec2(220.0, 20.0)), words, 14.0, MUTED);
        }

        self.zoom_buttons(ui, Rect::from_min_size(rect.right_top() + vec2(-68.0, 7.0), vec2(60.0, 22.0)));
        if response.hovered() {
            let (scrolled, pinch) = ui.input(|input| (input.smooth_scroll_delta.y, input.zoom_delta()));
            self.zoom = ZOOMS.clamp(self.zoom * pinch * (scrolled / 200.0).exp());
        }
        self.lift = (self.lift + response.drag_delta().y / keys.semitone).clamp(-60.0, 60.0);
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked() && desk.plays_song()) {
            desk.seek(axis.time(pointer.x));
        }
        if let Some(note) = hovered {
            let source = song.loaded.labels.get(note.source).map(|label| format!(", {}", label.name()));
            response.on_hover_text_at_pointer(key_name(note.key) + &source.unwrap_or_default());
        }
    }

    /// Fits most of the notes that are heard, but never makes them too thin to read.
    fn keys(&self, plot: Rect, notes: &[Heard], colours: &[(Color32, bool)]) -> Keys {
        let is_heard = |note: &&Heard| colours.get(note.source).is_some_and(|&(_, is_heard)| is_heard);
        let mut played: Vec<i32> = notes.iter().filter(is_heard).map(|note| note.key).collect();
        played.sort_unstable();
        let outliers = played.len() / 100;
        let low = played.get(outliers).map_or(48.0, |&key| key as f32);
        let high = played.iter().nth_back(outliers).map_or(72.0, |&key| key as f32);
        let fitting = (plot.height() / (high - low + 5.0)).clamp(USUAL_SEMITONE, 14.0);
        Keys {
            plot,
            middle: low.midpoint(high) + self.lift,
            semitone: (fitting * self.zoom.sqrt()).min(TALLEST_SEMITONE),
        }
    }

    fn zoom_buttons(&mut self, ui: &Ui, mut free: Rect) {
        let closer = take_right(&mut free, 28.0, 4.0);
        for (place, name, caption, factor) in
            [(free, "Zoom the notes out", "−", 1.0 / 1.5), (closer, "Zoom the notes in", "+", 1.5)]
        {
            let help = format!("{name}. Scrolling does too. Drag to see higher or lower notes.");
            if button(ui, place, name, caption, None).on_hover_text(help).clicked() {
                self.zoom = ZOOMS.clamp(self.zoom * factor);
            }
        }
    }
}

fn draw_keys(painter: &Painter, keys: &Keys) {
    for key in (0..128).filter(|&key| keys.row(key).intersects(keys.plot.y_range())) {
        let (row, is_black) = (keys.row(key), BLACK_KEYS.contains(&(key % 12)));
        if is_black {
            painter.rect_filled(Rect::from_x_y_ranges(keys.plot.x_range(), row), 0, BACKGROUND);
        } else if key % 12 == 0 {
            painter.hline(keys.plot.x_range(), row.max, Stroke::new(1.0, PANEL));
        }
        if key % 12 == 0 || (!is_black && keys.semitone >= 11.0) {
            let place = pos2(keys.plot.min.x - KEY_NAMES + 10.0, row.center());
            painter.text(
                place,
                Align2::LEFT_CENTER,
                key_name(key),
                font(10.5),
                if key % 12 == 0 { MUTED } else { FAINT },
            );
        }
    }
}

/// Returns the note under the pointer.
fn draw_notes<'a>(
    painter: &Painter,
    axis: &Axis,
    keys: &Keys,
    notes: &'a [Heard],
    colours: &[(Color32, bool)],
    pointer: Option<egui::Pos2>,
) -> Option<&'a Heard> {
    let mut hovered = None;
    for note in notes {
        let place = axis.span(note.seconds.clone(), keys.row(note.key));
        let Some(&(colour, is_heard)) = colours.get(note.source).filter(|_| place.intersects(keys.plot)) else {
            continue;
        };
        // A muted part stays readable, because it is often the one that is being learnt.
        painter.rect_filled(place.shrink(0.5), 2, colour.gamma_multiply(if is_heard { 1.0 } else { 0.4 }));
        hovered = pointer.filter(|&pointer| place.expand(1.0).contains(pointer)).map(|_| note).or(hovered);
    }
    hovered
}

/// Draws the bar lines and the chords. Returns the chords in view, as text.
fn draw_chart(painter: &Painter, rect: Rect, axis: &Axis, song: &Song, semitones: i32) -> String {
    let (shown, under_chords) = (axis.shown(), rect.min.y + CHORDS);
    for (start, number) in song.chart.downbeats.iter().zip(1..).filter(|(start, _)| shown.contains(start)) {
        let x = axis.x(*start);
        painter.vline(x, under_chords..=rect.max.y, Stroke::new(1.0, HOVER));
        painter.text(pos2(x + 4.0, under_chords + 1.0), Align2::LEFT_TOP, number, font(10.5), MUTED);
    }
    // The tabs lie to the left of this, and the zoom to the right.
    let room = Rangef::new(rect.min.x + 150.0, rect.max.x - 76.0);
    let mut names = Vec::new();
    for chord in song.chart.chords.iter().filter(|chord| chord.end > shown.start && chord.start < shown.end) {
        let name = chord.transposed(semitones).to_string();
        let (left, right) = (room.clamp(axis.x(chord.start)), room.clamp(axis.x(chord.end)));
        if right - left > 9.0 * name.len() as f32 + 6.0 {
            painter.text(pos2(left + 3.0, rect.min.y + CHORDS / 2.0), Align2::LEFT_CENTER, &name, font(15.0), TEXT);
        }
        names.push(name);
    }
    names.join(" ")
}
