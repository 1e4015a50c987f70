//! The terminal: messages, progress bars and Ctrl-C.

use std::io::Write;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use inlay_offline::Progress;

use crate::pipes;

pub(crate) struct Console {
    quiet: bool,
    progress: Arc<Progress>,
}

/// Prints even under `--quiet`. A reader that has gone away, such as `head`, is no error.
pub(crate) fn print(text: &impl std::fmt::Display) {
    let text = pipes::renamed(&format!("{text:#}"));
    let _ = if pipes::output_is_audio() {
        writeln!(std::io::stderr(), "{text}")
    } else {
        writeln!(std::io::stdout(), "{text}")
    };
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        let progress = Arc::new(Progress::default());
        let interrupted = Arc::clone(&progress);
        // Without the handler Ctrl-C still stops the command; it only leaves a hidden folder behind.
        let _ = ctrlc::set_handler(move || interrupted.cancel());
        Self { quiet, progress }
    }

    pub(crate) fn say(&self, text: &str) {
        if !self.quiet {
            print(&text);
        }
    }

    pub(crate) fn progress(&self) -> &Progress {
        &self.progress
    }

    /// Runs a job, with a bar if standard error is a terminal.
    pub(crate) fn run<T>(&self, verb: &'static str, job: impl FnOnce(&Progress) -> T) -> T {
        const STEPS: f32 = 1000.0;
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(STEPS as u64).with_message(verb) };
        if let Ok(style) = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta:>4}") {
            bar.set_style(style);
        }
        let (running, stopped) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while stopped.recv_timeout(Duration::from_millis(80)) == Err(RecvTimeoutError::Timeout) {
                    bar.set_position((self.progress.fraction() * STEPS) as u64);
                }
                bar.finish_and_clear();
            });
            let _running = running;
            job(&self.progress)
        })
    }
}
