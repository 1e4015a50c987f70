//! The system's MIDI devices: controllers in, and the sources' notes out.

use std::sync::Arc;
use std::time::Duration;

use crossbeam::queue::ArrayQueue;
use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput};

use super::options::{Options, unknown};
use crate::link::Link;
use crate::task::Task;

const CLIENT: &str = "Inlay";
/// ALSA's own loop-back, through which our notes could come back as a controller's.
const LOOP_BACK: &str = "Midi Through";
/// A note waits at most this long to be sent.
const SENDING_PAUSE: Duration = Duration::from_millis(1);
/// There is always room to end every source's notes.
const LEAST_NOTES: usize = 64;
const MOST_NOTES: usize = 1 << 20;

/// Messages on their way from the callback to a MIDI device.
pub(super) type Notes = Arc<ArrayQueue<[u8; 3]>>;

pub(super) struct Midi {
    link: Arc<Link>,
    /// `None` on a system without MIDI.
    finder: Option<MidiInput>,
    only: Option<String>,
    /// By their ports' IDs.
    controllers: Vec<(String, MidiInputConnection<()>)>,
    sender: Option<(Notes, Task<()>)>,
}

/// The port with this name, which a `flag` has given.
fn port_named<T: MidiIO>(system: Option<&T>, flag: &str, name: &str) -> Result<T::Port, String> {
    let named = |system: &T| -> Vec<_> {
        system.ports().into_iter().filter_map(|port| Some((system.port_name(&port).ok()?, port))).collect()
    };
    let ports = system.map(named).unwrap_or_default();
    let found = ports.iter().find(|(other, _)| other == name).map(|(_, port)| port.clone());
    found.ok_or_else(|| unknown(flag, name, ports.into_iter().map(|(name, _)| name)))
}

fn start_sending(name: &str, capacity: usize) -> Result<(Notes, Task<()>), String> {
    let system = MidiOutput::new(CLIENT).ok();
    let port = port_named(system.as_ref(), "--midi-output", name)?;
    let connection = system.and_then(|system| system.connect(&port, "notes").ok());
    let mut connection = connection.ok_or(format!("--midi-output: {name:?} does not open"))?;
    let notes = Arc::new(ArrayQueue::<[u8; 3]>::new(capacity.clamp(LEAST_NOTES, MOST_NOTES)));
    let waiting = Arc::clone(&notes);
    let sender = Task::spawn("notes", move |progress| {
        while !progress.is_cancelled() || !waiting.is_empty() {
            match waiting.pop() {
                Some(message) => drop(connection.send(&message)),
                None => std::thread::park_timeout(SENDING_PAUSE),
            }
        }
    });
    Ok((notes, sender))
}

impl Midi {
    pub(super) fn start(options: &Options, link: &Arc<Link>) -> Result<Self, String> {
        let (finder, only) = (MidiInput::new(CLIENT).ok(), options.midi_input.clone());
        only.as_ref().map(|name| port_named(finder.as_ref(), "--midi-input", name)).transpose()?;
        let capacity = options.midi_capacity as usize;
        let sender = options.midi_output.as_ref().map(|name| start_sending(name, capacity)).transpose()?;
        Ok(Self { link: Arc::clone(link), finder, only, controllers: Vec::new(), sender })
    }

    /// Where to put notes, if a device wants them.
    pub(super) fn notes(&self) -> Option<Notes> {
        self.sender.as_ref().map(|(notes, _)| Arc::clone(notes))
    }

    /// Listens to the controllers that have been plugged in, and lets go of those that have gone.
    pub(super) fn connect_controllers(&mut self) {
        let Some(finder) = &self.finder else { return };
        let is_wanted = |name: String| match &self.only {
            Some(only) => name == *only,
            None => !name.contains(LOOP_BACK) && !name.starts_with(CLIENT),
        };
        let mut ports = finder.ports();
        ports.retain(|port| finder.port_name(port).is_ok_and(is_wanted));
        self.controllers.retain(|(id, _)| ports.iter().any(|port| port.id() == *id));
        ports.retain(|port| self.controllers.iter().all(|(id, _)| port.id() != *id));
        for port in ports {
            let link = Arc::clone(&self.link);
            let hear = move |_: u64, message: &[u8], (): &mut ()| link.hear_controller(message);
            let connection =
                MidiInput::new(CLIENT).ok().and_then(|input| input.connect(&port, "controls", hear, ()).ok());
            self.controllers.extend(connection.map(|connection| (port.id(), connection)));
        }
    }
}
