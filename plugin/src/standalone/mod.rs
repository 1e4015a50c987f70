//! The standalone player: the plugin's callback on a sound device, its deck free-running, and its editor in a window.

mod card;
mod direct;
#[cfg(target_os = "macos")]
mod finder;
mod jack_server;
mod midi;
mod options;
mod system;
mod voice;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use clap::Parser;
use egui::{Context, ViewportCommand};
use inlay_deck::{Mode, Monitor};
use nice_plug::context::gui::GuiContext;

use self::midi::Midi;
use self::options::Options;
use self::system::System;
use crate::editor::{Shown, player};
use crate::files::Purpose;
use crate::keeper::Keeper;
use crate::link::Link;
use crate::output::Output;
use crate::params::InlayParams;
use crate::preferences::Preferences;
use crate::task::Task;

/// What the callback has to show is looked for this often.
const FRAME_PAUSE: Duration = Duration::from_millis(25);
/// Devices that have come or gone are looked for this often.
const DEVICE_PAUSE: Duration = Duration::from_secs(1);
/// What a shell reports of a program that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// What other threads ask of the window. The callback may not call it, because that takes a lock.
#[derive(Default)]
struct Requests {
    window: OnceLock<Context>,
    repaint: AtomicBool,
    quit: AtomicBool,
}

impl Requests {
    fn pass_on(&self) {
        let Some(window) = self.window.get() else { return };
        if self.quit.load(SeqCst) {
            window.send_viewport_cmd(ViewportCommand::Close);
        }
        if self.repaint.swap(false, SeqCst) {
            window.request_repaint();
        }
    }
}

/// Runs the player until its window is closed, with the command line `inlay-player [OPTIONS] [FILE]`.
pub fn run_player() -> ExitCode {
    #[cfg(windows)]
    let has_terminal = attach_to_terminal();
    let Err(reason) = play(Options::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {reason}");
    #[cfg(windows)]
    if !has_terminal {
        rfd::MessageDialog::new().set_title("Inlay").set_description(reason).show();
    }
    ExitCode::FAILURE
}

/// The player has no console of its own. If it was started from one, its help and its errors go there.
#[cfg(windows)]
#[allow(unsafe_code, reason = "only the system can lend a console")]
fn attach_to_terminal() -> bool {
    const PARENT: u32 = u32::MAX;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn AttachConsole(process: u32) -> i32;
    }
    AttachConsole(PARENT) != 0
}

fn play(options: Options) -> Result<(), String> {
    let (options, requests) = (Arc::new(options), Arc::<Requests>::default());
    let (shown, preferences) = (set_up(&options, &requests), Preferences::of_player());
    let files = &shown.params.files;
    files.set_recent(preferences.recall("recent").lines().map(PathBuf::from));
    let midi = Midi::start(&options, &shown.link)?;
    let system = System::new(Arc::clone(&options), shown.clone(), midi.notes())?;
    let remembered = Some(preferences.recall(Output::PREFERENCE)).filter(|id| !id.is_empty());
    shown.link.output.lock().chosen = system.asked_for()?.or(remembered);
    options.file.iter().for_each(|file| files.open(file, Purpose::Play));

    let keeper = Keeper::new(system, Arc::clone(&shown.link), Arc::clone(&files.deck));
    let _attendants = [attend_devices(keeper, midi, &requests), attend_window(&shown.link, &requests)];
    quit_on_interrupt(&requests);
    #[cfg(target_os = "macos")]
    let _opener = {
        let (params, requests) = (Arc::clone(&shown.params), Arc::clone(&requests));
        finder::on_open(move |file| {
            params.files.open(&file, Purpose::Play);
            requests.repaint.store(true, SeqCst);
        })
    };
    let host = GuiContext::new(Arc::new(direct::Direct));
    let opened = |window: &Context| drop(requests.window.set(window.clone()));
    player::run(Shown { preferences: Some(preferences), ..shown }, host, options.zoom(), opened)
        .map_err(|error| format!("the window does not open: {error}. The player needs a display and OpenGL 2"))
}

fn set_up(options: &Options, requests: &Arc<Requests>) -> Shown {
    let (params, requests) = (Arc::<InlayParams>::default(), Arc::clone(requests));
    params.files.deck.set_mode(Mode::Free);
    let link = Arc::new(Link::new(Arc::clone(&params.files.deck)));
    link.tempo.store(options.tempo, SeqCst);
    let monitor = Arc::new(Monitor::new(move || requests.repaint.store(true, SeqCst)));
    Shown { params, monitor, link, preferences: None }
}

fn attend_devices(mut keeper: Keeper<System>, mut midi: Midi, requests: &Arc<Requests>) -> Task<()> {
    let requests = Arc::clone(requests);
    Task::spawn("devices", move |progress| {
        let mut next_look = Instant::now();
        while !progress.is_cancelled() {
            if keeper.is_awaited() || Instant::now() >= next_look {
                requests.repaint.fetch_or(keeper.tend(), SeqCst);
                midi.connect_controllers();
                next_look = Instant::now() + DEVICE_PAUSE;
            }
            std::thread::park_timeout(FRAME_PAUSE);
        }
    })
}

/// A thread apart from that of the devices, where a look may take long.
fn attend_window(link: &Arc<Link>, requests: &Arc<Requests>) -> Task<()> {
    let (link, requests) = (Arc::clone(link), Arc::clone(requests));
    Task::spawn("repaint", move |progress| {
        while !progress.is_cancelled() {
            requests.repaint.fetch_or(!link.controller.is_empty(), SeqCst);
            requests.pass_on();
            std::thread::park_timeout(FRAME_PAUSE);
        }
    })
}

/// The first Ctrl-C closes the window, so that the song's settings are kept. The second does not wait.
fn quit_on_interrupt(requests: &Arc<Requests>) {
    let requests = Arc::clone(requests);
    // Without a handler the system ends the program, which will do.
    let _ = ctrlc::set_handler(move || {
        if requests.quit.swap(true, SeqCst) {
            std::process::exit(INTERRUPTED);
        }
    });
}
