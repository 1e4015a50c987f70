//! The editor of both plugins and the player. This file is its window in a host; [`view`] is what is in it.

mod chooser;
mod detach;
mod devices;
mod dialogs;
mod export;
mod findings;
mod header;
mod jobs;
mod keyboard;
mod knobs;
mod loops;
mod make;
mod master;
mod mixer;
mod picture;
#[cfg(feature = "standalone")]
pub(crate) mod player;
mod roll;
mod shortcuts;
mod status;
#[cfg(test)]
mod tests;
mod theme;
mod transport;
mod typing;
mod view;
mod waveform;
mod widgets;

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Context, Ui, Vec2};
use inlay_deck::{Mode, Monitor};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{Editor, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier,
};
use parking_lot::Mutex;

use self::view::View;
use crate::link::Link;
use crate::params::InlayParams;
use crate::preferences::Preferences;

/// In points.
const USUAL_SIZE: [f32; 2] = [1240.0, 800.0];
const LEAST_SIZE: [f32; 2] = [1080.0, 700.0];
const LONGEST_SIDE: f32 = 8000.0;
const RESIZING: ResizeHint =
    ResizeHint::resizable().with_min_logical_size(LogicalSize::new(LEAST_SIZE[0], LEAST_SIZE[1]));

/// The size to open at, given the one that is remembered.
fn fitting_size(remembered: Option<[f32; 2]>) -> [f32; 2] {
    let size = remembered.filter(|size| size.iter().all(|side| side.is_finite())).unwrap_or(USUAL_SIZE);
    [0, 1].map(|side| size[side].clamp(LEAST_SIZE[side], LONGEST_SIDE))
}

/// What the editor shows and changes.
#[derive(Clone)]
pub(crate) struct Shown {
    pub(crate) params: Arc<InlayParams>,
    pub(crate) monitor: Arc<Monitor>,
    pub(crate) link: Arc<Link>,
    /// Only the standalone player has these.
    pub(crate) preferences: Option<Preferences>,
}

/// Opens the editor at the size that the project remembers. The framework fixes a size when an editor is made, which
/// is before any project is loaded, so each opening gets a new one; the view, with its running jobs, stays.
pub(crate) struct Window {
    title: &'static str,
    view: Arc<Mutex<View>>,
    params: Arc<InlayParams>,
    repaint: RepaintNotifier,
    state: Mutex<Option<Arc<EguiEditorState>>>,
}

impl Window {
    pub(crate) fn new(title: &'static str, shown: Shown, repaint: RepaintNotifier) -> Self {
        let params = Arc::clone(&shown.params);
        Self { title, view: Arc::new(Mutex::new(View::new(shown))), params, repaint, state: Mutex::default() }
    }

    fn editor(&self) -> Option<EguiEditor<App>> {
        let mut state = self.state.lock();
        if state.as_ref().is_none_or(|state| !state.is_open()) {
            let [width, height] = fitting_size(*self.params.editor_size.lock());
            *state = Some(EguiEditorState::from_size(LogicalSize::new(width, height), 1.0));
        }
        let settings = EguiNiceSettings::new()
            .with_tile(self.title)
            .with_resize_hint(RESIZING)
            .with_repaint_poll_interval(Duration::from_millis(25));
        let app = App { view: Arc::clone(&self.view), is_built: false };
        nice_plug_egui::create_egui_editor(state.clone()?, self.repaint.clone(), settings, app)
    }
}

impl Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        self.editor().ok_or("the editor could not be made")?.spawn(parent, wait_for_parent, scale, context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        self.editor().map_or(NativeSize::new(USUAL_SIZE[0] as u32, USUAL_SIZE[1] as u32), |editor| editor.size())
    }

    fn resize_hint(&self) -> ResizeHint {
        RESIZING
    }
}

/// Lives as long as one window does.
struct App {
    view: Arc<Mutex<View>>,
    is_built: bool,
}

impl NiceEguiApp for App {
    fn build(&mut self, egui: Context, context: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        theme::apply(&egui);
        let mut view = self.view.lock();
        view.desk.attach(Some(context));
        self.is_built = true;
        view.monitor.watched.store(true, Relaxed);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        let mut view = self.view.lock();
        ResizableWindow::new("corner").min_size(Vec2::from(LEAST_SIZE)).show(ui, |ui| view.show(ui));
        // The space bar is the host's, unless it is being typed or works the deck.
        let hosts = !ui.ctx().text_edit_focused() && view.desk.deck().mode() != Mode::Free;
        frame.set_key_capture(if hosts {
            KeyCapture::IgnoreKeys(" ".parse().into_iter().collect())
        } else {
            KeyCapture::CaptureAll
        });
    }

    fn resized(&mut self, size: WindowSize) {
        let size = [size.logical.width as f32, size.logical.height as f32];
        *self.view.lock().desk.params.editor_size.lock() = Some(size);
    }
}

impl Drop for App {
    fn drop(&mut self) {
        if self.is_built {
            let mut view = self.view.lock();
            view.monitor.watched.store(false, Relaxed);
            view.desk.attach(None);
        }
    }
}
