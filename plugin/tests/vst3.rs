//! Inlay Multi as a VST3: a solo, and its buses in every state that a host may leave them in.
#![allow(unsafe_code, reason = "plugin interfaces are C interfaces")]

mod host;

use std::ptr::null_mut;

use host::{SONG, sdr};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{ComPtr, Interface};

const FRAMES: usize = 512;
const INPUT: BusDirection = BusDirections_::kInput as BusDirection;
const OUTPUT: BusDirection = BusDirections_::kOutput as BusDirection;
/// What the input holds, by channel, and what the outputs hold before each block.
const TRACK: [f32; 2] = [0.25, -0.125];
const STALE: f32 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bus {
    Stereo,
    Mono,
    Inactive,
    NullChannels,
    NullList,
    Missing,
}

impl Bus {
    const ALL: [Self; 6] =
        [Self::Stereo, Self::Mono, Self::Inactive, Self::NullChannels, Self::NullList, Self::Missing];

    fn speakers(self) -> SpeakerArrangement {
        if self == Self::Mono { SpeakerArr::kMono } else { SpeakerArr::kStereo }
    }

    fn buffers(self, channels: &mut [*mut f32; 2]) -> AudioBusBuffers {
        if self == Self::NullChannels {
            channels.fill(null_mut());
        }
        let list = if self == Self::NullList { null_mut() } else { channels.as_mut_ptr() };
        AudioBusBuffers {
            numChannels: self.speakers().count_ones() as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: list },
        }
    }
}

fn load() -> ComPtr<IComponent> {
    // SAFETY: the library is this workspace's own, and stays loaded. Both identifiers are 16 bytes.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(host::binary("multi", "vst3")).unwrap()));
        let entry = library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap();
        let (factory, mut instance) = (ComPtr::from_raw(entry()).unwrap(), null_mut());
        let mut class = *b"InlayStemsMulti1";
        if cfg!(windows) {
            // There an identifier is a COM GUID, whose first three fields are little-endian.
            [0..4, 4..6, 6..8].into_iter().for_each(|field| class[field].reverse());
        }
        factory.createInstance(class.as_ptr().cast(), IComponent::IID.as_ptr().cast(), &mut instance);
        ComPtr::<IComponent>::from_raw(instance.cast()).unwrap()
    }
}

fn activate(component: &ComPtr<IComponent>) {
    let mut setup =
        ProcessSetup { processMode: 0, symbolicSampleSize: 0, maxSamplesPerBlock: FRAMES as i32, sampleRate: 44_100.0 };
    // SAFETY: the set-up outlives the call.
    unsafe {
        component.cast::<IAudioProcessor>().unwrap().setupProcessing(&mut setup);
        component.setActive(1);
    }
}

/// One block through the input, the main output and the first source's, which are in these `states`.
fn process(processor: &ComPtr<IAudioProcessor>, states: [Bus; 3], audio: &mut [[[f32; FRAMES]; 2]; 3]) {
    let mut channels = audio.each_mut().map(|bus| bus.each_mut().map(|channel| channel.as_mut_ptr()));
    let mut buses: Vec<_> = states.iter().zip(&mut channels).map(|(state, own)| state.buffers(own)).collect();
    // SAFETY: every pointer is to a local that outlives the call.
    unsafe {
        let mut block: ProcessData = std::mem::zeroed();
        (block.numSamples, block.inputs) = (FRAMES as i32, buses.as_mut_ptr());
        block.outputs = block.inputs.add(1);
        block.numInputs = (states[0] != Bus::Missing).into();
        block.numOutputs = states[1..].iter().take_while(|&&state| state != Bus::Missing).count() as i32;
        assert_eq!(processor.process(&mut block), kResultOk);
    }
}

/// The last frame in the main output's buffer, and in the first source's, once the latency has passed.
fn last_frames(component: &ComPtr<IComponent>, input: Bus, main: Bus, extra: Bus) -> [[f32; 2]; 2] {
    let processor = component.cast::<IAudioProcessor>().unwrap();
    let states = [input, main, extra];
    let mut audio = [[[0.0; FRAMES]; 2]; 3];
    // SAFETY: every pointer is to a local that outlives its call.
    unsafe {
        let (mut inputs, mut outputs) = ([input.speakers()], [main.speakers(), extra.speakers()]);
        assert_eq!(processor.setBusArrangements(inputs.as_mut_ptr(), 1, outputs.as_mut_ptr(), 2), kResultOk);
        for (state, (direction, index)) in states.into_iter().zip([(INPUT, 0), (OUTPUT, 0), (OUTPUT, 1)]) {
            let mut speakers = 0;
            processor.getBusArrangement(direction, index, &mut speakers);
            assert_eq!(speakers, state.speakers());
            component.activateBus(0, direction, index, (state != Bus::Inactive).into());
        }
        activate(component);
        assert!(processor.getLatencySamples() > 0 && processor.getTailSamples() >= processor.getLatencySamples());
        for _ in 0..=processor.getLatencySamples() as usize / FRAMES {
            audio = [TRACK, [STALE; 2], [STALE; 2]].map(|frame| frame.map(|sample| [sample; FRAMES]));
            process(&processor, states, &mut audio);
        }
        component.setActive(0);
    }
    [audio[1], audio[2]].map(|bus| bus.map(|channel| channel[FRAMES - 1]))
}

/// What a bus in this state holds after it has been given a frame.
fn holds(state: Bus, [left, right]: [f32; 2]) -> [f32; 2] {
    match state {
        Bus::Stereo => [left, right],
        Bus::Mono => [left.midpoint(right), STALE],
        _ => [STALE; 2],
    }
}

#[test]
fn every_combination_of_buses_plays_what_it_can_and_touches_nothing_else() {
    let component = load();
    for (input, main) in Bus::ALL.into_iter().flat_map(|input| Bus::ALL.map(|main| (input, main))) {
        let track = match input {
            Bus::Stereo => TRACK,
            Bus::Mono => [TRACK[0]; 2],
            _ => [0.0; 2],
        };
        for extra in Bus::ALL.into_iter().filter(|&extra| main != Bus::Missing || extra == Bus::Missing) {
            let expected = [holds(main, track), holds(extra, [0.0; 2])];
            assert_eq!(last_frames(&component, input, main, extra), expected, "{input:?}, {main:?}, {extra:?}");
        }
    }
}

#[test]
fn a_soloed_source_is_the_true_stem() {
    let component = load();
    let (processor, controller) =
        (component.cast::<IAudioProcessor>().unwrap(), component.cast::<IEditController>().unwrap());
    // SAFETY: the record is plain data, and outlives each call.
    let latency = unsafe {
        let mut info: ParameterInfo = std::mem::zeroed();
        for index in 0..controller.getParameterCount() {
            controller.getParameterInfo(index, &mut info);
            if String::from_utf16_lossy(&info.title).starts_with("Source 4 Solo\0") {
                controller.setParamNormalized(info.id, 1.0);
            }
        }
        activate(&component);
        processor.getLatencySamples() as usize
    };
    let mut heard = Vec::new();
    for block in [&SONG.mix[..], &host::silence(latency + FRAMES)].concat().chunks_exact(FRAMES) {
        let mut audio = [[0, 1].map(|channel| std::array::from_fn(|frame| block[frame][channel])); 3];
        process(&processor, [Bus::Stereo; 3], &mut audio);
        heard.extend(audio[1][0].iter().zip(audio[1][1]).map(|(&left, right)| [left, right]));
    }
    assert!(sdr(&SONG.stems[3], &heard[latency..][..SONG.mix.len()]) > 40.0);
}
