//! The scrolling picture of what has been heard: its partials, or on a track its notes, each in its source's colour.

use std::collections::VecDeque;

use egui::{Align2, Color32, Id, Mesh, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use inlay_core::Partial;
use inlay_core::analyse::Glance;
use inlay_core::dsp::key_of;
use inlay_deck::{COLUMNS_PER_SECOND, Column};

use super::theme::{BACKGROUND, FAINT, PANEL, font};

const COLUMNS: usize = 10 * COLUMNS_PER_SECOND as usize;
/// The picture's range, as MIDI keys: from under a bass's lowest string to the top of the piano.
const KEYS: (f32, f32) = (23.0, 110.0);
const ROLL_KEYS: (f32, f32) = (22.0, 98.0);
/// A partial is drawn as the continuation of one in the last column within this many semitones.
const JOIN_SEMITONES: f32 = 0.7;
/// A layer's share falls by no more than this factor in a column.
const LAYER_FALL: f32 = 0.92;
/// The buttons that choose the picture would hide an octave's name above this.
const UNDER_TABS: f32 = 36.0;

/// A partial in one column: its source, its key in the last column and in this one, and its loudness from 0 to 1.
struct Dash {
    source: usize,
    keys: [f32; 2],
    strength: f32,
}

/// A note: its source, its key in the file and as it is heard, and its first and last column.
struct Bar {
    source: usize,
    keys: [u8; 2],
    start: usize,
    end: usize,
}

#[derive(Default)]
pub(super) struct Picture {
    columns: VecDeque<Vec<Dash>>,
    /// Columns so far, which is the time that bars are placed in.
    now: usize,
    bars: VecDeque<Bar>,
    /// For audio without stems, which brings no partials of its own.
    glance: Glance,
    /// Each layer's share of such audio, as an amplitude.
    pub(super) layers: [f32; 3],
}

impl Picture {
    pub(super) fn clear(&mut self) {
        self.columns.clear();
        self.bars.clear();
    }

    pub(super) fn has_sound(&self) -> bool {
        self.columns.iter().any(|column| !column.is_empty())
    }

    /// The pitch classes that a source is playing now, a bit each.
    pub(super) fn sounding(&self, source: usize) -> u16 {
        self.bars
            .iter()
            .filter(|bar| (bar.source, bar.end) == (source, self.now))
            .fold(0, |classes, bar| classes | 1 << (bar.keys[0] % 12))
    }

    pub(super) fn push(&mut self, column: &Column) {
        let sight = (!column.plain.is_empty()).then(|| self.glance.look(&column.plain, column.plain_rate));
        for (shown, share) in self.layers.iter_mut().zip(sight.as_ref().map_or([0.0; 3], |sight| sight.layers)) {
            *shown = share.max(LAYER_FALL * *shown);
        }
        let dash = |partial: &Partial| {
            let key = key_of(partial.hertz);
            let earlier = self
                .columns
                .back()
                .into_iter()
                .flatten()
                .filter(|dash| dash.source == partial.source)
                .map(|dash| dash.keys[1]);
            let from = earlier
                .filter(|from| (from - key).abs() < JOIN_SEMITONES)
                .min_by(|a, b| (a - key).abs().total_cmp(&(b - key).abs()));
            Dash {
                source: partial.source,
                keys: [from.unwrap_or(key), key],
                strength: (1.25 + partial.amplitude.log10() / 2.6).clamp(0.0, 1.0),
            }
        };
        let dashes = sight.as_ref().map_or(&column.partials[..], |sight| &sight.partials).iter().map(dash).collect();
        self.columns.push_back(dashes);
        if self.columns.len() > COLUMNS {
            self.columns.pop_front();
        }
        self.now += 1;
        self.bars.retain(|bar| bar.end + COLUMNS > self.now);
        for (note, heard) in &column.notes {
            // Two columns in a row may show the same instant, and its strike is then still one.
            let carries_on = |bar: &&mut Bar| {
                (bar.source, bar.keys, bar.end + 1) == (note.source, [note.key, *heard], self.now)
                    && (!note.struck || bar.start == bar.end)
            };
            match self.bars.iter_mut().rfind(carries_on) {
                Some(bar) => bar.end = self.now,
                None => self.bars.push_back(Bar {
                    source: note.source,
                    keys: [note.key, *heard],
                    start: self.now,
                    end: self.now,
                }),
            }
        }
    }

    /// `colours` has each source's, and whether it is heard.
    pub(super) fn show(&self, ui: &Ui, rect: Rect, colours: &[(Color32, bool)], piano_roll: bool) {
        let name = if piano_roll { "Picture of the notes that have played" } else { "Picture of the partials" };
        ui.interact(rect, Id::unique("picture"), Sense::hover())
            .widget_info(|| WidgetInfo::labeled(Role::Image, true, name));
        let dimmed = |&(colour, is_heard): &(Color32, bool)| colour.gamma_multiply(if is_heard { 1.0 } else { 0.18 });
        let (painter, colours) = (ui.painter_at(rect), &colours.iter().map(dimmed).collect::<Vec<_>>());
        let plot = Rect::from_min_max(rect.min + vec2(34.0, 4.0), rect.max - vec2(8.0, 4.0));
        let (lowest, highest) = if piano_roll { ROLL_KEYS } else { KEYS };
        let height = |key: f32| plot.max.y - plot.height() * (key - lowest) / (highest - lowest);
        let semitone = plot.height() / (highest - lowest);
        for black in (lowest as u8..highest as u8).filter(|key| piano_roll && [1, 3, 6, 8, 10].contains(&(key % 12))) {
            painter.rect_filled(
                Rect::from_center_size(pos2(plot.center().x, height(black.into())), vec2(plot.width(), semitone)),
                0,
                BACKGROUND,
            );
        }
        for octave in 1..highest as u8 / 12 {
            let y = height(12.0 * (octave + 1) as f32);
            painter.hline(plot.x_range(), y, Stroke::new(1.0, PANEL));
            if y < rect.min.y + UNDER_TABS {
                continue;
            }
            painter.text(
                pos2(rect.min.x + 10.0, y.min(rect.max.y - 9.0)),
                Align2::LEFT_CENTER,
                format!("C{octave}"),
                font(10.5),
                FAINT,
            );
        }

        let width = plot.width() / COLUMNS as f32;
        if piano_roll {
            let x = |column: usize| plot.max.x - (self.now - column).min(COLUMNS) as f32 * width;
            for (bar, colour) in self.bars.iter().filter_map(|bar| Some((bar, colours.get(bar.source)?))) {
                let (y, reach) = (height(bar.keys[1].into()), (semitone / 2.0).max(1.5));
                painter.rect_filled(
                    Rect::from_x_y_ranges(x(bar.start - 1) + 1.0..=x(bar.end), y - reach..=y + reach),
                    2,
                    *colour,
                );
            }
        } else {
            painter.add(self.partials_mesh(plot, height, colours));
        }
    }

    fn partials_mesh(&self, plot: Rect, height: impl Fn(f32) -> f32, colours: &[Color32]) -> Mesh {
        let (mut mesh, width) = (Mesh::default(), plot.width() / COLUMNS as f32);
        let boldness = (plot.height() / 260.0).clamp(0.7, 1.6);
        for (age, column) in self.columns.iter().rev().enumerate() {
            let x = plot.max.x - age as f32 * width;
            for dash in column {
                let Some(colour) = colours.get(dash.source) else { continue };
                let ends = [pos2(x - width, height(dash.keys[0])), pos2(x, height(dash.keys[1]))];
                ribbon(
                    &mut mesh,
                    ends,
                    boldness * (0.9 + 2.8 * dash.strength * dash.strength),
                    colour.gamma_multiply(0.4 + 0.6 * dash.strength),
                );
            }
        }
        mesh
    }
}

/// A line that fades towards its edges.
fn ribbon(mesh: &mut Mesh, ends: [Pos2; 2], reach: f32, colour: Color32) {
    let first = mesh.vertices.len() as u32;
    for end in ends {
        for (offset, colour) in
            [(-1.0, Color32::TRANSPARENT), (-0.4, colour), (0.4, colour), (1.0, Color32::TRANSPARENT)]
        {
            mesh.colored_vertex(end + vec2(0.0, offset * reach), colour);
        }
    }
    for corner in first..first + 3 {
        mesh.add_triangle(corner, corner + 1, corner + 4);
        mesh.add_triangle(corner + 1, corner + 5, corner + 4);
    }
}
