//! The dialog that makes a mix: stems in, a file that carries them out and on the deck.

use std::path::{Path, PathBuf};

use egui::{Grid, RichText, ScrollArea, Slider, TextEdit, Ui};
use inlay_core::Strength;
use inlay_media::Envelope;
use inlay_offline::{EncodeJob, EncodeReport};

use super::chooser::{Chooser, Wanted, is_zip};
use super::findings::FindingsPanel;
use super::jobs::Job;
use super::theme::{self, ACCENT, TROUBLE};

/// For stems inside a lossy file: what may be asked for, and what suits four sources.
const KBPS: std::ops::RangeInclusive<u32> = 32..=768;
const USUAL_KBPS: u32 = 192;
/// What the heading, the buttons and the margins take of the window, in points.
const FRAME_HEIGHT: f32 = 150.0;

pub(super) struct MakeDialog {
    stems: Chooser,
    /// As typed: `NAME=PATTERN`, with semicolons between.
    groups: String,
    as_is: bool,
    findings: FindingsPanel,
    master: Chooser,
    output: Chooser,
    /// The output's name as last suggested. It follows the folder until the user changes it.
    suggested: Option<PathBuf>,
    strength: Strength,
    kbps: u32,
    pub(super) job: Job<(PathBuf, EncodeReport)>,
}

impl MakeDialog {
    pub(super) fn new() -> Self {
        let [stems, master, output] = [Wanted::Folder, Wanted::Audio, Wanted::NewName].map(Chooser::new);
        Self {
            stems,
            groups: String::new(),
            as_is: false,
            findings: FindingsPanel::new(),
            master,
            output,
            suggested: None,
            strength: Strength::default(),
            kbps: USUAL_KBPS,
            job: Job::Idle,
        }
    }

    pub(super) fn set_stems(&mut self, folder: &Path) {
        self.stems.set(folder);
    }

    pub(super) fn focus(&mut self) {
        self.stems.focus();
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
                self.findings.look_again();
            }
            return;
        }
        // A folder that is listed in place makes the fields taller than a small window.
        let height = ui.ctx().content_rect().height() - FRAME_HEIGHT;
        ScrollArea::vertical().id_salt("fields").max_height(height).min_scrolled_height(height).show(ui, |ui| {
            ui.add_enabled_ui(!self.job.is_running(), |ui| {
                self.show_stems(ui);
                self.show_master(ui);
                self.show_output(ui);
            });
        });
        let job = self.chosen_job().ok().filter(|_| self.findings.is_sound() && self.output.path().is_some());
        if let (Some(existing), Some(mut job)) = (self.job.footer(ui, "Encode", job.is_some(), close), job) {
            job.existing = existing;
            self.job.start(move |progress| Ok((job.output.clone(), inlay_offline::encode(&job, progress)?)));
        }
        if *close {
            self.findings.look_again();
        }
    }

    /// The job that the fields describe, or else what to do about them.
    fn chosen_job(&self) -> Result<EncodeJob, &'static str> {
        let stems = self.stems.path().ok_or("What is found in the folder will be listed here.")?;
        let groups = self.groups.split(';').filter(|group| !group.trim().is_empty()).map(str::parse);
        let mut job = EncodeJob::new(vec![stems], self.output.path().unwrap_or_default());
        job.groups = groups.collect::<Result<_, _>>().map_err(|_| "Write each group as a name, = and a pattern.")?;
        job.as_is = self.as_is;
        job.master = self.master.path();
        job.strength = self.strength;
        job.embedded_kbps = self.is_lossy().then_some(self.kbps.into());
        Ok(job)
    }

    fn is_lossy(&self) -> bool {
        self.output.path().and_then(|path| Envelope::from_extension(path.extension()?.to_str()?)).is_some()
    }

    fn show_stems(&mut self, ui: &mut Ui) {
        if self.stems.show(ui, "Folder of stems", "A folder or a zip, as your DAW exported it") {
            self.findings.look_again();
        }
        self.findings.show(ui, self.chosen_job().as_ref().map_err(|missing| *missing));
        ui.horizontal(|ui| {
            let title = ui.weak("Groups");
            let field = TextEdit::singleline(&mut self.groups).hint_text("Drums=kit*; Vocals=*vox*");
            ui.add(field.desired_width(ui.available_width() - 150.0).margin(egui::vec2(8.0, 5.0)))
                .labelled_by(title.id);
            ui.checkbox(&mut self.as_is, "Files as they are")
                .on_hover_text("Join no .L and .R pairs, follow no time stamps, and leave out no mixdown.");
        });
    }

    fn show_master(&mut self, ui: &mut Ui) {
        // One that lies in a zip has no path of its own.
        let mixdown = self.findings.mixdown().filter(|path| self.master.path().is_none() && path.is_file());
        if let Some(mixdown) = mixdown
            && ui.button("Use the mixdown as the master").clicked()
        {
            self.master.set(mixdown);
        }
        self.master.show(ui, "Master (optional)", "The released mix, if it is not the plain sum");
    }

    fn show_output(&mut self, ui: &mut Ui) {
        if let Some(stems) = self.stems.path().filter(|_| self.output.path() == self.suggested) {
            let title = if is_zip(&stems) { stems.file_stem() } else { stems.file_name() };
            let name = stems.with_file_name(format!("{} mix.flac", title.unwrap_or_default().display()));
            if self.suggested.as_ref() != Some(&name) {
                self.output.set(self.suggested.insert(name));
            }
        }
        self.output.show(ui, "Save as", "A .flac or .wav; or an .mp3, .m4a or .opus with the stems inside");
        if self.is_lossy() {
            ui.add(Slider::new(&mut self.kbps, KBPS).step_by(32.0).text("kbit/s for the stems, inside the file"));
            return;
        }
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
            ui.label(source.quality().map_or(String::new(), |quality| format!("{quality} alone")));
            ui.end_row();
        }
    });
    let kbps = report.usage.kbps(report.sample_rate);
    ui.weak(match report.mark {
        Some((_, under)) => format!("The mark carries {kbps:.0} kbit/s and lies {under:.0} dB under the music."),
        None => format!("The stems take {kbps:.0} kbit/s inside the file."),
    });
    for warning in &report.warnings {
        ui.label(RichText::new(format!("Note: {warning}.")).color(TROUBLE));
    }
}
