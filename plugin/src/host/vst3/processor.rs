//! The audio side of a VST3 instance: its buses' speakers, its blocks, its latency and its tail.

use std::sync::atomic::Ordering::SeqCst;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::adapter::{Adapter, Arranged, delegate};
use crate::host::buses::{HostBus, MOST_PORTS, listed, ports};

const OFFLINE: int32 = ProcessModes_::kOffline as int32;

fn count(number: int32) -> usize {
    number.max(0) as usize
}

impl Arranged {
    /// The host's buffers for this bus, unless it is off.
    ///
    /// # Safety
    /// `given` is of the block that is being processed.
    unsafe fn buffers(&self, given: &AudioBusBuffers) -> HostBus {
        let channels = if self.is_off.load(SeqCst) { 0 } else { count(given.numChannels) };
        // SAFETY: the host vouches for the block's pointers.
        unsafe { HostBus::new(given.__field0.channelBuffers32, channels) }
    }
}

impl<const MULTI: bool> IAudioProcessorTrait for Adapter<MULTI> {
    delegate! { IAudioProcessorTrait:
        canProcessSampleSize(symbolic_sample_size: int32) -> tresult;
        setProcessing(state: TBool) -> tresult;
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        let latency = self.link.latency.load(SeqCst);
        // Some hosts ask from the audio thread, which must not wait.
        self.known_latency.try_lock().into_iter().for_each(|mut known| *known = Some(latency));
        latency
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.link.declared_tail()
    }

    /// Any bus may be mono or stereo. One that has no speakers, or is left out, is one that the host will not use.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: the host vouches for this many arrangements. They are copied, because both lists may be one.
        let [inputs, outputs] = [(inputs, input_count), (outputs, output_count)]
            .map(|(first, number)| unsafe { listed(first, count(number)) }.to_vec());
        let is_too_wide = inputs.iter().chain(&outputs).any(|speakers| speakers.count_ones() > 2);
        if is_too_wide || inputs.len() > 1 || outputs.len() > ports(MULTI) {
            return kResultFalse;
        }
        for (bus, speakers) in [&self.input].into_iter().zip(inputs).chain(self.outputs.iter().zip(outputs)) {
            bus.is_mono.store(speakers.count_ones() == 1, SeqCst);
        }
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: i32,
        answer: *mut SpeakerArrangement,
    ) -> tresult {
        let bus = self.bus(MediaTypes_::kAudio as MediaType, direction, index);
        // SAFETY: the host vouches for the pointer.
        let (Some(bus), Some(answer)) = (bus, unsafe { answer.as_mut() }) else { return kInvalidArgument };
        *answer = if bus.is_mono.load(SeqCst) { SpeakerArr::kMono } else { SpeakerArr::kStereo };
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe {
            let Some(given) = setup.as_ref() else { return kInvalidArgument };
            self.buses.lock().reserve(ports(MULTI), count(given.maxSamplesPerBlock));
            self.is_set_up_offline.store(given.processMode == OFFLINE, SeqCst);
            self.wrapper.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the host vouches for the block and its pointers, and `Buses` for the ones that it lends.
        unsafe {
            let Some(mut block) = block.as_ref().copied() else { return kInvalidArgument };
            let input = block.inputs.as_ref().filter(|_| block.numInputs > 0);
            let input = input.map(|given| self.input.buffers(given)).unwrap_or_default();
            let mut outputs = [HostBus::default(); MOST_PORTS];
            for (port, given) in
                listed(block.outputs, count(block.numOutputs)).iter_mut().enumerate().take(ports(MULTI))
            {
                outputs[port] = self.outputs[port].buffers(given);
                given.silenceFlags = 0;
            }
            // A block with no audio only brings parameters.
            if block.numSamples <= 0 || !(input.has_buffers() || outputs.iter().any(HostBus::has_buffers)) {
                (block.numSamples, block.numInputs, block.numOutputs) = (0, 0, 0);
                return self.wrapper.process(&mut block);
            }
            // Only a host that sets the plugin up while it is processing could hold this, and it is not waited for.
            let Some(mut buses) = self.buses.try_lock() else { return kResultFalse };
            let is_single = block.symbolicSampleSize == SymbolicSampleSizes_::kSample32 as int32;
            if !is_single || !buses.start(input, count(block.numSamples)) {
                return kResultFalse;
            }
            self.link.offline.store(block.processMode == OFFLINE || self.is_set_up_offline.load(SeqCst), SeqCst);
            let mut lent = buses.lend().map(|channelBuffers32| AudioBusBuffers {
                numChannels: 2,
                silenceFlags: 0,
                __field0: AudioBusBuffers__type0 { channelBuffers32 },
            });
            let mut lent_input = lent[0];
            (block.inputs, block.numInputs) = (&mut lent_input, 1);
            (block.outputs, block.numOutputs) = (lent.as_mut_ptr(), ports(MULTI) as int32);
            let result = self.wrapper.process(&mut block);
            outputs.into_iter().enumerate().for_each(|(port, output)| buses.deliver(port, 2, output));
            result
        }
    }
}
