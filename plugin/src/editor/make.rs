//! The dialog that makes a mix: stems in, a marked file out and on the deck.

use std::path::PathBuf;

use egui::{Grid, RichText, Ui};
use inlay_core::Strength;
use inlay_offline::{EncodeJob, EncodeReport};

use super::chooser::{Chooser, Wanted};
use super::jobs::Job;
use super::theme::{self, ACCENT, TROUBLE};

pub(super) struct MakeDialog {
    stems: Chooser,
    master: Chooser,
    output: Chooser,
    /// The output's name as last suggested. It follows the folder until the user changes it.
    suggested: Option<PathBuf>,
    strength: Strength,
    pub(super) job: Job<(PathBuf, EncodeReport)>,
}

impl MakeDialog {
    pub(super) fn new() -> Self {
        let [stems, master, output] = [Wanted::Folder, Wanted::Audio, Wanted::NewName].map(Chooser::new);
        Self { stems, master, output, suggested: None, strength: Strength::default(), job: Job::Idle }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, close: &mut bool) {
        ui.heading("Make a mix");
        if let Job::Done((path, report)) = &self.job {
            ui.label(
                RichText::new(format!("{} is on the deck.", path.file_name().unwrap_or_default().display()))
                    .color(ACCENT),
            );
            show_report(ui, report);
            let (again, done) =
                ui.horizontal(|ui| (ui.button("Make another").clicked(), ui.button("Close").clicked())).inner;
            *close |= done;
            if again || done {
                self.job = Job::Idle;
            }
            return;
        }
        ui.add_enabled_ui(!self.job.is_running(), |ui| self.settings(ui));
        let paths = self.stems.path().zip(self.output.path());
        if let (Some(existing), Some((stems, output))) = (self.job.footer(ui, "Encode", paths.is_some(), close), paths)
        {
            let mut job = EncodeJob::new(vec![stems], output);
            job.master = self.master.path();
            job.strength = self.strength;
            job.existing = existing;
            self.job.start(move |progress| Ok((job.output.clone(), inlay_offline::encode(&job, progress)?)));
        }
    }

    fn settings(&mut self, ui: &mut Ui) {
        self.stems.show(ui, "Folder of stems", "Up to 8 files; a subfolder becomes one source");
        self.master.show(ui, "Master (optional)", "The released mix, if it is not the plain sum");
        if let Some(stems) = self.stems.path().filter(|_| self.output.path() == self.suggested) {
            let name = stems.with_file_name(format!("{} mix.flac", stems.file_name().unwrap_or_default().display()));
            if self.suggested.as_ref() != Some(&name) {
                self.output.set(self.suggested.insert(name));
            }
        }
        self.output.show(ui, "Save as", "A .wav or .flac file");
        ui.horizontal(|ui| {
            for (strength, name) in [
                (Strength::Quiet, "Quietest mark"),
                (Strength::Balanced, "Balanced"),
                (Strength::Strong, "Cleanest stems"),
            ] {
                ui.radio_value(&mut self.strength, strength, name);
            }
        });
    }
}

fn show_report(ui: &mut Ui, report: &EncodeReport) {
    Grid::new("report").min_row_height(18.0).spacing([24.0, 4.0]).max_col_width(330.0).show(ui, |ui| {
        for source in &report.sources {
            theme::cover(ui.ctx(), source.label.name());
            ui.add(
                egui::Label::new(RichText::new(source.label.name()).color(theme::source_colour(source.label.colour)))
                    .truncate(),
            );
            ui.label(source.sdr_db.map_or("silent".to_owned(), |sdr| format!("{sdr:.1} dB clean")));
            ui.end_row();
        }
    });
    let under = report.mark.map_or(0.0, |(_, under)| under);
    ui.weak(format!(
        "The mark carries {:.0} kbit/s and lies {under:.0} dB under the music.",
        report.usage.kbps(report.sample_rate)
    ));
    for warning in &report.warnings {
        ui.label(RichText::new(format!("Note: {warning}.")).color(TROUBLE));
    }
}
