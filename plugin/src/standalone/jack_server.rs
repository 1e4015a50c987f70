//! A JACK server, at its own rate and block size, with ports for audio and MIDI each way.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use jack::contrib::ClosureProcessHandler;
use jack::{
    AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, Error, LoggerType, MidiIn, MidiOut, PortFlags,
    PortSpec, ProcessScope, RawMidi,
};

use super::options::Options;
use super::voice::Voice;
use crate::link::Link;

fn join() -> Result<Client, Error> {
    Client::new("inlay", ClientOptions::NO_START_SERVER).map(|(client, _)| client)
}

pub(super) fn is_running() -> bool {
    // Finding no server is no error here, and the library would print five.
    jack::jack_sys::library().inspect(|_| jack::set_logger(LoggerType::None)).is_ok() && join().is_ok()
}

/// Notices when the server has gone, or has changed its rate.
struct Watch {
    sample_rate: u32,
    failed: Arc<AtomicBool>,
}

impl jack::NotificationHandler for Watch {
    #[allow(unsafe_code, reason = "this must be fit for a signal handler, which a store is")]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.failed.store(true, SeqCst);
    }

    fn sample_rate(&mut self, _: &Client, sample_rate: u32) -> Control {
        self.failed.fetch_or(sample_rate != self.sample_rate, SeqCst);
        Control::Continue
    }
}

/// Gives what has to be kept, and the sample rate.
pub(super) fn open(
    options: &Options,
    link: &Arc<Link>,
    failed: &Arc<AtomicBool>,
    voice: impl Fn(u32) -> Voice,
) -> Result<(Box<dyn Send>, u32), Error> {
    let client = join()?;
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for number in 1..=options.channels() {
        inputs.push(client.register_port(&format!("input_{number}"), AudioIn::default())?);
        outputs.push(client.register_port(&format!("output_{number}"), AudioOut::default())?);
    }
    let controls = client.register_port("midi_input", MidiIn::default())?;
    let mut notes = client.register_port("midi_output", MidiOut::default())?;

    let sample_rate = client.sample_rate();
    let (mut voice, link) = (voice(sample_rate), Arc::clone(link));
    let process = move |_: &Client, scope: &ProcessScope| {
        controls.iter(scope).for_each(|event| link.hear_controller(event.bytes));
        let input = [&inputs[0], &inputs[inputs.len() - 1]].map(|port| port.as_slice(scope));
        let mut ports = outputs.iter_mut().map(|port| port.as_mut_slice(scope));
        let (mut output, mut writer) = ([ports.next(), ports.next()], notes.writer(scope));
        voice.play(
            scope.n_frames() as usize,
            |index| input.map(|channel| channel[index]),
            |index, frame| output.iter_mut().flatten().zip(frame).for_each(|(channel, value)| channel[index] = value),
            |index, message| drop(writer.write(&RawMidi { time: index as u32, bytes: &message })),
        );
        Control::Continue
    };
    let watch = Watch { sample_rate, failed: Arc::clone(failed) };
    let active = client.activate_async(watch, ClosureProcessHandler::new(process))?;
    connect(active.as_client(), options);
    Ok((Box::new(active), sample_rate))
}

/// The outputs go to the first loudspeakers. Inputs are connected only on request, since they might feed back.
fn connect(client: &Client, options: &Options) {
    let own = |port: &str| format!("{}:{port}", client.name());
    let numbered = |port: &'static str| (1..=options.channels()).map(move |number| own(&format!("{port}_{number}")));
    let audio = AudioIn::default();
    let speakers = client.ports(None, Some(audio.jack_port_type()), PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL);
    let mut cables: Vec<(String, String)> = numbered("output").zip(speakers).collect();
    let sources = options.connect_jack_inputs.iter().flat_map(|ports| ports.split(',')).cycle();
    cables.extend(sources.map(String::from).zip(numbered("input")));
    cables.extend(options.connect_jack_midi_input.clone().map(|port| (port, own("midi_input"))));
    cables.extend(options.connect_jack_midi_output.clone().map(|port| (own("midi_output"), port)));
    for (from, to) in cables {
        if client.connect_ports_by_name(&from, &to).is_err() {
            eprintln!("warning: JACK does not connect {from:?} to {to:?}");
        }
    }
}
