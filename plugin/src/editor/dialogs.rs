//! The dialogs that lie over the editor, one at a time, and the jobs that they have started.

use std::path::{Path, PathBuf};

use egui::{Id, Modal, Ui};
use inlay_deck::{Mode, Slot};
use inlay_offline::{Cause, EncodeJob, Existing};
use tempfile::TempDir;

use super::chooser::{Chooser, Wanted, pick};
use super::export::ExportDialog;
use super::jobs::Job;
use super::make::MakeDialog;
use super::theme::PANEL;
use crate::files::Files;
use crate::params::InlayParams;

const NOTHING_TO_EXPORT: &str =
    "Export works from a file on the deck. Open the song here first, or bounce this track in your DAW.";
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
}

pub(super) struct Dialogs {
    pub(super) showing: Option<Dialog>,
    file: Chooser,
    make: MakeDialog,
    export: ExportDialog,
    /// The demo song, in a folder that lasts as long as the plugin.
    pub(super) demo: Job<(TempDir, PathBuf)>,
}

/// Puts a file on the deck, to be played.
fn play(files: &Files, path: &Path) {
    if files.deck.mode() == Mode::Match {
        files.deck.set_mode(Mode::FollowHost);
    }
    files.open(path);
    files.deck.set_playing(true);
}

impl Dialogs {
    pub(super) fn new() -> Self {
        Self {
            showing: None,
            file: Chooser::new(Wanted::Audio),
            make: MakeDialog::new(),
            export: ExportDialog::new(),
            demo: Job::Idle,
        }
    }

    pub(super) fn open(&mut self, dialog: Dialog, files: &Files) {
        self.showing = Some(dialog);
        match dialog {
            Dialog::Open | Dialog::Match if files.recent().is_empty() => self.file.browse(),
            Dialog::Locate => {
                self.file.set(&files.path().unwrap_or_default());
                self.file.browse();
            }
            _ => {}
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

    pub(super) fn show(&mut self, ui: &Ui, params: &InlayParams, slot: &Slot) {
        let files = &params.files;
        if let Some((_, song)) = self.demo.poll(ui) {
            files.deck.set_mode(Mode::Free);
            files.open_temporary(song);
            files.deck.set_playing(true);
        }
        if let Some((mix, _)) = self.make.job.poll(ui) {
            play(files, mix);
        }
        self.export.job.poll(ui);

        let Some(dialog) = self.showing else { return };
        let mut close = false;
        let frame = egui::Frame::popup(ui.style()).fill(PANEL).inner_margin(20.0).corner_radius(10);
        let modal = Modal::new(Id::unique("dialog").with(dialog as u8)).frame(frame);
        let modal = modal.backdrop_color(egui::Color32::from_black_alpha(150)).show(ui.ctx(), |ui| {
            ui.set_width(540.0);
            match (dialog, slot) {
                (Dialog::Open | Dialog::Match | Dialog::Locate, _) => self.show_open(ui, dialog, files, &mut close),
                (Dialog::Make, _) => self.make.show(ui, &mut close),
                (Dialog::Export, Slot::Ready(loaded)) => {
                    self.export.show(ui, files.mix(loaded), loaded, params.controls(), &mut close)
                }
                (Dialog::Export, _) => {
                    ui.heading("Export audio");
                    ui.label(NOTHING_TO_EXPORT);
                    close = ui.button("Close").clicked();
                }
            }
        });
        if close || (modal.should_close() && !self.make.job.is_running() && !self.export.job.is_running()) {
            self.showing = None;
            if !self.export.job.is_running() {
                self.export.job = Job::Idle;
            }
        }
    }

    fn show_open(&mut self, ui: &mut Ui, dialog: Dialog, files: &Files, close: &mut bool) {
        let (heading, verb) = match dialog {
            Dialog::Match => ("Match this track", "Match"),
            Dialog::Locate => ("Where is this file now?", "Open"),
            _ => ("Open a song", "Open"),
        };
        ui.heading(heading);
        if dialog == Dialog::Match {
            ui.label(MATCH_HELP);
        }
        let entered = self.file.show(ui, "Song", "Type or paste a path");
        let (recent, mut chosen) = (files.recent(), None);
        if !recent.is_empty() {
            ui.weak("Recent");
            let caption = |path: &PathBuf| {
                format!(
                    "{}     {}",
                    path.file_name().unwrap_or_default().display(),
                    path.parent().unwrap_or(path).display()
                )
            };
            chosen = pick(ui, "recent", 130.0, recent.iter().map(|path| (caption(path), path.as_path())));
        }
        let confirmed = Job::<()>::Idle.footer(ui, verb, self.file.path().is_some(), close).is_some();
        if let Some(path) = chosen.or(self.file.path().filter(|_| entered || confirmed)) {
            match dialog {
                Dialog::Match => {
                    files.deck.set_mode(Mode::Match);
                    files.open(&path);
                }
                Dialog::Locate => {
                    let looped = files.deck.looped();
                    files.open(&path);
                    files.deck.set_loop(looped);
                }
                _ => play(files, &path),
            }
            *close = true;
        }
    }
}
