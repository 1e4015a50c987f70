//! The export dialog: the remix as it now sounds, its stems or its notes, from the deck's file. The command runs the
//! same jobs.

use std::path::PathBuf;

use egui::{RichText, Ui};
use inlay_core::Controls;
use inlay_deck::Loaded;
use inlay_offline::{Container, Export, Exported, Mix, NotesJob, describe_passages};

use super::chooser::{Chooser, Wanted};
use super::jobs::Job;
use super::theme::{ACCENT, TROUBLE};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Remix,
    Stems,
    Notes,
}

pub(super) struct ExportDialog {
    part: Part,
    container: Container,
    target: Chooser,
    /// What the suggested name was made for.
    suggested_for: Option<(PathBuf, Part)>,
    pub(super) job: Job<Exported>,
}

impl ExportDialog {
    pub(super) fn new() -> Self {
        Self {
            part: Part::Remix,
            container: Container::Wav,
            target: Chooser::new(Wanted::NewName),
            suggested_for: None,
            job: Job::Idle,
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, mix: Mix, loaded: &Loaded, mut controls: Controls, close: &mut bool) {
        ui.heading("Export audio");
        ui.add_enabled_ui(!self.job.is_running(), |ui| self.settings(ui, &mix, loaded));
        if let Job::Done(exported) = &self.job {
            let names: Vec<_> =
                exported.files.iter().map(|file| file.file_name().unwrap_or_default().to_string_lossy()).collect();
            ui.label(RichText::new(format!("Wrote {}.", names.join(", "))).color(ACCENT));
            if exported.clipped > 0 {
                ui.label(
                    RichText::new("Some samples were too loud and were clipped. Export as WAV, or lower the levels.")
                        .color(TROUBLE),
                );
            }
            if exported.limited.0 > 0.0 {
                let cut = exported.limited.0.max(0.1);
                ui.label(format!("It would have clipped, so its peaks were turned down by up to {cut:.1} dB."));
            }
            if !exported.damaged.is_empty() {
                ui.label(
                    RichText::new(format!("The file has no stems from {}.", describe_passages(&exported.damaged)))
                        .color(TROUBLE),
                );
            }
        }
        let target = self.target.path();
        if let (Some(existing), Some(target)) = (self.job.footer(ui, "Export", target.is_some(), close), target) {
            let part = self.part;
            let mut export = Export::default();
            export.container = self.container;
            export.existing = existing;
            controls.original = false;
            self.job.start(move |progress| match part {
                Part::Remix => inlay_offline::remix(&mix, &controls, &target, export, progress),
                Part::Notes => {
                    let mut job = NotesJob::new(mix, target);
                    job.existing = existing;
                    inlay_offline::write_notes(&job, progress)?;
                    let mut exported = Exported::default();
                    exported.files.push(job.output);
                    Ok(exported)
                }
                Part::Stems => inlay_offline::decode(&mix, &target, export, progress).map(|(_, exported)| exported),
            });
        }
    }

    fn settings(&mut self, ui: &mut Ui, mix: &Mix, loaded: &Loaded) {
        ui.horizontal(|ui| {
            ui.radio_value(&mut self.part, Part::Remix, "The remix, as it sounds now");
            if !loaded.labels.is_empty() {
                ui.radio_value(&mut self.part, Part::Stems, "Each stem, untouched");
            } else if self.part == Part::Stems {
                self.part = Part::Remix;
            }
            ui.radio_value(&mut self.part, Part::Notes, "The notes, as MIDI");
        });
        let formats = [(Container::Wav, "WAV, 32-bit float"), (Container::Flac, "FLAC, 24-bit")];
        let choose = |ui: &mut Ui| {
            formats.map(|(container, name)| ui.radio_value(&mut self.container, container, name).changed())
        };
        let reformatted = self.part != Part::Notes && ui.horizontal(choose).inner.contains(&true);
        let subject = Some((mix.path.clone(), self.part));
        if self.suggested_for != subject {
            let title = mix.path.file_stem().unwrap_or_default().to_string_lossy();
            let name = match self.part {
                Part::Remix => format!("{title} remix.{}", self.container.extension()),
                Part::Stems => format!("{title} stems"),
                Part::Notes => format!("{title} notes.mid"),
            };
            self.target.set(&mix.path.with_file_name(name));
            (self.suggested_for, self.job) = (subject, Job::Idle);
        } else if let Some(path) = self.target.path().filter(|_| self.part == Part::Remix) {
            if reformatted {
                self.target.set(&path.with_extension(self.container.extension()));
            } else {
                let extension = path.extension().unwrap_or_default().to_string_lossy();
                self.container = Container::from_extension(&extension).unwrap_or(self.container);
            }
        }
        self.target.show(ui, if self.part == Part::Stems { "Folder" } else { "File" }, "");
    }
}
