//! The row of tools under the waveform: the loop's edges, length and name, the trainer, and the zoom.

use egui::{Id, Popup, Rect, Ui, vec2};
use inlay_deck::{Bars, Loops};

use super::theme::{self, ACCENT, GAP, MUTED};
use super::typing;
use super::widgets::{action_button, button, take_left, take_right, text};
use crate::desk::{Action, Desk, Song};

const TIME_ADVICE: &str = "Type a time in the song, such as 1:02.5 or bar 9. The start comes before the end.";
const LONGEST_NAME: usize = 40;

fn clock(seconds: f64) -> String {
    let milliseconds = (seconds * 1000.0).round() as u64;
    format!("{}:{:02}.{:03}", milliseconds / 60_000, milliseconds / 1000 % 60, milliseconds % 1000)
}

/// Reads `1:02.5`, `62.5 s` or `bar 9`.
fn read_time(text: &str, bars: Bars<'_>) -> Option<f64> {
    let text = text.trim().to_lowercase().replace(',', ".");
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| (0.0..1e6).contains(number));
    let seconds = match (text.strip_prefix("bar"), text.split_once(':')) {
        (Some(bar), _) => bars.time_of(number(bar).filter(|_| bars.are_known())? - 1.0),
        (None, Some((minutes, seconds))) => 60.0 * number(minutes)? + number(seconds)?,
        (None, None) => number(text.trim_end_matches('s'))?,
    };
    // The song's end is shown to the millisecond, and may be typed so.
    (seconds < bars.seconds + 1e-3).then_some(seconds.min(bars.seconds))
}

pub(super) fn show(ui: &mut Ui, mut free: Rect, desk: &Desk, song: &Song) {
    let loops = desk.files().loops();
    let zoom = take_right(&mut free, 60.0, GAP);
    let mut next = |width: f32, gap: f32| take_left(&mut free, width, gap);
    let lit = |is_on: bool| is_on.then_some(ACCENT);
    action_button(ui, next(48.0, 12.0), desk, Action::SwitchLoop, "Loop", lit(loops.active().is_some()));
    if let Some(region) = &loops.region {
        edge(ui, next(78.0, 4.0), desk, "Loop start", region.start, |loops, start| loops.mark(start..region.end));
        edge(ui, next(78.0, GAP), desk, "Loop end", region.end, |loops, end| loops.mark(region.start..end));
        text(ui, next(62.0, GAP).shrink2(vec2(0.0, 4.0)), &length(&loops, song.bars()), 13.0, MUTED);
        for (action, caption, gap) in [
            (Action::HalveLoop, "½", 4.0),
            (Action::DoubleLoop, "×2", 12.0),
            (Action::LoopEarlier, "‹", 4.0),
            (Action::LoopLater, "›", 12.0),
        ] {
            action_button(ui, next(30.0, gap), desk, action, caption, None);
        }
        action_button(ui, next(64.0, 4.0), desk, Action::Trainer, "Trainer", lit(desk.trains.get()));
    } else {
        text(ui, next(290.0, GAP).shrink2(vec2(0.0, 4.0)), "Drag across the waveform to loop a part.", 13.0, MUTED);
    }
    if song.bars().are_known() {
        action_button(ui, next(52.0, 12.0), desk, Action::Snap, "Snap", lit(!loops.is_free));
    }
    if loops.region.is_some() {
        name(ui, next(140.0, 4.0), desk, &loops);
    }
    if !loops.named.is_empty() {
        named_loops(ui, next(100.0, 4.0), desk, &loops);
    }
    let (further, closer) = zoom.split_left_right_at_fraction(0.5);
    action_button(ui, further.shrink2(vec2(1.0, 0.0)), desk, Action::ZoomOut, "−", None);
    action_button(ui, closer.shrink2(vec2(1.0, 0.0)), desk, Action::ZoomIn, "+", None);
}

fn length(loops: &Loops, bars: Bars<'_>) -> String {
    match (loops.length(bars), &loops.region) {
        (Some(length), _) if bars.are_known() => {
            let length = (100.0 * length).round() / 100.0;
            format!("{length} bar{}", if length == 1.0 { "" } else { "s" })
        }
        (_, region) => format!("{:.1} s", region.as_ref().map_or(0.0, |region| region.end - region.start)),
    }
}

/// A time that can be typed. `put` moves the edge there, and says whether it could.
fn edge(ui: &mut Ui, rect: Rect, desk: &Desk, name: &str, seconds: f64, put: impl Fn(&mut Loops, f64) -> bool) {
    let accept = |text: &str| {
        let mut is_put = text == clock(seconds);
        desk.edit_loops(|loops, bars| is_put = is_put || read_time(text, bars).is_some_and(|time| put(loops, time)));
        if is_put { Ok(()) } else { Err(TIME_ADVICE) }
    };
    let id = Id::unique((name, "typed"));
    if !typing::show(ui, rect, id, name, accept) {
        let response = button(ui, rect, name, &clock(seconds), None);
        if response.on_hover_text(format!("{name}. Click to type a time, or a bar such as \"bar 9\".")).clicked() {
            typing::start(ui, id, clock(seconds));
        }
    }
}

fn name(ui: &mut Ui, rect: Rect, desk: &Desk, loops: &Loops) {
    let accept = |text: &str| {
        desk.edit_loops(|loops, _| loops.set_name(&text.chars().take(LONGEST_NAME).collect::<String>()));
        Ok(())
    };
    let id = Id::unique("loop name typed");
    if !typing::show(ui, rect, id, "Loop name", accept) {
        let caption = loops.name().unwrap_or("Name this loop");
        theme::cover(ui.ctx(), caption);
        let response = button(ui, rect, "Loop name", caption, None);
        if response.on_hover_text("A loop with a name is kept. Erase the name to forget it.").clicked() {
            typing::start(ui, id, loops.name().unwrap_or_default().to_owned());
        }
    }
}

fn named_loops(ui: &Ui, rect: Rect, desk: &Desk, loops: &Loops) {
    let response = button(ui, rect, "Named loops", &format!("Loops ({})", loops.named.len()), None);
    Popup::menu(&response).show(|ui| {
        for (name, region) in &loops.named {
            if ui.selectable_label(Some(name.as_str()) == loops.name(), name).clicked() {
                desk.edit_loops(|loops, _| _ = loops.mark(region.clone()));
            }
        }
    });
    response.on_hover_text("Go to a loop that has a name. Key N goes to the next.");
}
