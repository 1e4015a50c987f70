//! The deck's bar: play and pause, the overview with seek and loop, and the switches for its mode.

use egui::{Id, Key, Rect, Sense, Shape, Stroke, Ui, WidgetInfo, pos2, vec2};
use inlay_deck::{Deck, Loaded, Mode};

use super::theme::{ACCENT, CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, WELL};
use super::widgets::{button, take_left, take_right, text};
use crate::files::Files;
use crate::preferences::is_standalone;

pub(super) const HEIGHT: f32 = 60.0;
/// The arrow keys move the playhead this far.
const SKIP_SECONDS: f64 = 5.0;

fn minutes(seconds: f64) -> String {
    format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
}

/// Using the deck's own controls means that the listener no longer wants it to follow the host.
fn take_over(deck: &Deck) {
    deck.set_playing(deck.is_playing());
    deck.set_mode(Mode::Free);
}

pub(super) fn show(ui: &Ui, rect: Rect, files: &Files, loaded: &Loaded) {
    let deck = &*files.deck;
    ui.painter().rect_filled(rect, RADIUS, PANEL);
    let mut free = rect.shrink(GAP);
    // While it matches, the track is what plays, and the file only shows where that is.
    if deck.mode() == Mode::Match {
        free.min.x += 4.0;
    } else {
        play_button(ui, take_left(&mut free, HEIGHT - 2.0 * GAP, 12.0), deck);
    }
    title(ui, take_left(&mut free, (0.17 * rect.width()).min(300.0), GAP), files, loaded);
    switches(ui, &mut free, files, loaded);
    free.max.x -= GAP;
    overview(ui, free, deck, loaded);
}

fn play_button(ui: &Ui, place: Rect, deck: &Deck) {
    let (following, playing) = (deck.mode() == Mode::FollowHost, deck.is_playing());
    let play = button(ui, place, "Play or pause", "", Some(if following { FAINT } else { ACCENT }))
        .on_hover_text("Play or pause. Space bar.");
    let centre = place.center();
    if playing {
        for x in [-4.5, 4.5] {
            ui.painter().rect_filled(Rect::from_center_size(centre + vec2(x, 0.0), vec2(5.0, 17.0)), 1, WELL);
        }
    } else {
        ui.painter().add(Shape::convex_polygon(
            vec![centre + vec2(-6.0, -9.0), centre + vec2(9.0, 0.0), centre + vec2(-6.0, 9.0)],
            WELL,
            Stroke::NONE,
        ));
    }
    let space = !following
        && ui.memory(|memory| memory.focused().is_none())
        && super::pressed_keys(ui).iter().any(|&(key, _)| key == Key::Space);
    if play.clicked() || space {
        take_over(deck);
        deck.set_playing(!playing);
    }
}

fn title(ui: &Ui, rect: Rect, files: &Files, loaded: &Loaded) {
    let (name, time) = rect.split_top_bottom_at_fraction(0.55);
    let path = files.path().unwrap_or_default();
    let title = path.file_name().unwrap_or_default().to_string_lossy();
    text(ui, name, &title, 15.0, TEXT).on_hover_text(path.to_string_lossy());
    let sidecar = if loaded.recording.uses_sidecar() { "   with sidecar" } else { "" };
    text(
        ui,
        time,
        &format!("{} / {}{sidecar}", minutes(files.deck.position()), minutes(loaded.seconds())),
        12.5,
        MUTED,
    );
}

/// Takes their room from the right of `free`.
fn switches(ui: &Ui, free: &mut Rect, files: &Files, loaded: &Loaded) {
    let (deck, mode) = (&*files.deck, files.deck.mode());
    let mut clicked = |caption: &str, width: f32, is_on: bool, help: &str| {
        let place = take_right(free, width, 4.0).shrink2(vec2(0.0, (HEIGHT - 2.0 * GAP - CONTROL_HEIGHT) / 2.0));
        button(ui, place, caption, caption, is_on.then_some(ACCENT)).on_hover_text(help).clicked()
    };
    if clicked("Eject", 52.0, false, "Close the file. In a host, the track's own audio plays again.") {
        files.eject();
    }
    if !is_standalone() {
        let help = "Play the track's own audio, with this file's stems fitted to it.";
        if clicked("Match track", 92.0, mode == Mode::Match, help) {
            deck.set_mode(if mode == Mode::Match { Mode::FollowHost } else { Mode::Match });
        }
        let help = "Play this file in place of the track. Start, stop and jump with the host's transport.";
        if clicked("Follow host", 88.0, mode == Mode::FollowHost, help) {
            if mode == Mode::FollowHost { take_over(deck) } else { deck.set_mode(Mode::FollowHost) }
        }
    }
    let help = "Repeat the song. To repeat a part, drag across the waveform.";
    if mode != Mode::Match && clicked("Loop", 52.0, deck.looped().is_some(), help) {
        deck.set_loop(deck.looped().is_none().then(|| 0.0..loaded.seconds()));
    }
}

fn overview(ui: &Ui, rect: Rect, deck: &Deck, loaded: &Loaded) {
    let (id, length, is_played) = (Id::unique("overview"), loaded.seconds(), deck.mode() != Mode::Match);
    let mut looped = deck.looped().filter(|_| is_played);
    let response = ui.interact(rect, id, if is_played { Sense::click_and_drag() } else { Sense::hover() });
    response.widget_info(|| WidgetInfo::slider(true, deck.position(), "Position"));
    let time = |x: f32| f64::from(((x - rect.min.x) / rect.width()).clamp(0.0, 1.0)) * length;
    let place = |seconds: f64| rect.min.x + (seconds / length) as f32 * rect.width();

    if let Some(start) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
        ui.data_mut(|data| data.insert_temp(id, time(start.x)));
    }
    if let Some(pointer) = response.interact_pointer_pos() {
        let from = ui.data(|data| data.get_temp(id)).unwrap_or(0.0);
        let to = time(pointer.x);
        if response.clicked() {
            take_over(deck);
            deck.seek(to);
        } else if response.dragged() {
            looped = Some(to.min(from)..to.max(from));
        } else if response.drag_stopped() {
            deck.set_loop(Some(to.min(from)..to.max(from)));
            deck.seek(to.min(from));
        }
    }
    if response.has_focus() {
        ui.memory_mut(|memory| {
            memory.set_focus_lock_filter(id, egui::EventFilter { horizontal_arrows: true, ..Default::default() })
        });
        let skip =
            ui.input(|input| input.num_presses(Key::ArrowRight) as f64 - input.num_presses(Key::ArrowLeft) as f64);
        if skip != 0.0 {
            take_over(deck);
            deck.seek((deck.position() + skip * SKIP_SECONDS).min(length));
        }
    }

    let (painter, playhead) = (ui.painter_at(rect), place(deck.position()));
    painter.rect(
        rect,
        RADIUS - 2,
        WELL,
        Stroke::new(f32::from(u8::from(response.has_focus())), TEXT),
        egui::StrokeKind::Inside,
    );
    if let Some(looped) = looped {
        painter.rect_filled(
            Rect::from_x_y_ranges(place(looped.start)..=place(looped.end), rect.y_range()),
            0,
            ACCENT.gamma_multiply(0.22),
        );
    }
    let bars = ((rect.width() - 4.0) / 3.0) as usize;
    let peaks = &loaded.overview;
    let loudest = peaks.iter().fold(1e-3, |loudest: f32, &peak| loudest.max(peak));
    for bar in 0..bars {
        let own = peaks.iter().take(((bar + 1) * peaks.len()).div_ceil(bars)).skip(bar * peaks.len() / bars);
        let x = rect.min.x + 3.0 + 3.0 * bar as f32;
        let peak = own.fold(0.0, |highest: f32, &peak| highest.max(peak)) / loudest;
        let size = vec2(2.0, (peak * (rect.height() - 6.0)).max(1.0));
        painter.rect_filled(
            Rect::from_center_size(pos2(x.round(), rect.center().y), size),
            0,
            if x < playhead { ACCENT } else { FAINT },
        );
    }
    painter.vline(playhead, rect.y_range(), Stroke::new(2.0, TEXT));
    response.on_hover_text(if is_played { "Click to jump. Drag to loop a part." } else { "Where the track is." });
}
