//! The song on the deck, and its beats and notes, which are worked out while it already plays.

use std::path::PathBuf;
use std::sync::Arc;

use inlay_core::analyse::{Chart, Note};
use inlay_deck::{Bars, Deck, Loaded};
use inlay_offline::Progress;

use crate::task::Task;

pub(crate) struct Song {
    pub(crate) loaded: Arc<Loaded>,
    pub(crate) path: PathBuf,
    /// Both are empty until they have been worked out.
    pub(crate) chart: Chart,
    pub(crate) notes: Vec<Note>,
    charting: Option<Task<Chart>>,
    transcribing: Option<Task<Vec<Note>>>,
}

impl Song {
    pub(super) fn new(loaded: Arc<Loaded>, path: PathBuf) -> Self {
        let recording = loaded.recording.clone();
        let chart = move |progress: &Progress| recording.chart(&|_| !progress.is_cancelled()).unwrap_or_default();
        let charting = Some(Task::spawn("beats", chart));
        Self { loaded, path, chart: Chart::default(), notes: Vec::new(), charting, transcribing: None }
    }

    /// Takes in what has been worked out. A file that fails here fails on the deck too, and is reported there.
    pub(super) fn poll(&mut self, deck: &Deck) {
        if let Some(task) = self.charting.take_if(|task| task.is_finished()) {
            self.chart = task.join().unwrap_or_default();
            deck.set_beats(&self.chart);
            let recording = self.loaded.recording.clone();
            let notes = move |progress: &Progress| recording.notes(&|_| !progress.is_cancelled()).unwrap_or_default();
            self.transcribing = Some(Task::spawn("notes", notes));
        }
        if let Some(task) = self.transcribing.take_if(|task| task.is_finished()) {
            self.notes = task.join().unwrap_or_default();
        }
    }

    pub(crate) fn awaits_chart(&self) -> bool {
        self.charting.is_some()
    }

    pub(crate) fn awaits_notes(&self) -> bool {
        self.awaits_chart() || self.transcribing.is_some()
    }

    pub(crate) fn bars(&self) -> Bars<'_> {
        Bars { starts: &self.chart.downbeats, seconds: self.loaded.seconds() }
    }

    /// How many beats a bar has.
    pub(super) fn metre(&self) -> u32 {
        let Chart { beats, downbeats, .. } = &self.chart;
        let [first, second, ..] = downbeats[..] else { return 4 };
        beats.iter().filter(|&beat| (first..second).contains(beat)).count().max(2) as u32
    }
}
