//! A small CLAP host that loads the built libraries, and a marked song to play in it.
//!
//! The libraries are debug builds, in which any allocation in the callback aborts the test.
#![allow(dead_code, unsafe_code)]

#[path = "../../../dsp-core/tests/common/audio.rs"]
mod audio;

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, OS};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub use audio::*;
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::{EventFlags, EventHeader};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use inlay_core::Frame;
use inlay_offline::{Bits, EncodeJob, Existing, Export, Mix, Progress, Writer, read_whole};

pub const RATE: u32 = 44_100;

pub struct Song {
    pub path: PathBuf,
    pub mix: Audio,
    /// As they went in, and as `inlay decode` gives them.
    pub stems: Vec<Audio>,
    pub decoded: Vec<Audio>,
}

pub fn read(path: &Path) -> Audio {
    read_whole(path).unwrap()
}

/// Three seconds of the demo song: drums, bass, keys and lead.
pub static SONG: LazyLock<Song> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(env!("CARGO_CRATE_NAME"));
    let paths = inlay_offline::write_demo_stems(&folder, Existing::Replace).unwrap();
    let stems: Vec<Audio> = paths.iter().map(|path| read(path)[20_000..][..3 * RATE as usize].to_vec()).collect();
    for (path, stem) in paths.iter().zip(&stems) {
        let mut writer = Writer::create(path, RATE, 2, Bits::Int16).unwrap();
        writer.write(stem).unwrap();
        writer.finish().unwrap();
    }
    let mut job = EncodeJob::new(paths, folder.join("mix.flac"));
    let mut export = Export::default();
    (job.existing, export.existing) = (Existing::Replace, Existing::Replace);
    inlay_offline::encode(&job, &Progress::default()).unwrap();
    let (_, exported) =
        inlay_offline::decode(&Mix::at(&job.output), &folder.join("decoded"), export, &Progress::default()).unwrap();
    Song {
        mix: read(&job.output),
        stems,
        decoded: exported.files.iter().map(|path| read(path)).collect(),
        path: job.output,
    }
});

pub fn silence(frames: usize) -> Audio {
    vec![[0.0; 2]; frames]
}

/// The library that Cargo has built, or the one in a bundle of this `format` if `INLAY_BUNDLES` names their folder.
pub fn binary(library: &str, format: &str) -> PathBuf {
    let Some(folder) = std::env::var_os("INLAY_BUNDLES") else {
        return std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}inlay_{library}{DLL_SUFFIX}"));
    };
    let name = if library == "multi" { "Inlay Multi" } else { "Inlay" };
    let inside = match (OS, format) {
        ("macos", _) => format!("/Contents/MacOS/{name}"),
        (_, "clap") => String::new(),
        ("windows", _) => format!("/Contents/{ARCH}-win/{name}.vst3"),
        _ => format!("/Contents/{ARCH}-linux/{name}.so"),
    };
    std::path::absolute(Path::new(&folder).join(format!("{name}.{format}{inside}"))).unwrap()
}

pub struct Host {
    instance: PluginInstance<()>,
    processor: Option<StartedPluginAudioProcessor<()>>,
    /// For the next block.
    events: EventBuffer,
    rate: u32,
    pub block: usize,
    /// The channels that the host gives the input, and each output port.
    pub input_channels: usize,
    pub ports: Vec<usize>,
    /// The transport's frame, while it plays.
    pub position: Option<i64>,
    /// What the plugin has sent, each with the frame of `run` that it was sent at.
    pub sent: Vec<(usize, [u8; 3])>,
}

impl Host {
    /// `library` is `main` or `multi`.
    pub fn load(library: &str) -> Self {
        let path = binary(library, "clap");
        // SAFETY: the library is this workspace's own plugin.
        let entry = unsafe { PluginEntry::load(path) }.unwrap();
        let id = entry.get_plugin_factory().unwrap().plugin_descriptors().next().unwrap().id().unwrap().to_owned();
        let instance =
            PluginInstance::new(|_| (), |_| (), &entry, &id, &HostInfo::new("Test", "Inlay", "", "1").unwrap())
                .unwrap();
        let ports = vec![2; if library == "multi" { 9 } else { 1 }];
        let mut host = Self {
            instance,
            processor: None,
            events: EventBuffer::new(),
            rate: RATE,
            block: 512,
            input_channels: 2,
            ports,
            position: None,
            sent: Vec::new(),
        };
        host.activate(RATE, RenderMode::Realtime);
        host
    }

    pub fn activate(&mut self, rate: u32, mode: RenderMode) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
        self.set_mode(mode);
        let configuration =
            PluginAudioConfiguration { sample_rate: rate.into(), min_frames_count: 1, max_frames_count: 4096 };
        self.processor = Some(self.instance.activate(|_, _| (), configuration).unwrap().start_processing().unwrap());
        self.rate = rate;
    }

    pub fn set_mode(&mut self, mode: RenderMode) {
        let handle = self.instance.plugin_handle();
        handle.get_extension::<PluginRender>().unwrap().set(&handle, mode).unwrap();
    }

    pub fn latency(&mut self) -> usize {
        let handle = self.instance.plugin_handle();
        handle.get_extension::<PluginLatency>().unwrap().get(&handle) as usize
    }

    pub fn tail(&mut self) -> TailLength {
        let handle = self.processor.as_mut().unwrap().plugin_handle();
        handle.get_extension::<PluginTail>().unwrap().get(&handle)
    }

    /// Sets a parameter, by its name and its value's text, with the next block.
    pub fn set(&mut self, name: &str, text: &str) {
        let handle = self.instance.plugin_handle();
        let mut buffer = ParamInfoBuffer::new();
        let params = handle.get_extension::<PluginParams>().unwrap();
        let id = (0..params.count(&handle)).find_map(|index| {
            params.get_info(&handle, index, &mut buffer).filter(|info| info.name == name.as_bytes()).map(|info| info.id)
        });
        let value = params.text_to_value(&handle, id.expect(name), &std::ffi::CString::new(text).unwrap()).unwrap();
        self.events.push(&ParamValueEvent::new(0, id.unwrap(), Pckn::match_all(), value));
    }

    /// Has the transport jump at a frame of the next block.
    pub fn jump(&mut self, frame: u32, position: i64) {
        self.events.push(&self.transport(frame, Some(position)));
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (handle, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        handle.get_extension::<PluginState>().unwrap().save(&handle, &mut bytes).unwrap();
        bytes
    }

    pub fn restore(&mut self, mut bytes: &[u8]) {
        let handle = self.instance.plugin_handle();
        handle.get_extension::<PluginState>().unwrap().load(&handle, &mut bytes).unwrap();
    }

    /// The state is its length, then JSON.
    pub fn state(&mut self) -> serde_json::Value {
        serde_json::from_slice(&self.save()[8..]).unwrap()
    }

    pub fn restore_json(&mut self, json: &str) {
        self.restore(&[&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat());
    }

    /// Loads a project that was saved with this deck.
    pub fn restore_deck(&mut self, deck: serde_json::Value) {
        let mut state = self.state();
        state["fields"]["deck"] = deck.to_string().into();
        self.restore_json(&state.to_string());
    }

    /// Each port's output for `input`, with the latency left in.
    pub fn run(&mut self, input: &[Frame]) -> Vec<Audio> {
        let mut outputs = vec![Audio::new(); self.ports.len()];
        let mut input_ports = AudioPorts::with_capacity(2, 1);
        let mut output_ports = AudioPorts::with_capacity(18, 9);
        // Room for the plugin's events, because growing would count as an allocation in its callback.
        let mut sent = EventBuffer::with_capacity(4096);
        for (index, block) in input.chunks(self.block).enumerate() {
            let mut channels = [0, 1].map(|channel| block.iter().map(|frame| frame[channel]).collect::<Vec<f32>>());
            let mut buffers: Vec<Vec<Vec<f32>>> =
                self.ports.iter().map(|&count| vec![vec![f32::NAN; block.len()]; count]).collect();
            let port = AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_input_only(
                    channels.iter_mut().take(self.input_channels).map(InputChannel::variable),
                ),
            };
            let audio_in = input_ports.with_input_buffers([port]);
            let ports = buffers.iter_mut().map(|port| AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_output_only(port.iter_mut().map(Vec::as_mut_slice)),
            });
            let mut audio_out = output_ports.with_output_buffers(ports);
            let events = std::mem::take(&mut self.events);
            let transport = self.transport(0, self.position);
            let events_in = InputEvents::from_buffer(&events);
            let mut events_out = OutputEvents::from_buffer(&mut sent);
            self.processor
                .as_mut()
                .unwrap()
                .process(&audio_in, &mut audio_out, &events_in, &mut events_out, None, Some(&transport))
                .unwrap();
            for (output, port) in outputs.iter_mut().zip(&buffers).filter(|(_, port)| port.len() == 2) {
                output.extend(port[0].iter().zip(&port[1]).map(|(&left, &right)| [left, right]));
            }
            self.sent.extend(
                sent.iter()
                    .filter_map(|event| Some((index * self.block + event.header().time() as usize, midi(event)?))),
            );
            sent.clear();
            self.position.iter_mut().for_each(|position| *position += block.len() as i64);
        }
        outputs
    }

    /// Each port's output for `input`, lined up with it.
    pub fn play(&mut self, input: &[Frame]) -> Vec<Audio> {
        let latency = self.latency();
        self.run(&[input, &silence(latency)].concat())
            .into_iter()
            .map(|output| output.into_iter().skip(latency).collect())
            .collect()
    }

    fn transport(&self, frame: u32, position: Option<i64>) -> TransportEvent {
        let (beats, seconds) = (BeatTime::from_int(0), SecondsTime::from_int(0));
        TransportEvent {
            header: EventHeader::new_core(frame, EventFlags::empty()),
            flags: TransportFlags::HAS_SECONDS_TIMELINE
                | if position.is_some() { TransportFlags::IS_PLAYING } else { TransportFlags::empty() },
            song_pos_beats: beats,
            song_pos_seconds: SecondsTime::from_float(position.unwrap_or(0) as f64 / f64::from(self.rate)),
            tempo: 120.0,
            tempo_inc: 0.0,
            loop_start_beats: beats,
            loop_end_beats: beats,
            loop_start_seconds: seconds,
            loop_end_seconds: seconds,
            bar_start: beats,
            bar_number: 0,
            time_signature_numerator: 4,
            time_signature_denominator: 4,
        }
    }
}

/// A note's start or end as the bytes of a MIDI message.
fn midi(event: &UnknownEvent) -> Option<[u8; 3]> {
    use clack_host::events::spaces::CoreEventSpace::{NoteOff, NoteOn};
    let (status, note, velocity) = match event.as_core_event()? {
        NoteOn(note) => (0x90, note.pckn(), note.velocity()),
        NoteOff(note) => (0x80, note.pckn(), note.velocity()),
        _ => return None,
    };
    Some([status + note.raw_channel() as u8, note.raw_key() as u8, (velocity * 127.0) as u8])
}

impl Drop for Host {
    fn drop(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }
}
