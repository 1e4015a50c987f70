//! The VST3 factory and adapter.
#![allow(non_snake_case, reason = "the interface's names")]

use std::ffi::c_void;
use std::marker::PhantomData;

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::{IInfoListener, IInfoListenerTrait};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};
use parking_lot::Mutex;

use super::spare::{MOST_PORTS, Spare};

/// A new factory for `P` alone, which the host owns.
pub fn factory<P: Vst3Plugin>() -> *mut c_void {
    let factory =
        ComWrapper::new(Factory::<P>(PluginInfo::for_plugin::<P>(), PhantomData)).to_com_ptr::<IPluginFactory>();
    factory.map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

struct Factory<P>(PluginInfo, PhantomData<P>);

impl<P: Vst3Plugin> Class for Factory<P> {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about class number `index`.
///
/// # Safety
/// `answer` is null or may be written.
unsafe fn reply<T>(index: int32, answer: *mut T, value: T) -> tresult {
    if index != 0 || answer.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: as the caller vouches.
    unsafe { answer.write(value) };
    kResultOk
}

impl<P: Vst3Plugin> IPluginFactoryTrait for Factory<P> {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, instance: *mut *mut c_void) -> tresult {
        // SAFETY: both identifiers are 16 bytes, and the host vouches for the pointers.
        unsafe {
            if class.cast::<[u8; 16]>().as_ref() != Some(self.0.cid) || interface.is_null() || instance.is_null() {
                return kInvalidArgument;
            }
            let adapter = ComWrapper::new(Adapter { wrapper: Wrapper::<P>::new(), spare: Mutex::default() });
            let Some(unknown) = adapter.as_com_ref::<FUnknown>().map(|unknown| unknown.as_ptr()) else {
                return kInternalError;
            };
            ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), instance)
        }
    }
}

impl<P: Vst3Plugin> IPluginFactory2Trait for Factory<P> {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info_2()) }
    }
}

impl<P: Vst3Plugin> IPluginFactory3Trait for Factory<P> {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe { reply(index, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

struct Adapter<P: Vst3Plugin> {
    wrapper: Wrapper<P>,
    spare: Mutex<Spare>,
}

impl<P: Vst3Plugin> Adapter<P> {
    const PORTS: usize = 1 + P::AUDIO_IO_LAYOUTS[0].aux_output_ports.len();
}

impl<P: Vst3Plugin> Class for Adapter<P> {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IMidiMapping,
        INoteExpressionController,
        IProcessContextRequirements,
        IUnitInfo,
        IInfoListener,
    );
}

/// Passes calls on to the wrapper as they are.
macro_rules! delegate {
    ($interface:ident: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $name(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host's promises to us hold for the wrapper too.
            unsafe { $interface::$name(&self.wrapper, $($argument),*) }
        }
    )*};
}

impl<P: Vst3Plugin> IPluginBaseTrait for Adapter<P> {
    delegate! { IPluginBaseTrait:
        initialize(context: *mut FUnknown) -> tresult;
        terminate() -> tresult;
    }
}

impl<P: Vst3Plugin> IComponentTrait for Adapter<P> {
    delegate! { IComponentTrait:
        getControllerClassId(class_id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(type_: MediaType, dir: BusDirection) -> int32;
        getBusInfo(type_: MediaType, dir: BusDirection, index: int32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(in_info: *mut RoutingInfo, out_info: *mut RoutingInfo) -> tresult;
        activateBus(type_: MediaType, dir: BusDirection, index: int32, state: TBool) -> tresult;
        setActive(state: TBool) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl<P: Vst3Plugin> IEditControllerTrait for Adapter<P> {
    delegate! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> int32;
        getParameterInfo(param_index: int32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value_normalized: ParamValue, string: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, string: *mut TChar, value_normalized: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value_normalized: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, plain_value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue) -> tresult;
        setComponentHandler(handler: *mut IComponentHandler) -> tresult;
        createView(name: FIDString) -> *mut IPlugView;
    }
}

impl<P: Vst3Plugin> IAudioProcessorTrait for Adapter<P> {
    delegate! { IAudioProcessorTrait:
        getBusArrangement(dir: BusDirection, index: i32, arr: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(symbolic_sample_size: int32) -> tresult;
        getLatencySamples() -> uint32;
        setProcessing(state: TBool) -> tresult;
        getTailSamples() -> uint32;
    }

    /// A host switches an output off by giving it no speakers, or by leaving it out. The wrapper is told that all are
    /// on.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        let mut all = [SpeakerArr::kStereo; MOST_PORTS];
        if outputs.is_null() || !(1..=Self::PORTS as int32).contains(&output_count) {
            return kResultFalse;
        }
        // SAFETY: the host vouches for this many arrangements.
        let given = unsafe { std::slice::from_raw_parts(outputs, output_count as usize) };
        for (port, &speakers) in
            given.iter().enumerate().filter(|&(port, &speakers)| port == 0 || speakers != SpeakerArr::kEmpty)
        {
            all[port] = speakers;
        }
        // SAFETY: `all` has that many entries, and the inputs are the host's.
        unsafe { self.wrapper.setBusArrangements(inputs, input_count, all.as_mut_ptr(), Self::PORTS as int32) }
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host vouches for the pointer.
        unsafe {
            self.spare.lock().reserve(setup.as_ref().map_or(0, |setup| setup.maxSamplesPerBlock.max(0) as usize));
            // The wrapper takes over the offline flag one call late.
            self.wrapper.setupProcessing(setup);
            self.wrapper.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the host vouches for the block and its pointers, and `Spare` for the ones that it lends.
        unsafe {
            let Some(mut copy) = block
                .as_ref()
                .copied()
                .filter(|block| Self::PORTS > 1 && block.numOutputs > 0 && !block.outputs.is_null())
            else {
                return self.wrapper.process(block);
            };
            // Only a host that sets the plugin up while it is processing could hold this, and it is not waited for.
            let Some(mut spare) = self.spare.try_lock().filter(|spare| spare.holds(copy.numSamples.max(0) as usize))
            else {
                return kResultFalse;
            };
            let mut outputs = [std::mem::zeroed::<AudioBusBuffers>(); MOST_PORTS];
            let given = std::slice::from_raw_parts(copy.outputs, copy.numOutputs as usize);
            outputs.iter_mut().zip(given).for_each(|(output, given)| *output = *given);
            for (port, output) in outputs.iter_mut().enumerate().skip(1) {
                output.__field0.channelBuffers32 =
                    spare.lend(port, output.__field0.channelBuffers32, output.numChannels.max(0) as usize);
                output.numChannels = 2;
            }
            copy.outputs = outputs.as_mut_ptr();
            copy.numOutputs = MOST_PORTS as int32;
            self.wrapper.process(&mut copy)
        }
    }
}

impl<P: Vst3Plugin> IMidiMappingTrait for Adapter<P> {
    delegate! { IMidiMappingTrait:
        getMidiControllerAssignment(bus_index: int32, channel: int16, midi_cc_number: CtrlNumber, param_id: *mut ParamID) -> tresult;
    }
}

impl<P: Vst3Plugin> INoteExpressionControllerTrait for Adapter<P> {
    delegate! { INoteExpressionControllerTrait:
        getNoteExpressionCount(bus_idx: int32, channel: int16) -> int32;
        getNoteExpressionInfo(bus_idx: int32, channel: int16, note_expression_idx: int32, info: *mut NoteExpressionTypeInfo) -> tresult;
        getNoteExpressionStringByValue(bus_idx: int32, channel: int16, id: NoteExpressionTypeID, value: NoteExpressionValue, string: *mut String128) -> tresult;
        getNoteExpressionValueByString(bus_idx: int32, channel: int16, id: NoteExpressionTypeID, string: *const TChar, value: *mut NoteExpressionValue) -> tresult;
    }
}

impl<P: Vst3Plugin> IProcessContextRequirementsTrait for Adapter<P> {
    delegate! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32;
    }
}

impl<P: Vst3Plugin> IUnitInfoTrait for Adapter<P> {
    delegate! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(unit_index: int32, info: *mut UnitInfo) -> tresult;
        getProgramListCount() -> int32;
        getProgramListInfo(list_index: int32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list_id: ProgramListID, program_index: int32, name: *mut String128) -> tresult;
        getProgramInfo(list_id: ProgramListID, program_index: int32, attribute_id: Vst::CString, attribute_value: *mut String128) -> tresult;
        hasProgramPitchNames(id: ProgramListID, index: int32) -> tresult;
        getProgramPitchName(id: ProgramListID, index: int32, pitch: int16, name: *mut String128) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(id: UnitID) -> tresult;
        getUnitByBus(type_: MediaType, dir: BusDirection, bus_index: int32, channel: int32, unit_id: *mut UnitID) -> tresult;
        setUnitProgramData(list_or_unit: int32, program_idx: int32, data: *mut IBStream) -> tresult;
    }
}

impl<P: Vst3Plugin> IInfoListenerTrait for Adapter<P> {
    delegate! { IInfoListenerTrait:
        setChannelContextInfos(list: *mut IAttributeList) -> tresult;
    }
}
