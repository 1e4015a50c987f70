//! This computer's sound devices as one list: a JACK server, the system's own, or the silent dummy.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::midi::Notes;
use super::options::{Backend, Options, unknown};
use super::voice::Voice;
use super::{card, jack_server};
use crate::editor::Shown;
use crate::keeper::Devices;
use crate::output::Device;
use crate::task::Task;

const JACK: &str = "jack";
const DUMMY: &str = "dummy";
const DUMMY_RATE: u32 = 48_000;
const DUMMY_FRAMES: u32 = 512;

/// Sound is played until this is dropped.
type Stream = Box<dyn Send>;

pub(super) struct System {
    options: Arc<Options>,
    shown: Shown,
    notes: Option<Notes>,
    has_jack: bool,
    is_on_jack: bool,
    /// With whether it has failed.
    stream: Option<(Stream, Arc<AtomicBool>)>,
}

impl System {
    /// Refuses options that name what is not there.
    pub(super) fn new(options: Arc<Options>, shown: Shown, notes: Option<Notes>) -> Result<Self, String> {
        if options.backend == Backend::Jack && !jack_server::is_running() {
            return Err("--backend jack: no JACK server is running".into());
        }
        options.input_device.as_deref().map(card::input_named).transpose()?;
        Ok(Self { options, shown, notes, has_jack: false, is_on_jack: false, stream: None })
    }

    /// The ID of the device that the command line names.
    pub(super) fn asked_for(&self) -> Result<Option<String>, String> {
        match (self.options.backend, &self.options.output_device) {
            (Backend::Dummy, _) => Ok(Some(DUMMY.into())),
            (Backend::Jack, _) => Ok(Some(JACK.into())),
            (_, None) => Ok(None),
            (_, Some(name)) => card::output_named(name)
                .map(Some)
                .ok_or_else(|| unknown("--output-device", name, card::list().into_iter().map(|device| device.name))),
        }
    }
}

impl Devices for System {
    fn list(&mut self, thorough: bool) -> Vec<Device> {
        let backend = self.options.backend;
        // If the server has gone, a look for it frees every client that is open, and closing one would then crash.
        if thorough && !self.is_on_jack && matches!(backend, Backend::Auto | Backend::Jack) {
            self.has_jack = jack_server::is_running();
        }
        let automatic = |id: &str, name: &str| Device { id: id.into(), name: name.into(), is_automatic: true };
        let mut devices = Vec::from_iter(self.has_jack.then(|| automatic(JACK, "JACK")));
        match backend {
            Backend::Auto | Backend::System => devices.extend(card::list()),
            Backend::Dummy => devices.push(automatic(DUMMY, "the silent dummy")),
            Backend::Jack => {}
        }
        devices
    }

    fn open(&mut self, device: &Device) -> Result<u32, String> {
        let (options, failed) = (&self.options, Arc::<AtomicBool>::default());
        let voice = |sample_rate: u32| Voice::new(&self.shown, sample_rate, options.channels(), self.notes.clone());
        let (stream, sample_rate) = match device.id.as_str() {
            DUMMY => open_dummy(options, voice),
            JACK => jack_server::open(options, &self.shown.link, &failed, voice).map_err(|error| error.to_string())?,
            id => card::open(id, options, &failed, voice).map_err(|error| error.to_string())?,
        };
        (self.stream, self.is_on_jack) = (Some((stream, failed)), device.id == JACK);
        Ok(sample_rate)
    }

    fn has_failed(&self) -> bool {
        self.stream.as_ref().is_some_and(|(_, failed)| failed.load(SeqCst))
    }

    fn close(&mut self) {
        (self.stream, self.is_on_jack) = (None, false);
    }
}

/// A thread that keeps time as a device would, and throws the sound away.
fn open_dummy(options: &Options, voice: impl Fn(u32) -> Voice) -> (Stream, u32) {
    let sample_rate = options.sample_rate.map_or(DUMMY_RATE, |rate| rate as u32);
    let frames = options.period_size.unwrap_or(DUMMY_FRAMES);
    let (mut voice, period) = (voice(sample_rate), Duration::from_secs(frames.into()) / sample_rate);
    let clock = Task::spawn("dummy", move |progress| {
        let mut due = Instant::now();
        while !progress.is_cancelled() {
            voice.play(frames as usize, |_| [0.0; 2], |_, _| {}, |_, _| {});
            due = Instant::now().max(due + period);
            std::thread::park_timeout(due - Instant::now());
        }
    });
    (Box::new(clock), sample_rate)
}
