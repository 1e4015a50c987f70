//! The whole editor: takes in what the callback has published, and lays the parts out.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align2, Color32, Context, Key, Rect, Ui, vec2};
use inlay_core::{Absence, Label, Lane};
use inlay_deck::{Loaded, Mode, Monitor, Slot};

use super::dialogs::{Dialog, Dialogs};
use super::jobs::Job;
use super::mixer::Mixer;
use super::picture::Picture;
use super::roll::Roll;
use super::status::Status;
use super::theme::{ACCENT, BACKGROUND, GAP, MUTED, RADIUS, TEXT, TROUBLE, WELL, font, source_colour};
use super::widgets::{button, take_left, take_top, text};
use super::{Shown, header, shortcuts, transport};
use crate::desk::Desk;

const MARGIN: f32 = 12.0;
const HEADER_HEIGHT: f32 = 36.0;
/// Stems may be gone for this many seconds, as after a seek, before the status says so.
const GRACE_SECONDS: f64 = 0.6;
/// A meter falls by this factor in a second.
const METER_FALL: f32 = 0.02;

pub(super) struct View {
    pub(super) desk: Desk,
    pub(super) monitor: Arc<Monitor>,
    dialogs: Dialogs,
    picture: Picture,
    roll: Roll,
    shows_notes: bool,
    peaks: [f32; Lane::COUNT],
    /// The sources of the last song on the track.
    live_labels: Vec<Label>,
    /// When the track last had stems, and what was said of them.
    found: Option<(f64, Status)>,
    /// The file that the picture is of.
    pictured: Option<std::path::PathBuf>,
}

impl View {
    pub(super) fn new(Shown { params, monitor, link, preferences }: Shown) -> Self {
        Self {
            desk: Desk::new(params, link, preferences),
            monitor,
            dialogs: Dialogs::new(),
            picture: Picture::default(),
            roll: Roll::default(),
            shows_notes: false,
            peaks: [0.0; Lane::COUNT],
            live_labels: Vec::new(),
            found: None,
            pictured: None,
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui) {
        self.start_frame(ui.input(|input| input.time));
        if let Some(file) = ui.input(|input| input.raw.dropped_files.first().cloned()) {
            self.dialogs.dropped(file.path(), &self.desk);
        }
        self.listen(ui);
        let status;
        (status, self.desk.labels) = self.status(ui);
        self.obey_keys(ui);
        self.lay_out(ui, &status);
        self.dialogs.show(ui, &self.desk);
        self.finish_frame(ui.ctx());
    }

    /// This and [`Self::finish_frame`] are all that a window does while it is hidden. The time is in seconds.
    pub(super) fn start_frame(&mut self, now: f64) {
        if let Some(outcome) = self.desk.start_frame(now) {
            self.dialogs.opened(outcome);
        }
    }

    pub(super) fn finish_frame(&mut self, context: &Context) {
        self.desk.finish_frame();
        // A change reaches the parameters by way of the callback, and so shows only in a later frame.
        if self.desk.is_busy() || context.input(|input| !input.events.is_empty()) {
            context.request_repaint_after(Duration::from_millis(50));
        }
    }

    fn listen(&mut self, ui: &Ui) {
        while let Some(song) = self.monitor.song.pop() {
            self.live_labels = song.shown_labels();
        }
        let path = self.desk.song.as_ref().map(|song| &song.path);
        if self.pictured.as_ref() != path {
            self.picture.clear();
            self.pictured = path.cloned();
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

    fn obey_keys(&mut self, ui: &Ui) {
        for (key, held) in shortcuts::pressed(ui) {
            match key {
                Key::O if held.command => self.dialogs.open(Dialog::Open, &self.desk),
                Key::E if held.command => self.dialogs.open(Dialog::Export, &self.desk),
                Key::Questionmark | Key::Slash | Key::F1 => self.dialogs.open(Dialog::Keys, &self.desk),
                _ => shortcuts::obey(&self.desk, key, held),
            }
        }
    }

    /// The status, and the sources to show strips for.
    fn status(&mut self, ui: &Ui) -> (Status, Vec<Label>) {
        match self.desk.slot.clone() {
            Slot::Ready(loaded) if loaded.labels.is_empty() => {
                (Status::Plain(loaded.trouble.clone().unwrap_or_default()), Vec::new())
            }
            Slot::Ready(loaded) if self.desk.deck().mode() == Mode::Match => self.track_status(ui, Some(&loaded)),
            Slot::Ready(loaded) => {
                (Status::Found { labels: loaded.labels.clone(), kbps: loaded.kbps }, loaded.labels.clone())
            }
            Slot::Opening => (Status::Opening, Vec::new()),
            Slot::Empty if self.desk.files().is_opening() => (Status::Opening, Vec::new()),
            Slot::Failed(reason) => (Status::Failed(reason), self.live_labels.clone()),
            Slot::Empty if self.desk.is_standalone() && self.live_labels.is_empty() => (Status::NoFile, Vec::new()),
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

    fn lay_out(&mut self, ui: &mut Ui, status: &Status) {
        ui.painter().rect_filled(ui.max_rect().expand(MARGIN), 0, BACKGROUND);
        let mut free = ui.max_rect().shrink(MARGIN);
        if let Some(dialog) = header::show(ui, take_top(&mut free, HEADER_HEIGHT, GAP), &self.desk, status) {
            self.dialogs.open(dialog, &self.desk);
        }
        if let Some(song) = &self.desk.song {
            let height = transport::height(&self.desk, ui.max_rect().height());
            transport::show(ui, take_top(&mut free, height, GAP), &self.desk, song);
        }
        let has_sound = self.desk.song.is_some() || self.picture.has_sound();
        // The player has no track, so without a file there is nothing to mix.
        if *status == Status::NoFile && !has_sound {
            return self.welcome(ui, free);
        }
        let mixer = Mixer {
            desk: &self.desk,
            peaks: &self.peaks,
            lags: self.monitor.lags.each_ref().map(|lag| lag.load(Relaxed)),
            layer_peaks: self.picture.layers.map(|share| share * self.peaks[Lane::Mix.index()]),
            sounding: std::array::from_fn(|source| self.picture.sounding(source)),
        };
        let room = 0.58 * free.height();
        let (above, strips) = free.split_top_bottom_at_y(free.max.y - mixer.height(ui, room));
        mixer.show(ui, strips, room);
        let above = above.with_max_y(above.max.y - GAP);
        if has_sound || !self.desk.labels.is_empty() || *status == Status::Opening {
            self.pictures(ui, above);
        } else {
            self.welcome(ui, above);
        }
    }

    /// The partials or the notes, with the tabs that choose.
    fn pictures(&mut self, ui: &Ui, rect: Rect) {
        ui.painter().rect_filled(rect, RADIUS, WELL);
        let (controls, labels) = (self.desk.controls(), &self.desk.labels);
        let colour = |(source, label): (usize, &Label)| {
            (source_colour(label.colour), controls.audible_gain(source, labels.len()) > 0.0 || controls.original)
        };
        let mut colours: Vec<(Color32, bool)> = labels.iter().enumerate().map(colour).collect();
        if labels.is_empty() {
            colours.push((ACCENT, true));
        }
        // On a track, notes come only with stems.
        let has_notes = self.desk.song.is_some() || !labels.is_empty();
        match &self.desk.song {
            Some(song) if self.shows_notes => self.roll.show(ui, rect, &self.desk, song, &colours),
            _ => self.picture.show(ui, rect, &colours, self.shows_notes && has_notes),
        }
        let mut tabs = Rect::from_min_size(rect.min + vec2(8.0, 7.0), vec2(200.0, 22.0));
        for (caption, shows_notes, help) in [
            ("Partials", false, "Show the strongest overtones."),
            ("Notes", true, "Show the notes as a piano roll. Export saves them as MIDI."),
        ] {
            let lit = (self.shows_notes == shows_notes).then_some(MUTED);
            if has_notes
                && button(ui, take_left(&mut tabs, 62.0, 4.0), caption, caption, lit).on_hover_text(help).clicked()
            {
                self.shows_notes = shows_notes;
            }
        }
    }

    /// What a newcomer sees in place of the picture.
    fn welcome(&mut self, ui: &Ui, rect: Rect) {
        let (painter, centre) = (ui.painter(), rect.center());
        let invitation = if self.desk.is_standalone() {
            "Open a marked song, or drop one here, to solo, mute, shift and stretch each of its sources."
        } else {
            "Open a marked song to solo, mute, shift and stretch each of its sources."
        };
        painter.rect_filled(rect, RADIUS, WELL);
        painter.text(
            centre - vec2(0.0, 52.0),
            Align2::CENTER_CENTER,
            "One ordinary file, every stem inside",
            font(26.0),
            TEXT,
        );
        painter.text(centre - vec2(0.0, 18.0), Align2::CENTER_CENTER, invitation, font(15.0), MUTED);
        let mut row = Rect::from_center_size(centre + vec2(0.0, 34.0), vec2(3.0 * 150.0 + 2.0 * GAP, 36.0));
        let mut choice = |caption: &str, lit: Option<Color32>| {
            button(ui, take_left(&mut row, 150.0, GAP), caption, caption, lit).clicked()
        };
        if choice("Open a song", Some(ACCENT)) {
            self.dialogs.open(Dialog::Open, &self.desk);
        }
        if choice(if self.dialogs.demo.is_running() { "Making the song…" } else { "Try the demo song" }, None)
            && !self.dialogs.demo.is_running()
        {
            self.dialogs.start_demo();
        }
        if choice("Make your own", None) {
            self.dialogs.open(Dialog::Make, &self.desk);
        }
        if let Job::Failed(message, _) = &self.dialogs.demo {
            text(ui, Rect::from_center_size(centre + vec2(0.0, 74.0), vec2(466.0, 20.0)), message, 13.0, TROUBLE);
        }
    }
}
