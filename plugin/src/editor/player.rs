//! The editor in a window of its own. Unlike a window inside a host, it takes dropped files and serves screen readers.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use eframe::{CreationContext, Frame, NativeOptions};
use egui::{Context, IconData, Ui, Vec2, ViewportBuilder};
use nice_plug::context::gui::GuiContext;

use super::header::STRIPS;
use super::view::View;
use super::{LEAST_SIZE, Shown, fitting_size, theme};

const SIZE_PREFERENCE: &str = "size";
const ICON_PIXELS: u32 = 64;

/// Returns when the window has been closed. `opened` is called once it is there.
pub(crate) fn run(shown: Shown, host: GuiContext, zoom: f32, opened: impl FnOnce(&Context)) -> eframe::Result {
    let remembered = shown.preferences.as_ref().map(|preferences| preferences.recall(SIZE_PREFERENCE));
    let sides: Vec<f32> = remembered.unwrap_or_default().split(' ').filter_map(|side| side.parse().ok()).collect();
    let viewport = ViewportBuilder::default()
        .with_inner_size(zoom * Vec2::from(fitting_size(sides.try_into().ok())))
        .with_min_inner_size(zoom * Vec2::from(LEAST_SIZE))
        .with_app_id("inlay-player")
        .with_drag_and_drop(true)
        .with_icon(icon());
    let options = NativeOptions { viewport, event_loop_builder: Some(Box::new(use_x11)), ..NativeOptions::default() };
    let create = move |creation: &CreationContext<'_>| {
        theme::apply(&creation.egui_ctx);
        creation.egui_ctx.set_zoom_factor(zoom);
        opened(&creation.egui_ctx);
        let mut view = View::new(shown);
        view.desk.attach(Some(host));
        view.monitor.watched.store(true, Relaxed);
        Ok(Box::new(Player { view, size: None, last_shown: (0.0, Instant::now()) }) as Box<dyn eframe::App>)
    };
    eframe::run_native("Inlay", options, Box::new(create))
}

/// Under Wayland the window library takes no dropped files.
fn use_x11(_builder: &mut eframe::EventLoopBuilder<eframe::UserEvent>) {
    #[cfg(target_os = "linux")]
    winit::platform::x11::EventLoopBuilderExtX11::with_x11(_builder);
}

/// The logo's four strips.
fn icon() -> IconData {
    const PIXELS_A_POINT: f32 = 2.0;
    const CLEAR: [u8; 4] = [0; 4];
    let (pitch, middle) = (ICON_PIXELS / STRIPS.len() as u32, ICON_PIXELS as f32 / 2.0);
    let pixel = |x: u32, y: u32| {
        let ([red, green, blue], height) = STRIPS[(x / pitch) as usize];
        let is_inside =
            (2..pitch - 2).contains(&(x % pitch)) && (y as f32 - middle).abs() < PIXELS_A_POINT * height / 2.0;
        if is_inside { [red, green, blue, u8::MAX] } else { CLEAR }
    };
    let rgba = (0..ICON_PIXELS).flat_map(|y| (0..ICON_PIXELS).flat_map(move |x| pixel(x, y))).collect();
    IconData { rgba, width: ICON_PIXELS, height: ICON_PIXELS }
}

struct Player {
    view: View,
    /// In points.
    size: Option<Vec2>,
    /// The last frame's time by egui's clock, which stands still while the window is hidden, and by the system's.
    last_shown: (f64, Instant),
}

impl eframe::App for Player {
    /// Controllers and the trainer work on while the window is hidden.
    fn logic(&mut self, context: &Context, _: &mut Frame) {
        if context.input(|input| input.viewport().visible()) == Some(false) {
            self.view.start_frame(self.last_shown.0 + self.last_shown.1.elapsed().as_secs_f64());
            self.view.finish_frame(context);
        }
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        self.size = Some(ui.max_rect().size());
        self.last_shown = (ui.input(|input| input.time), Instant::now());
        self.view.show(ui);
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        if let (Some(preferences), Some(size)) = (&self.view.desk.preferences, self.size) {
            preferences.remember(SIZE_PREFERENCE, &format!("{} {}", size.x, size.y));
        }
    }
}
