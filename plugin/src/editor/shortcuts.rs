//! The keys, what they are called, and the sheet that lists them.

use egui::{Event, Grid, Key, Modifiers, Ui};

use super::theme::MUTED;
use crate::desk::{Action, Desk};

#[derive(Clone, Copy, PartialEq)]
enum With {
    Nothing,
    Shift,
    Command,
    CommandAndShift,
    /// A sign that needs Shift on some keyboards.
    AnyShift,
}

/// An action, its name, and its key as that is pressed and as it is written.
struct Shortcut(Action, &'static str, Key, With, &'static str);

const SHORTCUTS: [Shortcut; 28] = [
    Shortcut(Action::PlayOrPause, "Play or pause", Key::Space, With::Nothing, "Space"),
    Shortcut(Action::Back, "Back 5 seconds", Key::ArrowLeft, With::Nothing, "Left"),
    Shortcut(Action::Forward, "Forward 5 seconds", Key::ArrowRight, With::Nothing, "Right"),
    Shortcut(Action::BarBack, "Back a bar", Key::ArrowLeft, With::Shift, "Shift+Left"),
    Shortcut(Action::BarForward, "Forward a bar", Key::ArrowRight, With::Shift, "Shift+Right"),
    Shortcut(Action::ToStart, "To the loop's or song's start", Key::Home, With::Nothing, "Home"),
    Shortcut(Action::Slower, "Slower", Key::Minus, With::AnyShift, "-"),
    Shortcut(Action::Faster, "Faster", Key::Plus, With::AnyShift, "+"),
    Shortcut(Action::KeyDown, "Key down", Key::ArrowDown, With::Nothing, "Down"),
    Shortcut(Action::KeyUp, "Key up", Key::ArrowUp, With::Nothing, "Up"),
    Shortcut(Action::Click, "Click", Key::C, With::Nothing, "C"),
    Shortcut(Action::CountIn, "Count in", Key::I, With::Nothing, "I"),
    Shortcut(Action::Original, "Compare with the original", Key::O, With::Nothing, "O"),
    Shortcut(Action::Resync, "Resync", Key::R, With::Nothing, "R"),
    Shortcut(Action::SwitchLoop, "Loop", Key::L, With::Nothing, "L"),
    Shortcut(Action::StartLoopHere, "Start the loop here", Key::A, With::Nothing, "A"),
    Shortcut(Action::EndLoopHere, "End the loop here", Key::B, With::Nothing, "B"),
    Shortcut(Action::HalveLoop, "Halve the loop", Key::H, With::Nothing, "H"),
    Shortcut(Action::DoubleLoop, "Double the loop", Key::D, With::Nothing, "D"),
    Shortcut(Action::LoopEarlier, "Move the loop a bar back", Key::Comma, With::Nothing, ","),
    Shortcut(Action::LoopLater, "Move the loop a bar on", Key::Period, With::Nothing, "."),
    Shortcut(Action::NextNamedLoop, "Next named loop", Key::N, With::Nothing, "N"),
    Shortcut(Action::Snap, "Snap to bars", Key::S, With::Nothing, "S"),
    Shortcut(Action::Trainer, "Trainer: faster each time round", Key::T, With::Nothing, "T"),
    Shortcut(Action::ZoomIn, "Zoom in", Key::Z, With::Nothing, "Z"),
    Shortcut(Action::ZoomOut, "Zoom out", Key::X, With::Nothing, "X"),
    Shortcut(Action::Undo, "Undo", Key::Z, With::Command, "Ctrl+Z"),
    Shortcut(Action::Redo, "Redo", Key::Z, With::CommandAndShift, "Ctrl+Shift+Z"),
];

/// The keys that are no [`Action`] of their own.
const OTHERS: [(&str, &str); 8] = [
    ("1 to 8", "Solo a source"),
    ("Shift+1 to 8", "Mute a source"),
    ("Ctrl+O", "Open"),
    ("Ctrl+E", "Export"),
    ("Tab", "Next control; arrows change it"),
    ("Enter", "Type the control's value"),
    ("Esc", "Leave the control"),
    ("?", "This sheet"),
];

const DIGITS: [Key; 8] = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8];
/// A control that has the focus uses these itself.
const OF_CONTROLS: [Key; 5] = [Key::Space, Key::ArrowLeft, Key::ArrowRight, Key::ArrowUp, Key::ArrowDown];

/// An action's name, and its key as that is written.
pub(super) fn describe(action: Action) -> (&'static str, &'static str) {
    SHORTCUTS.iter().find(|shortcut| shortcut.0 == action).map_or(("", ""), |shortcut| (shortcut.1, shortcut.4))
}

impl With {
    fn fits(self, held: Modifiers) -> bool {
        let command = matches!(self, Self::Command | Self::CommandAndShift);
        let shift = matches!(self, Self::Shift | Self::CommandAndShift);
        !held.alt && held.command == command && (held.shift == shift || self == Self::AnyShift)
    }
}

/// The keys that went down in this frame, unless text, a dialog or a control has them.
pub(super) fn pressed(ui: &Ui) -> Vec<(Key, Modifiers)> {
    if ui.ctx().text_edit_focused() || ui.memory(|memory| memory.top_modal_layer().is_some()) {
        return Vec::new();
    }
    let has_focus = ui.memory(|memory| memory.focused().is_some());
    let press = |event: &Event| match *event {
        // Shift turns digits into other signs, and some layouts have them the other way round.
        Event::Key { key, physical_key, pressed: true, repeat: false, modifiers } => {
            Some((physical_key.filter(|key| DIGITS.contains(key)).unwrap_or(key), modifiers))
        }
        _ => None,
    };
    let keys: Vec<_> = ui.input(|input| input.events.iter().filter_map(press).collect());
    keys.into_iter().filter(|(key, _)| !(has_focus && OF_CONTROLS.contains(key))).collect()
}

pub(super) fn obey(desk: &Desk, key: Key, held: Modifiers) {
    // A deck that follows the host leaves the space bar to it.
    if key == Key::Space && desk.deck().mode() != inlay_deck::Mode::Free {
        return;
    }
    let key = if key == Key::Equals { Key::Plus } else { key };
    if let Some(strip) = DIGITS.iter().position(|&digit| digit == key).filter(|_| With::AnyShift.fits(held)) {
        let (action, verb) = if held.shift { (Action::Mute(strip), "Mute") } else { (Action::Solo(strip), "Solo") };
        desk.ask(action, &format!("{verb} {}", strip + 1));
    } else if let Some(shortcut) = SHORTCUTS.iter().find(|shortcut| shortcut.2 == key && shortcut.3.fits(held)) {
        desk.ask(shortcut.0, shortcut.1);
    }
}

pub(super) fn sheet(ui: &mut Ui) {
    let all: Vec<_> = SHORTCUTS.iter().map(|shortcut| (shortcut.4, shortcut.1)).chain(OTHERS).collect();
    let (left, right) = all.split_at(all.len() / 2);
    Grid::new("keys").min_row_height(18.0).spacing([16.0, 4.0]).show(ui, |ui| {
        for pair in left.iter().zip(right) {
            for (keys, what) in [pair.0, pair.1] {
                ui.colored_label(
                    MUTED,
                    if cfg!(target_os = "macos") { keys.replace("Ctrl", "Cmd") } else { keys.to_string() },
                );
                ui.add(egui::Label::new(*what).extend());
            }
            ui.end_row();
        }
    });
}
