//! A project's saved state, loaded into the CLAP plugin, which then plays a block.
#![no_main]

use std::cell::RefCell;

use clack_extensions::state::PluginState;
use clack_host::prelude::*;
use inlay_fuzz::{assert_bearable, music};
use inlay_plugin::{ClapEntry, clap_entry};

const FRAMES: usize = 128;
static ENTRY: ClapEntry = clap_entry::<false>();

type Started = (PluginInstance<()>, StartedPluginAudioProcessor<()>);

fn start() -> Started {
    // SAFETY: the entry is our own, and static.
    let entry = unsafe { PluginEntry::load_from_raw(&ENTRY, c"inlay") }.unwrap();
    let host = HostInfo::new("Fuzz", "Inlay", "", "1").unwrap();
    let mut instance = PluginInstance::new(|_| (), |_| (), &entry, c"audio.inlay.inlay", &host).unwrap();
    let configuration = PluginAudioConfiguration { sample_rate: 22_050.0, min_frames_count: 1, max_frames_count: 128 };
    let processor = instance.activate(|_, _| (), configuration).unwrap().start_processing().unwrap();
    (instance, processor)
}

// The plugin outlives the thread's other locals, which it would need in order to shut down.
thread_local!(static PLUGIN: &'static RefCell<Started> = Box::leak(Box::new(RefCell::new(start()))));

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let (instance, processor) = &mut *PLUGIN.with(|plugin| *plugin).borrow_mut();
    let handle = instance.plugin_handle();
    let state = [&(json.len() as u64).to_le_bytes(), json].concat();
    let extension = handle.get_extension::<PluginState>().unwrap();
    if extension.load(&handle, &mut &state[..]).is_err() {
        return;
    }
    extension.save(&handle, &mut Vec::new()).unwrap();
    let mut input = [0, 1].map(|channel| music(FRAMES).iter().map(|frame| frame[channel]).collect::<Vec<f32>>());
    let mut output = [[0.0; FRAMES]; 2];
    let mut ports = [0, 1].map(|_| AudioPorts::with_capacity(2, 1));
    let [inputs, outputs] = &mut ports;
    let channels = AudioPortBufferType::f32_input_only(input.iter_mut().map(InputChannel::variable));
    let inputs = inputs.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
    let channels = AudioPortBufferType::f32_output_only(output.iter_mut().map(|channel| &mut channel[..]));
    let mut outputs = outputs.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
    processor.process(&inputs, &mut outputs, &InputEvents::empty(), &mut OutputEvents::void(), None, None).unwrap();
    assert_bearable(&(0..FRAMES).map(|n| [output[0][n], output[1][n]]).collect::<Vec<_>>(), FRAMES, 16.0);
});
