//! The deck's bar: play and pause, the overview with seek and loop, and the follow-host switch.

use std::sync::atomic::Ordering::SeqCst;

use egui::{Id, Key, Rect, Sense, Shape, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::theme::{ACCENT, CONTROL_HEIGHT, FAINT, GAP, MUTED, PANEL, RADIUS, TEXT, WELL};
use super::widgets::{button, take_left, take_right, text};
use crate::deck::{Deck, Loaded, Shared};

pub(super) const HEIGHT: f32 = 60.0;
/// The arrow keys move the playhead this far.
const SKIP_SECONDS: f64 = 5.0;

fn minutes(seconds: f64) -> String {
    format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
}

/// Using the deck's own controls means that the listener no longer wants it to follow the host.
fn take_over(deck: &Shared) {
    if deck.follows_host.swap(false, SeqCst) {
        deck.playing.store(deck.sounding.load(SeqCst), SeqCst);
    }
}

pub(super) fn show(ui: &Ui, rect: Rect, deck: &Deck, loaded: &Loaded) {
    let shared = &*deck.shared;
    ui.painter().rect_filled(rect, RADIUS, PANEL);
    let mut free = rect.shrink(GAP);
    let following = shared.follows_host.load(SeqCst);
    let playing = if following { shared.sounding.load(SeqCst) } else { shared.playing.load(SeqCst) };

    let place = take_left(&mut free, HEIGHT - 2.0 * GAP, 12.0);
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
        take_over(shared);
        shared.playing.store(!playing, SeqCst);
    }

    let (name, time) = take_left(&mut free, (0.17 * rect.width()).min(300.0), GAP).split_top_bottom_at_fraction(0.55);
    let path = deck.path().unwrap_or_default();
    let title = path.file_name().unwrap_or_default().to_string_lossy();
    text(ui, name, &title, 15.0, TEXT).on_hover_text(path.to_string_lossy());
    let sidecar = if loaded.recording.uses_sidecar() { "   with sidecar" } else { "" };
    text(ui, time, &format!("{} / {}{sidecar}", minutes(shared.position()), minutes(loaded.seconds())), 12.5, MUTED);

    let mut next =
        |width: f32| take_right(&mut free, width, 4.0).shrink2(vec2(0.0, (HEIGHT - 2.0 * GAP - CONTROL_HEIGHT) / 2.0));
    if button(ui, next(52.0), "Eject", "Eject", None)
        .on_hover_text("Close the file. In a host, the track's own audio plays again.")
        .clicked()
    {
        deck.open(None);
    }
    if !crate::player::is_player() {
        let follow = button(ui, next(88.0), "Follow host", "Follow host", following.then_some(ACCENT));
        if follow.on_hover_text("Start, stop and jump with the host's transport.").clicked() {
            if following { take_over(shared) } else { shared.follows_host.store(true, SeqCst) }
        }
    }
    let looped = shared.looped().filter(|_| !following);
    if button(ui, next(52.0), "Loop", "Loop", looped.is_some().then_some(ACCENT))
        .on_hover_text("Repeat the song. To repeat a part, drag across the waveform.")
        .clicked()
    {
        take_over(shared);
        shared.set_loop(looped.is_none().then(|| 0.0..loaded.seconds()));
    }
    free.max.x -= GAP;
    overview(ui, free, shared, loaded, looped);
}

fn overview(ui: &Ui, rect: Rect, shared: &Shared, loaded: &Loaded, mut looped: Option<std::ops::Range<f64>>) {
    let (id, length) = (Id::unique("overview"), loaded.seconds());
    let response = ui.interact(rect, id, Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::slider(true, shared.position(), "Position"));
    let time = |x: f32| f64::from(((x - rect.min.x) / rect.width()).clamp(0.0, 1.0)) * length;
    let place = |seconds: f64| rect.min.x + (seconds / length) as f32 * rect.width();

    if let Some(start) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
        ui.data_mut(|data| data.insert_temp(id, time(start.x)));
    }
    if let Some(pointer) = response.interact_pointer_pos() {
        let from = ui.data(|data| data.get_temp(id)).unwrap_or(0.0);
        let to = time(pointer.x);
        if response.clicked() {
            take_over(shared);
            shared.seek(to);
        } else if response.dragged() {
            looped = Some(to.min(from)..to.max(from));
        } else if response.drag_stopped() {
            take_over(shared);
            shared.set_loop(Some(to.min(from)..to.max(from)));
            shared.seek(to.min(from));
        }
    }
    if response.has_focus() {
        ui.memory_mut(|memory| {
            memory.set_focus_lock_filter(id, egui::EventFilter { horizontal_arrows: true, ..Default::default() })
        });
        let skip =
            ui.input(|input| input.num_presses(Key::ArrowRight) as f64 - input.num_presses(Key::ArrowLeft) as f64);
        if skip != 0.0 {
            take_over(shared);
            shared.seek((shared.position() + skip * SKIP_SECONDS).min(length));
        }
    }

    let (painter, playhead) = (ui.painter_at(rect), place(shared.position()));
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
    response.on_hover_text("Click to jump. Drag to loop a part.");
}
