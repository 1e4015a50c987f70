//! A long job inside a dialog: its progress and cancel while it runs, and its result or error afterwards.

use std::time::Duration;

use egui::{Button, ProgressBar, RichText, Ui};
use inlay_offline::{Cause, Existing, Progress, Result};

use super::theme::{ACCENT, TROUBLE, WELL};
use crate::task::Task;

pub(super) enum Job<T> {
    Idle,
    Running(Task<Result<T>>),
    Done(T),
    /// The message, and whether replacing a file would mend it.
    Failed(String, bool),
}

impl<T: Send + 'static> Job<T> {
    pub(super) fn start(&mut self, work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) {
        *self = Self::Running(Task::spawn("job", work));
    }

    pub(super) fn is_running(&self) -> bool {
        matches!(self, Self::Running(_))
    }

    /// Returns the result when the job has just finished.
    pub(super) fn poll(&mut self, ui: &Ui) -> Option<&T> {
        match std::mem::replace(self, Self::Idle) {
            Self::Running(task) if task.is_finished() => {
                *self = match task.join() {
                    Some(Ok(result)) => Self::Done(result),
                    Some(Err(error)) if matches!(error.cause, Cause::Exists) => {
                        Self::Failed(format!("{} exists already.", error.path.display()), true)
                    }
                    Some(Err(error)) => Self::Failed(error.to_string(), false),
                    None => Self::Failed("The job stopped unexpectedly; nothing was written.".into(), false),
                };
                return if let Self::Done(result) = self { Some(result) } else { None };
            }
            other => *self = other,
        }
        if self.is_running() {
            ui.ctx().request_repaint_after(Duration::from_millis(60));
        }
        None
    }

    /// The foot of a dialog. Returns what to do about existing files if the job is to start; sets `close` to close.
    pub(super) fn footer(&self, ui: &mut Ui, verb: &str, ready: bool, close: &mut bool) -> Option<Existing> {
        if let Self::Failed(message, _) = self {
            super::theme::cover(ui.ctx(), message);
            ui.label(RichText::new(message).color(TROUBLE));
        }
        ui.add_space(4.0);
        let buttons = |ui: &mut Ui| {
            if let Self::Running(task) = self {
                if ui.button("Cancel").clicked() {
                    task.progress().cancel();
                }
                ui.add(ProgressBar::new(task.progress().fraction()).show_percentage().corner_radius(4));
                return None;
            }
            let clicked = ui.add_enabled(ready, Button::new(RichText::new(verb).color(WELL)).fill(ACCENT)).clicked();
            let replace = matches!(self, Self::Failed(_, true)) && ui.button("Replace").clicked();
            *close |= ui.button("Close").clicked();
            (clicked || (ready && is_entered(ui))).then_some(Existing::Keep).or(replace.then_some(Existing::Replace))
        };
        from_the_right(ui, buttons)
    }
}

fn from_the_right<T>(ui: &mut Ui, buttons: impl FnOnce(&mut Ui) -> T) -> T {
    ui.horizontal(|ui| ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), buttons).inner).inner
}

/// Whether Enter has been pressed, and not on a button of its own. It then stands for a dialog's main button.
fn is_entered(ui: &Ui) -> bool {
    let is_pressed = ui.input(|input| input.key_pressed(egui::Key::Enter));
    is_pressed && !ui.is_sizing_pass() && ui.memory(|memory| memory.focused().is_none())
}

/// The foot of a dialog that has nothing to start. Returns whether to close it.
pub(super) fn close_button(ui: &mut Ui) -> bool {
    from_the_right(ui, |ui| ui.button("Close").clicked() || is_entered(ui))
}
