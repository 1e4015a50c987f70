//! The deck's panel: its controls, over the [`waveform`](super::waveform) and the [`loops`](super::loops)' tools.

use egui::{Rect, Shape, Stroke, Ui, vec2};
use inlay_deck::Mode;

use super::theme::{ACCENT, CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, WELL};
use super::widgets::{action_button, button, take_left, take_right, take_top, text};
use super::{loops, waveform};
use crate::desk::{Action, Desk, Song};

const TOP_ROW: f32 = 32.0;
const ROW_GAP: f32 = 6.0;

pub(super) fn height(desk: &Desk, window: f32) -> f32 {
    let waveform = (0.09 * window).clamp(58.0, 130.0);
    let tools = if desk.plays_song() { ROW_GAP + CONTROL_HEIGHT } else { 0.0 };
    2.0 * GAP + TOP_ROW + ROW_GAP + waveform + tools
}

fn minutes(seconds: f64) -> String {
    format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
}

pub(super) fn show(ui: &mut Ui, rect: Rect, desk: &Desk, song: &Song) {
    ui.painter().rect_filled(rect, RADIUS, PANEL);
    let mut free = rect.shrink(GAP);
    let mut top = take_top(&mut free, TOP_ROW, ROW_GAP);
    // While it matches, the track is what plays, and the file only shows where that is.
    if desk.plays_song() {
        play_button(ui, take_left(&mut top, 48.0, 12.0), desk);
    }
    top = top.shrink2(vec2(0.0, (TOP_ROW - CONTROL_HEIGHT) / 2.0));
    mode_switches(ui, &mut top, desk);
    if desk.plays_song() {
        take_right(&mut top, GAP, 0.0);
        metronome(ui, &mut top, desk);
    }
    title(ui, top, desk, song);
    let tools = desk.plays_song().then(|| free.with_min_y(free.max.y - CONTROL_HEIGHT));
    waveform::show(ui, tools.map_or(free, |tools| free.with_max_y(tools.min.y - ROW_GAP)), desk, song);
    tools.inspect(|&tools| loops::show(ui, tools, desk, song));
}

fn play_button(ui: &Ui, place: Rect, desk: &Desk) {
    let colour = if desk.deck().mode() == Mode::FollowHost { FAINT } else { ACCENT };
    action_button(ui, place, desk, Action::PlayOrPause, "", Some(colour));
    let centre = place.center();
    if desk.deck().is_playing() {
        for x in [-4.0, 4.0] {
            ui.painter().rect_filled(Rect::from_center_size(centre + vec2(x, 0.0), vec2(4.5, 15.0)), 1, WELL);
        }
    } else {
        let corners = vec![centre + vec2(-5.0, -8.0), centre + vec2(8.0, 0.0), centre + vec2(-5.0, 8.0)];
        ui.painter().add(Shape::convex_polygon(corners, WELL, Stroke::NONE));
    }
}

/// The file's name, the time, and the tempo and key as they are heard.
fn title(ui: &Ui, mut free: Rect, desk: &Desk, song: &Song) {
    let name = song.path.file_name().unwrap_or_default().to_string_lossy();
    let width = (8.2 * name.chars().count() as f32 + GAP).min(0.45 * free.width());
    let place = take_left(&mut free, width, GAP).shrink2(vec2(0.0, 3.0));
    text(ui, place, &name, 15.0, TEXT).on_hover_text(song.path.to_string_lossy());
    let all = desk.controls().all;
    let mut facts = vec![format!("{} / {}", minutes(desk.deck().position()), minutes(song.loaded.seconds()))];
    facts.extend(song.chart.bpm.map(|bpm| format!("{:.0} BPM", bpm / all.stretch)));
    facts.extend(song.chart.key.map(|key| key.transposed(all.semitones.round() as i32).to_string()));
    facts.extend(song.awaits_chart().then(|| "finding the beat…".into()));
    facts.extend(song.loaded.recording.uses_sidecar().then(|| "with sidecar".into()));
    text(ui, free.shrink2(vec2(0.0, 4.0)), &facts.join("   ·   "), 13.0, MUTED);
}

/// These two take their room from the right of `free`.
fn metronome(ui: &Ui, free: &mut Rect, desk: &Desk) {
    let (deck, count_in) = (desk.deck(), take_right(free, 84.0, 4.0));
    action_button(ui, take_right(free, 52.0, 4.0), desk, Action::Click, "Click", deck.click().then_some(ACCENT));
    let caption = if deck.count_in() == 0 { "Count in".into() } else { format!("Count in {}", deck.count_in()) };
    action_button(ui, count_in, desk, Action::CountIn, &caption, (deck.count_in() > 0).then_some(ACCENT));
}

fn mode_switches(ui: &Ui, free: &mut Rect, desk: &Desk) {
    let (deck, mode) = (desk.deck(), desk.deck().mode());
    let mut clicked = |caption: &str, width: f32, is_on: bool, help: &str| {
        button(ui, take_right(free, width, 4.0), caption, caption, is_on.then_some(ACCENT))
            .on_hover_text(help)
            .clicked()
    };
    let help = if desk.is_standalone() { "Close the file." } else { "Close the file. The track plays again." };
    if clicked("Eject", 52.0, false, help) {
        desk.files().eject();
    }
    if desk.is_standalone() {
        return;
    }
    if clicked(
        "Match track",
        92.0,
        mode == Mode::Match,
        "Play the track's own audio, with this file's stems fitted to it.",
    ) {
        deck.set_mode(if mode == Mode::Match { Mode::FollowHost } else { Mode::Match });
    }
    let help = "Play this file in place of the track. Start, stop and jump with the host's transport.";
    if clicked("Follow host", 88.0, mode == Mode::FollowHost, help) {
        if mode == Mode::FollowHost { desk.take_over() } else { deck.set_mode(Mode::FollowHost) }
    }
    if mode != Mode::Match && clicked("Host tempo", 88.0, deck.follows_tempo(), "Play the song at the project's tempo.")
    {
        deck.set_follows_tempo(!deck.follows_tempo());
    }
}
