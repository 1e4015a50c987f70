//! A strip for each source, with the [`master`](super::master) strip under them. What is rarely used is folded away.

use egui::{Align2, Color32, Id, Rect, Ui, vec2};
use inlay_core::{Label, Lane, MAX_SOURCES};
use nice_plug::prelude::{FloatParam, Param};

use super::keyboard;
use super::knobs::{Dial, is_moved, toggle};
use super::theme::{CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, TROUBLE, font, source_colour};
use super::widgets::{button, take_left, take_right, text};
use crate::desk::{Action, Desk, names};
use crate::params::{FaderParams, LAYER_NAMES, Unit};

const HEADER_HEIGHT: f32 = 18.0;
const ROW_GAP: f32 = 3.0;
const ROW_HEIGHTS: (f32, f32) = (30.0, 44.0);
/// Of the master strip, and of what a strip unfolds.
const TALL_ROW: f32 = 44.0;
/// A source this far from the others is shown as out of step.
pub(super) const DRIFTED_SECONDS: f32 = 0.05;
/// About how wide a letter of a name is.
const LETTER_WIDTH: f32 = 7.6;

const FILTER_HELP: &str = "Filter: darker to the left, thinner to the right.";
const LAYER_HELP: [&str; 3] = [
    "The sustained, pitched part of the sound.",
    "The attacks: picks, hammers and hits.",
    "The noise: breath, bow, hiss and room.",
];

/// What the strips show besides their parameters.
pub(super) struct Mixer<'a> {
    pub(super) desk: &'a Desk,
    /// By lane.
    pub(super) peaks: &'a [f32; Lane::COUNT],
    pub(super) lags: [f32; Lane::COUNT],
    pub(super) layer_peaks: [f32; 3],
    /// By source: the pitch classes that it is playing.
    pub(super) sounding: [u16; MAX_SOURCES],
}

/// Where each control goes in a row.
pub(super) struct Columns {
    pub(super) name: Rect,
    pub(super) solo: Rect,
    pub(super) mute: Rect,
    pub(super) level: Rect,
    pub(super) pan: Rect,
    pub(super) pitch: Rect,
    pub(super) filter: Rect,
    pub(super) more: Rect,
}

/// The band of a row that controls lie in.
pub(super) fn inside(row: Rect) -> Rect {
    Rect::from_center_size(row.center() + vec2(4.0, 0.0), vec2(row.width() - 24.0, CONTROL_HEIGHT))
}

impl Columns {
    pub(super) fn new(row: Rect) -> Self {
        let mut free = inside(row);
        let name = take_left(&mut free, (0.2 * row.width()).min(320.0), GAP);
        let solo = take_left(&mut free, 28.0, 4.0);
        let mute = take_left(&mut free, 28.0, 12.0);
        let more = take_right(&mut free, 56.0, GAP);
        let filter = take_right(&mut free, 92.0, 4.0);
        let pitch = take_right(&mut free, 104.0, 12.0);
        let pan = take_right(&mut free, 72.0, 12.0);
        Self { name, solo, mute, level: free, pan, pitch, filter, more }
    }
}

/// The strip that is unfolded: a source's, or as [`Lane::Mix`] the master's.
fn unfolded(ui: &Ui) -> Option<Lane> {
    ui.data(|data| data.get_temp(Id::unique("unfolded"))).flatten()
}

impl Mixer<'_> {
    fn rows(&self) -> usize {
        self.desk.faders().len()
    }

    fn unfolded_height(&self, ui: &Ui) -> f32 {
        let is_shown = |lane: Lane| lane == Lane::Mix || lane.index() < self.desk.labels.len();
        if unfolded(ui).is_some_and(is_shown) { TALL_ROW } else { 0.0 }
    }

    fn row_height(&self, room: f32) -> f32 {
        ((room - HEADER_HEIGHT - TALL_ROW - GAP) / self.rows() as f32 - ROW_GAP)
            .clamp(ROW_HEIGHTS.0, ROW_HEIGHTS.1)
            .floor()
    }

    /// The height that the mixer takes, if it may have about `room`.
    pub(super) fn height(&self, ui: &Ui, room: f32) -> f32 {
        let rows = (self.row_height(room) + ROW_GAP) * self.rows() as f32;
        HEADER_HEIGHT + rows + GAP - ROW_GAP + TALL_ROW + self.unfolded_height(ui)
    }

    pub(super) fn show(&self, ui: &mut Ui, rect: Rect, room: f32) {
        self.titles(ui, rect.with_max_y(rect.min.y + HEADER_HEIGHT - 4.0));
        let (open, controls, labels) = (unfolded(ui), self.desk.controls(), &self.desk.labels);
        let mut top = rect.min.y + HEADER_HEIGHT;
        // Gives a strip's row, and the one under it if that is unfolded.
        let mut panel = |ui: &Ui, gap: f32, height: f32, is_open: bool| {
            let whole =
                rect.with_min_y(top + gap).with_max_y(top + gap + height + if is_open { TALL_ROW } else { 0.0 });
            ui.painter().rect_filled(whole, RADIUS, PANEL);
            top = whole.max.y + ROW_GAP;
            let (row, under) = whole.split_top_bottom_at_y(whole.min.y + height);
            (row, is_open.then_some(under))
        };
        for index in 0..self.rows() {
            let is_open = open == Some(Lane::Source(index)) && index < labels.len();
            let (row, under) = panel(ui, 0.0, self.row_height(room), is_open);
            match labels.get(index) {
                Some(label) => {
                    self.source_strip(ui, row, index, label, controls.audible_gain(index, labels.len()) > 0.0);
                    under.inspect(|&under| self.source_details(ui, under, index, source_colour(label.colour)));
                }
                None => self.layer_strip(ui, row, index),
            }
        }
        let (row, under) = panel(ui, GAP - ROW_GAP, TALL_ROW, open == Some(Lane::Mix));
        self.master_strip(ui, row);
        under.inspect(|&under| self.master_details(ui, under));
    }

    fn titles(&self, ui: &Ui, row: Rect) {
        let columns = Columns::new(row);
        if self.desk.labels.is_empty() {
            let place = columns.name.union(columns.pan).shrink2(vec2(0.0, 5.0));
            text(ui, place, "These are layers of the whole sound, not stems.", 12.5, MUTED);
            return;
        }
        for (place, title) in [
            (columns.name, "SOURCE"),
            (columns.level.translate(vec2(5.0, 0.0)), "LEVEL"),
            (columns.pan, "PAN"),
            (columns.pitch, "PITCH"),
            (columns.filter, "FILTER"),
        ] {
            ui.painter().text(place.left_center(), Align2::LEFT_CENTER, title, font(10.5), MUTED);
        }
    }

    pub(super) fn dial<'a>(&'a self, param: &'a FloatParam, unit: Unit, colour: Color32, help: &'a str) -> Dial<'a> {
        Dial { hands: &self.desk.hands, param, unit, colour, help }
    }

    /// The button that unfolds a strip. It is lit while something that it hides is in use.
    pub(super) fn fold(&self, ui: &Ui, rect: Rect, lane: Lane, owner: &str, lit: Option<Color32>) {
        let is_open = unfolded(ui) == Some(lane);
        let response = button(ui, rect, &format!("More for {owner}"), if is_open { "Less" } else { "More" }, lit);
        if response.clicked() {
            ui.data_mut(|data| data.insert_temp(Id::unique("unfolded"), (!is_open).then_some(lane)));
            ui.ctx().request_repaint();
        }
        response.on_hover_text("More controls. It is lit while any of them is in use.");
    }

    fn source_strip(&self, ui: &mut Ui, row: Rect, source: usize, label: &Label, audible: bool) {
        let (params, columns) = (&self.desk.params.sources[source], Columns::new(row));
        let colour = source_colour(label.colour);
        let tab = egui::CornerRadius { nw: RADIUS, sw: RADIUS, ne: 0, se: 0 };
        let tint = if audible { colour } else { colour.gamma_multiply(0.25) };
        ui.painter().rect_filled(row.with_max_x(row.min.x + 6.0), tab, tint);

        let (mut place, lag) = (columns.name, self.lags[source]);
        if lag.abs() >= DRIFTED_SECONDS {
            let words = format!("{:.1} s {}", lag.abs(), if lag > 0.0 { "late" } else { "early" });
            let resync = button(
                ui,
                take_right(&mut place, 78.0, 2.0),
                &format!("Source {} is {words}", source + 1),
                &words,
                Some(TROUBLE),
            );
            if resync.on_hover_text("Its speed has moved it away from the others. Click to bring it back.").clicked() {
                self.desk.ask(Action::Resync, "Resync");
            }
        }
        let all = self.desk.labels.iter().map(Label::name);
        let name = names::shortened(label.name(), all, (place.width() / LETTER_WIDTH) as usize);
        let shown = text(ui, place, &name, 15.0, if audible { TEXT } else { FAINT });
        if name != label.name() {
            shown.on_hover_text(label.name());
        }

        self.fader_controls(ui, &columns, &params.fader, self.peaks[source], colour);
        self.dial(&params.pitch, Unit::Semitones, colour, "Pitch, in semitones. The timing stays.")
            .knob(ui, columns.pitch);
        self.dial(&self.desk.params.filters[source].amount, Unit::Filter, colour, FILTER_HELP).knob(ui, columns.filter);
        let in_use = params.layers().into_iter().chain([&params.stretch]).any(is_moved)
            || [&params.keep_formants, &params.freeze].into_iter().any(is_moved)
            || params.retune.iter().any(|class| is_moved(&class.semitones));
        self.fold(ui, columns.more, Lane::Source(source), &format!("source {}", source + 1), in_use.then_some(colour));
    }

    fn source_details(&self, ui: &mut Ui, row: Rect, source: usize, colour: Color32) {
        let (params, hands) = (&self.desk.params.sources[source], &self.desk.hands);
        let mut free = inside(row).with_min_x(Columns::new(row).solo.min.x - 48.0);
        let mut next = |width: f32| take_left(&mut free, width, GAP);
        let help = "The speed of this source alone. The pitch stays.";
        self.dial(&params.stretch, Unit::Stretch, colour, help).captioned_knob(ui, next(92.0), "Speed");
        toggle(ui, next(56.0), hands, &params.freeze, "Freeze", colour)
            .on_hover_text("Hold this source's sound where it is.");
        toggle(ui, next(104.0), hands, &params.keep_formants, "Keep formants", colour)
            .on_hover_text("A voice keeps its character when its pitch moves.");
        next(GAP);
        for ((param, name), help) in params.layers().into_iter().zip(LAYER_NAMES).zip(LAYER_HELP) {
            self.dial(param, Unit::Decibels, colour, help).captioned_knob(ui, next(94.0), name);
        }
        ui.painter().text(next(46.0).right_center(), Align2::RIGHT_CENTER, "RETUNE", font(9.5), MUTED);
        let classes = params.retune.each_ref().map(|class| &class.semitones);
        keyboard::show(ui, next(keyboard::WIDTH), hands, classes, self.sounding[source], colour);
    }

    /// A layer has no colour tab, pitch or filter, so that it cannot be taken for a stem.
    fn layer_strip(&self, ui: &mut Ui, row: Rect, layer: usize) {
        let columns = Columns::new(row);
        text(ui, columns.name, &format!("{} layer", LAYER_NAMES[layer]), 15.0, TEXT);
        self.fader_controls(ui, &columns, &self.desk.params.layers[layer].fader, self.layer_peaks[layer], MUTED);
        text(ui, columns.pitch.union(columns.more), LAYER_HELP[layer], 13.0, MUTED);
    }

    fn fader_controls(&self, ui: &mut Ui, columns: &Columns, params: &FaderParams, peak: f32, colour: Color32) {
        let hands = &self.desk.hands;
        let solo = button(ui, columns.solo, params.solo.name(), "S", params.solo.value().then_some(colour));
        let is_modified = ui.input(|input| input.modifiers.command || input.modifiers.alt);
        if solo.secondary_clicked() || (solo.clicked() && is_modified) {
            self.desk.faders().into_iter().for_each(|other| hands.set(&other.solo, std::ptr::eq(other, params)));
        } else if solo.clicked() {
            hands.flip(&params.solo);
        }
        solo.on_hover_text("Solo. Right-click or Ctrl-click to solo this alone. Keys 1 to 8.");
        toggle(ui, columns.mute, hands, &params.mute, "M", TEXT).on_hover_text("Mute. Shift with keys 1 to 8.");
        self.dial(&params.gain, Unit::Decibels, colour, "Level.").fader(ui, columns.level, peak);
        self.dial(&params.pan, Unit::Pan, colour, "Pan, from left to right.").knob(ui, columns.pan);
    }
}
