//! The scrolling picture: every decoded partial over time and pitch, in its source's colour.

use std::collections::VecDeque;

use egui::{Align2, Color32, Mesh, Pos2, Rect, Stroke, Ui, pos2, vec2};
use inlay_core::Partial;

use super::theme::{FAINT, PANEL, RADIUS, WELL, font};
use crate::monitor::{COLUMNS_PER_SECOND, Column};

const COLUMNS: usize = 10 * COLUMNS_PER_SECOND as usize;
/// The picture's range, as MIDI keys: from under a bass's lowest string to the top of the piano.
const KEYS: (f32, f32) = (23.0, 110.0);
/// A partial is drawn as the continuation of one in the last column within this many semitones.
const JOIN_SEMITONES: f32 = 0.7;

/// A partial in one column: its source, its key in the last column and in this one, and its loudness from 0 to 1.
struct Dash {
    source: usize,
    keys: [f32; 2],
    strength: f32,
}

#[derive(Default)]
pub(super) struct Picture {
    columns: VecDeque<Vec<Dash>>,
}

impl Picture {
    pub(super) fn clear(&mut self) {
        self.columns.clear();
    }

    pub(super) fn push(&mut self, column: &Column) {
        let dash = |partial: &Partial| {
            let key = 69.0 + 12.0 * (partial.hertz / 440.0).log2();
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
        let dashes = column.iter().map(dash).collect();
        self.columns.push_back(dashes);
        if self.columns.len() > COLUMNS {
            self.columns.pop_front();
        }
    }

    /// `colours` has each source's, already dimmed if it is not heard.
    pub(super) fn show(&self, ui: &Ui, rect: Rect, colours: &[Color32]) {
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, RADIUS, WELL);
        let plot = Rect::from_min_max(rect.min + vec2(34.0, 4.0), rect.max - vec2(8.0, 4.0));
        let height = |key: f32| plot.max.y - plot.height() * (key - KEYS.0) / (KEYS.1 - KEYS.0);
        for octave in 1..=8 {
            let y = height(12.0 * (octave + 1) as f32);
            painter.hline(plot.x_range(), y, Stroke::new(1.0, PANEL));
            painter.text(
                pos2(rect.min.x + 10.0, y.clamp(rect.min.y + 9.0, rect.max.y - 9.0)),
                Align2::LEFT_CENTER,
                format!("C{octave}"),
                font(10.5),
                FAINT,
            );
        }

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
        painter.add(mesh);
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
