//! The export dialog: the open song as it now sounds, its stems or its notes. The command runs the same jobs.

use std::path::PathBuf;

use egui::{RichText, Ui};
use inlay_core::dsp::Decibels;
use inlay_offline::{Bits, Container, Existing, Exported, NotesJob, Progress, RemixJob, describe_passages};

use super::chooser::{Chooser, Wanted};
use super::jobs::Job;
use super::theme::{ACCENT, TROUBLE};
use crate::desk::{Desk, Song};

/// An export that is turned down peaks this far under full scale.
const HEADROOM: Decibels = Decibels(0.1);
const FORMATS: [(Container, &str); 6] = [
    (Container::Wav, "WAV"),
    (Container::Flac, "FLAC"),
    (Container::Aiff, "AIFF"),
    (Container::Mp3, "MP3"),
    (Container::M4a, "M4A"),
    (Container::Opus, "Opus"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Remix,
    ChangedStems,
    Stems,
    Notes,
}

impl Part {
    fn is_as_heard(self) -> bool {
        matches!(self, Self::Remix | Self::ChangedStems)
    }

    fn write(self, job: RemixJob, progress: &Progress) -> inlay_offline::Result<Exported> {
        match self {
            Self::Remix => inlay_offline::write_remix(&job, progress),
            Self::ChangedStems => inlay_offline::write_remixed_stems(&job, progress),
            Self::Stems => Ok(inlay_offline::decode(&job.mix, &job.output, job.export, progress)?.1),
            Self::Notes => {
                let mut notes = NotesJob::new(job.mix, job.output);
                notes.existing = job.export.existing;
                inlay_offline::write_notes(&notes, progress)?;
                let mut exported = Exported::default();
                exported.files.push(notes.output);
                Ok(exported)
            }
        }
    }
}

pub(super) struct ExportDialog {
    part: Part,
    loop_only: bool,
    with_click: bool,
    container: Container,
    bits: Bits,
    target: Chooser,
    /// What the suggested name was made for.
    suggested_for: Option<(PathBuf, Part, bool)>,
    /// The job that was last started.
    last: Option<(Part, RemixJob)>,
    pub(super) job: Job<Exported>,
}

impl ExportDialog {
    pub(super) fn new() -> Self {
        Self {
            part: Part::Remix,
            loop_only: false,
            with_click: true,
            container: Container::Wav,
            bits: Bits::Float,
            target: Chooser::new(Wanted::NewName),
            suggested_for: None,
            last: None,
            job: Job::Idle,
        }
    }

    /// It opens on what is being heard.
    pub(super) fn prepare(&mut self, desk: &Desk) {
        self.loop_only = desk.deck().looped().is_some();
        self.target.focus();
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &Desk, song: &Song, close: &mut bool) {
        ui.heading("Export");
        ui.add_enabled_ui(!self.job.is_running(), |ui| {
            self.choose_part(ui, desk, song);
            let is_reformatted = self.part != Part::Notes && self.choose_format(ui);
            self.name_target(song, is_reformatted);
            self.target.show(ui, if matches!(self.part, Part::Remix | Part::Notes) { "File" } else { "Folder" }, "");
        });
        if let Job::Done(exported) = &self.job {
            report(ui, exported);
            if let (Some(excess), Some((part, mut job))) = (offer_to_turn_down(ui, exported), self.last.clone()) {
                job.controls.volume.0 -= excess.0 + HEADROOM.0;
                self.start(part, job, Existing::Replace);
            }
        }
        let target = self.target.path();
        if let (Some(existing), Some(target)) = (self.job.footer(ui, "Export", target.is_some(), close), target) {
            self.start(self.part, self.chosen_job(desk, song, target), existing);
        }
    }

    fn start(&mut self, part: Part, mut job: RemixJob, existing: Existing) {
        job.export.existing = existing;
        self.last = Some((part, job.clone()));
        self.job.start(move |progress| part.write(job, progress));
    }

    fn chosen_job(&self, desk: &Desk, song: &Song, target: PathBuf) -> RemixJob {
        let mut job = RemixJob::new(desk.files().mix(&song.loaded), desk.controls(), target);
        job.controls.original = false;
        (job.export.container, job.export.bits) = (self.container, Some(self.bits));
        if let Some(region) = desk.files().loops().region.filter(|_| self.loop_only) {
            (job.from, job.to) = (Some(region.start), Some(region.end));
        }
        if self.part == Part::Remix && self.with_click && !song.chart.beats.is_empty() {
            (job.click, job.count_in) = (desk.deck().click(), desk.deck().count_in());
        }
        job
    }

    fn choose_part(&mut self, ui: &mut Ui, desk: &Desk, song: &Song) {
        let has_stems = !song.loaded.labels.is_empty();
        if !has_stems && self.part != Part::Notes {
            self.part = Part::Remix;
        }
        ui.horizontal(|ui| {
            ui.radio_value(&mut self.part, Part::Remix, "The remix");
            if has_stems {
                ui.radio_value(&mut self.part, Part::ChangedStems, "Stems, as changed");
                ui.radio_value(&mut self.part, Part::Stems, "Stems, untouched");
            }
            ui.radio_value(&mut self.part, Part::Notes, "Notes, as MIDI");
        });
        let offers_loop = self.part.is_as_heard() && desk.files().loops().region.is_some();
        let offers_click = self.part == Part::Remix && (desk.deck().click() || desk.deck().count_in() > 0);
        if offers_loop || offers_click {
            ui.horizontal(|ui| {
                offers_loop.then(|| ui.checkbox(&mut self.loop_only, "Only the loop"));
                offers_click.then(|| ui.checkbox(&mut self.with_click, "With the click and count-in"));
            });
        }
    }

    /// Returns whether another format has been chosen.
    fn choose_format(&mut self, ui: &mut Ui) -> bool {
        let before = self.container;
        ui.horizontal(|ui| FORMATS.map(|(container, name)| ui.radio_value(&mut self.container, container, name)));
        let has_float = self.container.deepest() == Bits::Float;
        if self.bits == Bits::Float && !has_float {
            self.bits = Bits::Int24;
        }
        if !self.container.is_lossy() {
            ui.horizontal(|ui| {
                ui.radio_value(&mut self.bits, Bits::Int16, "16-bit");
                ui.radio_value(&mut self.bits, Bits::Int24, "24-bit");
                has_float.then(|| ui.radio_value(&mut self.bits, Bits::Float, "32-bit float"));
            });
        }
        self.container != before
    }

    /// Suggests a name for each new choice, and keeps a file's extension and its format in step.
    fn name_target(&mut self, song: &Song, is_reformatted: bool) {
        let subject = Some((song.path.clone(), self.part, self.loop_only));
        if self.suggested_for != subject {
            let title = song.path.file_stem().unwrap_or_default().to_string_lossy();
            let what = if self.loop_only { "loop" } else { "remix" };
            self.target.set(&song.path.with_file_name(match self.part {
                Part::Remix => format!("{title} {what}.{}", self.container.extension()),
                Part::ChangedStems => format!("{title} {what} stems"),
                Part::Stems => format!("{title} stems"),
                Part::Notes => format!("{title} notes.mid"),
            }));
            (self.suggested_for, self.job) = (subject, Job::Idle);
        } else if let Some(path) = self.target.path().filter(|_| self.part == Part::Remix) {
            if is_reformatted {
                self.target.set(&path.with_extension(self.container.extension()));
            } else {
                let extension = path.extension().unwrap_or_default().to_string_lossy();
                self.container = Container::from_extension(&extension).unwrap_or(self.container);
            }
        }
    }
}

fn report(ui: &mut Ui, exported: &Exported) {
    let names: Vec<_> =
        exported.files.iter().map(|file| file.file_name().unwrap_or_default().to_string_lossy()).collect();
    ui.label(RichText::new(format!("Wrote {}.", names.join(", "))).color(ACCENT));
    if exported.clipped > 0 {
        ui.colored_label(TROUBLE, "Some samples were too loud and were clipped. Export as a 32-bit float WAV.");
    }
    if exported.limited.0 > 0.0 {
        let cut = exported.limited.0.max(0.1);
        ui.label(format!("It would have clipped, so its peaks were turned down by up to {cut:.1} dB."));
    }
    if !exported.damaged.is_empty() {
        ui.colored_label(TROUBLE, format!("The file has no stems from {}.", describe_passages(&exported.damaged)));
    }
}

/// Warns of a float file that passes full scale. Returns by how much, if it is to be written again.
fn offer_to_turn_down(ui: &mut Ui, exported: &Exported) -> Option<Decibels> {
    let excess = Some(exported.above_full_scale).filter(|excess| excess.0 > 0.0)?;
    let offer = |ui: &mut Ui| {
        ui.colored_label(
            TROUBLE,
            format!("It peaks {:.1} dB above full scale, so a player may clip it.", excess.0.max(0.1)),
        );
        ui.button("Turn it down").clicked()
    };
    ui.horizontal(offer).inner.then_some(excess)
}
