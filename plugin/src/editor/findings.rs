//! What a mix would be made of. It is looked for in the background whenever the user's choices have come to rest.

use std::path::{Path, PathBuf};
use std::time::Duration;

use egui::{Label, RichText, ScrollArea, Ui};
use inlay_core::MAX_SOURCES;
use inlay_offline::{EncodeJob, Findings, FoundSource, Group};

use super::jobs::Job;
use super::theme::{self, TROUBLE};

/// So that a path is not searched letter by letter as it is typed.
const REST_SECONDS: f64 = 0.3;
const LIST_HEIGHT: f32 = 112.0;

/// The choices that decide what is found.
#[derive(Clone, PartialEq)]
struct Question {
    stems: Vec<PathBuf>,
    groups: Vec<Group>,
    as_is: bool,
    master: Option<PathBuf>,
}

pub(super) struct FindingsPanel {
    question: Option<Question>,
    /// The editor's time at which that last changed.
    asked_at: f64,
    search: Job<Findings>,
}

impl FindingsPanel {
    pub(super) fn new() -> Self {
        Self { question: None, asked_at: 0.0, search: Job::Idle }
    }

    /// The files may have changed since they were looked at.
    pub(super) fn look_again(&mut self) {
        self.search = Job::Idle;
    }

    /// Whether what is shown can be encoded.
    pub(super) fn is_sound(&self) -> bool {
        matches!(&self.search, Job::Done(findings) if findings.sources.len() <= MAX_SOURCES)
    }

    pub(super) fn mixdown(&self) -> Option<&Path> {
        if let Job::Done(findings) = &self.search { findings.mixdown.as_deref() } else { None }
    }

    /// `job` is the one that the user's choices make, or else what is missing from them.
    pub(super) fn show(&mut self, ui: &mut Ui, job: Result<&EncodeJob, &str>) {
        self.follow(ui, job.ok());
        let contents = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            ui.spacing_mut().interact_size.y = 0.0;
            match (&self.search, job) {
                (_, Err(missing)) => drop(ui.weak(missing)),
                (Job::Done(findings), _) => list(ui, findings),
                (Job::Failed(message, _), _) => trouble(ui, message),
                _ => drop(ui.weak("Listening to the stems…")),
            }
        };
        let area = ScrollArea::vertical().id_salt("findings").auto_shrink(false);
        let well = egui::Frame::new().fill(theme::WELL).corner_radius(theme::RADIUS).inner_margin(8.0);
        well.show(ui, |ui| area.max_height(LIST_HEIGHT).min_scrolled_height(LIST_HEIGHT).show(ui, contents));
    }

    fn follow(&mut self, ui: &Ui, job: Option<&EncodeJob>) {
        let now = ui.input(|input| input.time);
        let question = job.cloned().map(|EncodeJob { stems, groups, as_is, master, .. }| Question {
            stems,
            groups,
            as_is,
            master,
        });
        if question != self.question {
            (self.question, self.asked_at, self.search) = (question, now, Job::Idle);
        }
        match (&self.search, job.cloned()) {
            (Job::Idle, Some(_)) if now < self.asked_at + REST_SECONDS => {
                ui.ctx().request_repaint_after(Duration::from_secs_f64(REST_SECONDS));
            }
            (Job::Idle, Some(job)) => self.search.start(move |progress| inlay_offline::survey(&job, progress)),
            _ => {}
        }
        self.search.poll(ui);
    }
}

fn trouble(ui: &mut Ui, message: &str) {
    theme::cover(ui.ctx(), message);
    ui.label(RichText::new(message).color(TROUBLE));
}

fn list(ui: &mut Ui, findings: &Findings) {
    let count = findings.sources.len();
    if count > MAX_SOURCES {
        trouble(ui, &format!("That makes {count} sources, and a mix carries {MAX_SOURCES}. Gather some in groups."));
    }
    findings.warnings.iter().for_each(|warning| trouble(ui, &format!("{warning}.")));
    for FoundSource { label, files, .. } in &findings.sources {
        let names: Vec<_> = files.iter().map(|file| file.file_name().unwrap_or_default().to_string_lossy()).collect();
        let names = names.join(", ");
        [label.name(), &names].iter().for_each(|text| theme::cover(ui.ctx(), text));
        ui.horizontal(|ui| {
            ui.label(RichText::new(label.name()).color(theme::source_colour(label.colour)));
            ui.add(Label::new(RichText::new(names).weak()).truncate());
        });
    }
}
