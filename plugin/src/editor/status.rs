//! The status line: what was found, or why nothing was and what to do about it.

use egui::{Color32, Rect, Ui, vec2};
use inlay_core::{Absence, Label};

use super::theme::{ACCENT, MUTED, TEXT, TROUBLE};
use super::widgets::{take_left, text};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Status {
    Found {
        labels: Vec<Label>,
        kbps: f32,
    },
    /// The file's stems are being fitted to the track, which is at this rate and this much louder.
    Matched {
        sources: usize,
        sample_rate: u32,
        gain_db: f32,
    },
    /// The track has sound that is not found in the file.
    Unmatched,
    /// Of the track's audio, at the host's sample rate.
    Absent(Absence, u32),
    /// The player has nothing to play.
    NoFile,
    /// A MIDI controller is being taught, and this is the next thing to do.
    Learning(String),
    /// The player has no sound device, for this reason.
    Silent(String),
    Opening,
    /// The deck's file could not be opened, for this reason.
    Failed(String),
    /// The deck's file plays, but has no stems for this reason.
    Plain(String),
}

fn sentence(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).chain(['.']).collect()
}

fn stems(count: usize) -> String {
    format!("{count} stem{}", if count == 1 { "" } else { "s" })
}

pub(super) fn kilohertz(sample_rate: u32) -> String {
    format!("{} kHz", sample_rate as f32 / 1000.0)
}

impl Status {
    fn words(&self) -> (String, Color32) {
        match self {
            Self::Found { labels, kbps } => {
                let figures: Vec<f32> = labels.iter().filter_map(|label| label.sdr_db.map(f32::from)).collect();
                let mut words = format!("{} found", stems(labels.len()));
                if !figures.is_empty() {
                    words += &format!(", measured {:.0} dB clean", figures.iter().sum::<f32>() / figures.len() as f32);
                }
                if *kbps > 0.0 {
                    words += &format!(", at {kbps:.0} kbit/s");
                }
                (words + ".", ACCENT)
            }
            Self::Absent(Absence::Silence, _) => {
                ("Waiting for audio. Play a marked file on this track, or open one here.".into(), MUTED)
            }
            Self::Matched { sources, sample_rate, gain_db } => {
                let (stems, rate) = (stems(*sources), kilohertz(*sample_rate));
                let gain_db = (10.0 * gain_db).round() / 10.0 + 0.0;
                (format!("{stems} matched to the track: {rate}, {gain_db:.1} dB."), ACCENT)
            }
            Self::Unmatched => {
                ("The track's audio is not found in this file. Is it the same song, with warping off?".into(), TROUBLE)
            }
            Self::Absent(Absence::Altered, rate) => {
                let rate = kilohertz(*rate);
                (
                    format!("No mark found: this audio was resampled to {rate}, faded or processed, or never had one."),
                    TROUBLE,
                )
            }
            Self::Absent(Absence::NewerFormat, _) => {
                ("This song was marked by a newer Inlay. Update to hear its stems.".into(), TROUBLE)
            }
            Self::Absent(..) => (
                "No stems found: this audio carries no mark. Match it to a file that has them, or make a mix.".into(),
                TROUBLE,
            ),
            Self::NoFile => ("Open a song to start.".into(), MUTED),
            Self::Learning(prompt) => (prompt.clone(), ACCENT),
            Self::Silent(reason) => (format!("No sound. {reason}"), TROUBLE),
            Self::Opening => ("Opening…".into(), MUTED),
            Self::Failed(reason) => (format!("Cannot play {reason}."), TROUBLE),
            Self::Plain(reason) => (sentence(reason), TROUBLE),
        }
    }

    pub(super) fn show(&self, ui: &Ui, mut rect: Rect) {
        let (words, colour) = self.words();
        let mark = take_left(&mut rect, 12.0, 8.0).center();
        // Trouble has a shape of its own, so that colour is not the only sign of it.
        if colour == TROUBLE {
            ui.painter().add(egui::Shape::convex_polygon(
                vec![mark + vec2(0.0, -6.0), mark + vec2(6.0, 5.0), mark + vec2(-6.0, 5.0)],
                colour,
                egui::Stroke::NONE,
            ));
        } else {
            ui.painter().circle_filled(mark, 4.5, colour);
        }
        let response = text(ui, rect, &words, 14.0, if colour == MUTED { MUTED } else { TEXT });
        if matches!(self, Self::Found { .. }) {
            response.on_hover_text("How far each stem's errors lie under the stem itself, as the encoder measured it. Above 30 dB is very clean.");
        }
    }
}
