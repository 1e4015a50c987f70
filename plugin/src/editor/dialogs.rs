//! The dialogs that lie over the editor, one at a time, and the jobs that they have started.

use std::path::{Path, PathBuf};

use egui::{Id, Modal, Ui};
use inlay_offline::{Cause, EncodeJob, Existing};
use tempfile::TempDir;

use super::chooser::{Chooser, Wanted, is_zip, pick};
use super::export::ExportDialog;
use super::jobs::{Job, close_button};
use super::make::MakeDialog;
use super::theme::PANEL;
use super::{devices, shortcuts};
use crate::desk::Desk;
use crate::files::{Files, Purpose};

const NOTHING_TO_EXPORT: &str = "Export works from a song that is open here. Open one first.";
const OR_BOUNCE: &str = "To save what this track plays, bounce it in your DAW.";
const MATCH_HELP: &str = "Choose the file that has this song's stems. Inlay finds the track's audio in it, and gives \
    the stems the same rate, fades, cuts and EQ.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialog {
    Open,
    /// Open, to give the track that file's stems.
    Match,
    /// Open, in place of a project's file that has gone.
    Locate,
    Make,
    Export,
    Keys,
    Devices,
}

pub(super) struct Dialogs {
    showing: Option<Dialog>,
    file: Chooser,
    /// Why the last file could not be opened.
    failure: Job<()>,
    make: MakeDialog,
    export: ExportDialog,
    /// The demo song, in a folder that lasts as long as the plugin.
    pub(super) demo: Job<(TempDir, PathBuf)>,
}

impl Dialogs {
    pub(super) fn new() -> Self {
        Self {
            showing: None,
            file: Chooser::new(Wanted::Audio),
            failure: Job::Idle,
            make: MakeDialog::new(),
            export: ExportDialog::new(),
            demo: Job::Idle,
        }
    }

    pub(super) fn open(&mut self, dialog: Dialog, desk: &Desk) {
        (self.showing, self.failure) = (Some(dialog), Job::Idle);
        match dialog {
            Dialog::Open | Dialog::Match => self.file.focus(),
            Dialog::Locate => {
                self.file.set(&desk.files().path().unwrap_or_default());
                self.file.focus();
            }
            Dialog::Make => self.make.focus(),
            Dialog::Export => self.export.prepare(desk),
            Dialog::Keys | Dialog::Devices => {}
        }
    }

    /// A file has been opened, or has failed to. A failure is shown in the dialog, wherever the file came from.
    pub(super) fn opened(&mut self, outcome: Result<Purpose, String>) {
        let asking = self.showing.take_if(|dialog| matches!(dialog, Dialog::Open | Dialog::Match | Dialog::Locate));
        if let Err(reason) = outcome {
            (self.showing, self.failure) =
                (asking.or(Some(Dialog::Open)), Job::Failed(format!("Cannot play {reason}."), false));
            self.file.focus();
        }
    }

    /// A song that is dropped on the window plays. A folder or a zip is taken for stems to make a mix of.
    pub(super) fn dropped(&mut self, path: &Path, desk: &Desk) {
        if path.is_dir() || is_zip(path) {
            self.make.set_stems(path);
            self.open(Dialog::Make, desk);
        } else {
            self.file.set(path);
            desk.files().open(path, Purpose::Play);
        }
    }

    pub(super) fn start_demo(&mut self) {
        self.demo.start(|progress| {
            let folder = tempfile::tempdir().map_err(|error| Cause::from(error).at(&std::env::temp_dir()))?;
            let job = EncodeJob::new(
                inlay_offline::write_demo_stems(folder.path(), Existing::Keep)?,
                folder.path().join("Demo song.wav"),
            );
            inlay_offline::encode(&job, progress).map(|_| (folder, job.output))
        });
    }

    pub(super) fn show(&mut self, ui: &Ui, desk: &Desk) {
        if let Some((_, song)) = self.demo.poll(ui) {
            desk.files().open(song, Purpose::Demo);
        }
        if let Some((mix, _)) = self.make.job.poll(ui) {
            desk.files().open(mix, Purpose::Play);
        }
        self.export.job.poll(ui);

        let Some(dialog) = self.showing else { return };
        let mut close = false;
        let frame = egui::Frame::popup(ui.style()).fill(PANEL).inner_margin(20.0).corner_radius(10);
        let modal = Modal::new(Id::unique("dialog").with(dialog as u8)).frame(frame);
        let modal = modal.backdrop_color(egui::Color32::from_black_alpha(150)).show(ui.ctx(), |ui| {
            ui.set_width(if dialog == Dialog::Keys { 640.0 } else { 560.0 });
            self.fill(ui, dialog, desk, &mut close);
        });
        if close || (modal.should_close() && !self.make.job.is_running() && !self.export.job.is_running()) {
            self.showing = None;
            if !self.export.job.is_running() {
                self.export.job = Job::Idle;
            }
        }
    }

    fn fill(&mut self, ui: &mut Ui, dialog: Dialog, desk: &Desk, close: &mut bool) {
        match (dialog, &desk.song) {
            (Dialog::Open, _) => self.show_open(ui, Purpose::Play, desk.files(), close),
            (Dialog::Match, _) => self.show_open(ui, Purpose::Match, desk.files(), close),
            (Dialog::Locate, _) => self.show_open(ui, Purpose::Locate, desk.files(), close),
            (Dialog::Make, _) => self.make.show(ui, close),
            (Dialog::Export, Some(song)) => self.export.show(ui, desk, song, close),
            (Dialog::Export, None) => {
                ui.heading("Export");
                ui.label(NOTHING_TO_EXPORT);
                if !desk.is_standalone() {
                    ui.label(OR_BOUNCE);
                }
                *close = close_button(ui);
            }
            (Dialog::Devices, _) => {
                devices::show(ui, desk);
                *close = close_button(ui);
            }
            (Dialog::Keys, _) => {
                ui.heading("What the keys do");
                shortcuts::sheet(ui);
                *close = close_button(ui);
            }
        }
    }

    fn show_open(&mut self, ui: &mut Ui, purpose: Purpose, files: &Files, close: &mut bool) {
        let (heading, verb) = match purpose {
            Purpose::Match => ("Match this track", "Match"),
            Purpose::Locate => ("Where is this file now?", "Open"),
            _ => ("Open a song", "Open"),
        };
        ui.heading(heading);
        if purpose == Purpose::Match {
            ui.label(MATCH_HELP);
        }
        let mut is_chosen = self.file.show(ui, "Song", "Type or paste a path");
        let recent = files.recent();
        if !recent.is_empty() {
            ui.weak("Recent");
            let caption = |path: &PathBuf| {
                format!(
                    "{}     {}",
                    path.file_name().unwrap_or_default().display(),
                    path.parent().unwrap_or(path).display()
                )
            };
            let picked = pick(ui, "recent", 130.0, recent.iter().map(|path| (caption(path), path.as_path())));
            is_chosen |= picked.inspect(|path| self.file.set(path)).is_some();
        }
        let verb = if files.is_opening() { "Opening…" } else { verb };
        is_chosen |= self.failure.footer(ui, verb, self.file.path().is_some() && !files.is_opening(), close).is_some();
        if let Some(path) = self.file.path().filter(|_| is_chosen) {
            self.failure = Job::Idle;
            files.open(&path, purpose);
        }
    }
}
