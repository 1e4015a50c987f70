//! The whole editor: takes in what the callback has published, and lays the parts out.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align2, Color32, Rect, Ui, vec2};
use inlay_core::{Absence, Label, Lane};
use inlay_deck::{Loaded, Mode, Monitor, Slot};
use nice_plug::prelude::ParamSetter;

use super::dialogs::{Dialog, Dialogs};
use super::jobs::Job;
use super::knobs::set;
use super::mixer::Mixer;
use super::picture::Picture;
use super::status::Status;
use super::theme::{ACCENT, BACKGROUND, GAP, MUTED, TEXT, TROUBLE, font, source_colour};
use super::widgets::{button, take_left, take_right, text};
use super::{Shown, transport};
use crate::link::Link;
use crate::params::{InlayParams, WithoutStems};
use crate::preferences;

const MARGIN: f32 = 12.0;
const HEADER_HEIGHT: f32 = 36.0;
/// Stems may be gone for this many seconds, as after a seek, before the status says so.
const GRACE_SECONDS: f64 = 0.6;
/// A meter falls by this factor in a second.
const METER_FALL: f32 = 0.02;

pub(super) struct View {
    pub(super) params: Arc<InlayParams>,
    pub(super) monitor: Arc<Monitor>,
    pub(super) link: Arc<Link>,
    pub(super) dialogs: Dialogs,
    picture: Picture,
    peaks: [f32; Lane::COUNT],
    /// The sources of the last song on the track.
    live_labels: Vec<Label>,
    /// When the track last had stems, and what was said of them.
    found: Option<(f64, Status)>,
    /// The file that the picture is of.
    pictured: Option<std::path::PathBuf>,
}

impl View {
    pub(super) fn new(Shown { params, monitor, link }: Shown) -> Self {
        Self {
            params,
            monitor,
            link,
            dialogs: Dialogs::new(),
            picture: Picture::default(),
            peaks: [0.0; Lane::COUNT],
            live_labels: Vec::new(),
            found: None,
            pictured: None,
        }
    }

    fn listen(&mut self, ui: &Ui) {
        while let Some(song) = self.monitor.song.pop() {
            self.live_labels = song.shown_labels();
        }
        let path = self.params.files.path();
        if self.pictured != path {
            self.picture.clear();
            self.pictured = path;
            preferences::remember(
                "recent",
                &self.params.files.recent().iter().map(|path| format!("{}\n", path.display())).collect::<String>(),
            );
        }
        while let Some(column) = self.monitor.columns.pop() {
            self.picture.push(&column);
        }
        let fall = METER_FALL.powf(ui.input(|input| input.unstable_dt).min(1.0));
        for (shown, peak) in self.peaks.iter_mut().zip(&self.monitor.peaks) {
            *shown = peak.swap(0.0, Relaxed).max(*shown * fall);
        }
        if self.peaks.iter().any(|&peak| peak > 1e-3) {
            ui.ctx().request_repaint_after(Duration::from_millis(33));
        }
    }

    /// The status, and the sources to show strips for.
    fn status(&mut self, ui: &Ui, slot: &Slot) -> (Status, Vec<Label>) {
        match slot {
            Slot::Ready(loaded) if loaded.labels.is_empty() => {
                (Status::Plain(loaded.trouble.clone().unwrap_or_default()), Vec::new())
            }
            Slot::Ready(loaded) if self.params.files.deck.mode() == Mode::Match => self.track_status(ui, Some(loaded)),
            Slot::Ready(loaded) => {
                (Status::Found { labels: loaded.labels.clone(), kbps: loaded.kbps }, loaded.labels.clone())
            }
            Slot::Opening => {
                ui.ctx().request_repaint_after(Duration::from_millis(50));
                (Status::Opening, Vec::new())
            }
            Slot::Failed(reason) => (Status::Failed(reason.clone()), self.live_labels.clone()),
            Slot::Empty if preferences::is_standalone() && self.live_labels.is_empty() => (Status::NoFile, Vec::new()),
            Slot::Empty => self.track_status(ui, None),
        }
    }

    /// The same while the track plays, with the file that it is `matched` to.
    fn track_status(&mut self, ui: &Ui, matched: Option<&Loaded>) -> (Status, Vec<Label>) {
        let now = ui.input(|input| input.time);
        let (sample_rate, gain_db) = (self.monitor.sample_rate.load(Relaxed), self.monitor.matched_db.load(Relaxed));
        let mut status = match (self.monitor.absence.load(), matched) {
            (None, _) => Status::Found { labels: self.live_labels.clone(), kbps: self.monitor.kbps.load(Relaxed) },
            (Some(Absence::Silence), _) => Status::Absent(Absence::Silence, sample_rate),
            (Some(absence), None) => Status::Absent(absence, sample_rate),
            (Some(_), Some(_)) if gain_db.is_nan() => Status::Unmatched,
            (Some(_), Some(loaded)) => Status::Matched { sources: loaded.labels.len(), sample_rate, gain_db },
        };
        if matches!(status, Status::Found { .. } | Status::Matched { .. }) {
            self.found = Some((now, status.clone()));
        }
        if let Some((_, found)) = self.found.as_ref().filter(|(then, _)| (0.0..GRACE_SECONDS).contains(&(now - then))) {
            ui.ctx().request_repaint_after(Duration::from_millis(200));
            status = found.clone();
        }
        let labels = match (&status, matched) {
            (Status::Found { labels, .. }, _) => labels.clone(),
            (_, Some(loaded)) => loaded.labels.clone(),
            // While the host is stopped, the last song's strips stay, so that they can be set for the next play.
            (Status::Absent(Absence::Silence, _), None) => self.live_labels.clone(),
            _ => Vec::new(),
        };
        (status, labels)
    }

    /// Draws a frame, and tells the host if what was done in it has changed the project.
    pub(super) fn show(&mut self, ui: &mut Ui, setter: &ParamSetter<'_>) {
        let before = self.params.files.choices();
        self.listen(ui);
        self.lay_out(ui, setter);
        if self.params.files.choices() != before {
            self.link.project_changed();
        }
    }

    fn lay_out(&mut self, ui: &mut Ui, setter: &ParamSetter<'_>) {
        let params = Arc::clone(&self.params);
        let slot = params.files.deck.slot();
        let (status, labels) = self.status(ui, &slot);
        ui.painter().rect_filled(ui.max_rect().expand(MARGIN), 0, BACKGROUND);
        let mut free = ui.max_rect().shrink(MARGIN);
        let mut take_top = |height: f32| {
            let taken = free.with_max_y(free.min.y + height);
            free.min.y += height + GAP;
            taken
        };
        self.header(ui, take_top(HEADER_HEIGHT), &status, &slot, setter);
        if let Slot::Ready(loaded) = &slot {
            transport::show(ui, take_top(transport::HEIGHT), &params.files, loaded);
        }

        let mixer = Mixer {
            params: &params,
            setter,
            labels: &labels,
            peaks: &self.peaks,
            lags: self.monitor.lags.each_ref().map(|lag| lag.load(Relaxed)),
            sounding: std::array::from_fn(|source| self.picture.sounding(source)),
        };
        let room = 0.62 * free.height();
        let (picture, strips) = free.split_top_bottom_at_y(free.max.y - mixer.height(room));
        let picture = picture.with_max_y(picture.max.y - GAP);
        let controls = params.controls();
        let colour = |(source, label): (usize, &Label)| {
            let heard = controls.audible_gain(source, labels.len()) > 0.0 || controls.original;
            source_colour(label.colour).gamma_multiply(if heard { 1.0 } else { 0.18 })
        };
        if !labels.is_empty() || matches!(slot, Slot::Opening) {
            self.picture.show(ui, picture, &labels.iter().enumerate().map(colour).collect::<Vec<Color32>>());
        }
        mixer.show(ui, strips, room);
        if labels.is_empty() && !matches!(slot, Slot::Opening) {
            self.welcome(ui, picture);
        }
        self.dialogs.show(ui, &params, &slot);
    }

    fn header(&mut self, ui: &Ui, mut rect: Rect, status: &Status, slot: &Slot, setter: &ParamSetter<'_>) {
        let logo = take_left(&mut rect, 100.0, GAP);
        // Strips of different woods laid into one surface.
        for (index, colour) in [[230, 159, 0], [86, 180, 233], [0, 158, 115], [204, 121, 167]].into_iter().enumerate() {
            let size = vec2(4.5, [13.0, 24.0, 18.0, 10.0][index]);
            ui.painter().rect_filled(
                Rect::from_center_size(logo.left_center() + vec2(4.0 + 6.5 * index as f32, 0.0), size),
                2,
                source_colour(colour),
            );
        }
        ui.painter().text(logo.left_center() + vec2(35.0, 0.0), Align2::LEFT_CENTER, "Inlay", font(23.0), TEXT);

        let mut next = |width: f32| take_right(&mut rect, width, 6.0).shrink2(vec2(0.0, 3.0));
        let buttons = [
            (Dialog::Export, "Export…", 78.0, "Save the remix, the stems or the notes of the deck's file."),
            (Dialog::Make, "Make a mix…", 104.0, "Hide a folder of stems in one ordinary audio file."),
            (Dialog::Open, "Open…", 72.0, "Play a file here, on the deck."),
        ];
        for (dialog, caption, width, help) in buttons {
            if button(ui, next(width), caption, caption, None).on_hover_text(help).clicked() {
                self.dialogs.open(dialog, &self.params.files);
            }
        }
        if matches!(slot, Slot::Failed(_)) {
            if button(ui, next(70.0), "Dismiss", "Dismiss", None).on_hover_text("Forget this file.").clicked() {
                self.params.files.eject();
            }
            let locate = button(ui, next(76.0), "Locate…", "Locate…", Some(ACCENT));
            if locate.on_hover_text("Show where the file is now.").clicked() {
                self.dialogs.open(Dialog::Locate, &self.params.files);
            }
        }
        let silenced = self.params.without_stems.value() == WithoutStems::Silence;
        if silenced || matches!(status, Status::Absent(Absence::NoMark | Absence::Altered | Absence::NewerFormat, _)) {
            let switch = button(ui, next(112.0), "Mute if no stems", "Mute if no stems", silenced.then_some(TROUBLE));
            if switch.on_hover_text("Where no stems are found, play silence in place of the plain audio.").clicked() {
                set(
                    setter,
                    &self.params.without_stems,
                    if silenced { WithoutStems::Pass } else { WithoutStems::Silence },
                );
            }
        }
        if matches!(status, Status::Absent(Absence::NoMark | Absence::Altered, _)) && !preferences::is_standalone() {
            let offer = button(ui, next(72.0), "Match…", "Match…", Some(ACCENT));
            if offer.on_hover_text("Take this track's stems from the file that it was made from.").clicked() {
                self.dialogs.open(Dialog::Match, &self.params.files);
            }
        }
        status.show(ui, rect);
    }

    /// What a newcomer sees in place of the picture.
    fn welcome(&mut self, ui: &Ui, rect: Rect) {
        let (painter, centre) = (ui.painter(), rect.center());
        painter.rect_filled(rect, super::theme::RADIUS, super::theme::WELL);
        painter.text(
            centre - vec2(0.0, 52.0),
            Align2::CENTER_CENTER,
            "One ordinary file, every stem inside",
            font(26.0),
            TEXT,
        );
        painter.text(
            centre - vec2(0.0, 18.0),
            Align2::CENTER_CENTER,
            "Open a marked song to solo, mute, shift and stretch each of its sources.",
            font(15.0),
            MUTED,
        );
        let mut row = Rect::from_center_size(centre + vec2(0.0, 34.0), vec2(3.0 * 150.0 + 2.0 * GAP, 36.0));
        let mut choice = |caption: &str, lit: Option<Color32>| {
            button(ui, take_left(&mut row, 150.0, GAP), caption, caption, lit).clicked()
        };
        if choice("Open a song", Some(ACCENT)) {
            self.dialogs.open(Dialog::Open, &self.params.files);
        }
        if choice(if self.dialogs.demo.is_running() { "Making the song…" } else { "Try the demo song" }, None)
            && !self.dialogs.demo.is_running()
        {
            self.dialogs.start_demo();
        }
        if choice("Make your own", None) {
            self.dialogs.open(Dialog::Make, &self.params.files);
        }
        if let Job::Failed(message, _) = &self.dialogs.demo {
            text(ui, Rect::from_center_size(centre + vec2(0.0, 74.0), vec2(466.0, 20.0)), message, 13.0, TROUBLE);
        }
    }
}
