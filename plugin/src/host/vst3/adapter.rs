//! One VST3 instance: the framework's own, with some of its functions replaced.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::{IInfoListener, IInfoListenerTrait};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};
use parking_lot::Mutex;

use crate::host::buses::{Buses, MOST_PORTS, ports};
use crate::host::plugin::{Inlay, with_link};
use crate::link::Link;

/// These hosts, which share one engine, delay a plugin's automation and position by its latency themselves.
const TIMING_OUTPUT: [&str; 2] = ["Ardour", "Mixbus"];

/// What the host has set for one bus.
#[derive(Default)]
pub(super) struct Arranged {
    pub(super) is_off: AtomicBool,
    pub(super) is_mono: AtomicBool,
}

pub(super) struct Adapter<const MULTI: bool> {
    /// It is always left with every bus on and in stereo.
    pub(super) wrapper: Wrapper<Inlay<MULTI>>,
    pub(super) link: Arc<Link>,
    pub(super) buses: Mutex<Buses>,
    pub(super) input: Arranged,
    pub(super) outputs: [Arranged; MOST_PORTS],
    pub(super) is_set_up_offline: AtomicBool,
    /// The latency that the host last got, if it has asked.
    pub(super) known_latency: Mutex<Option<u32>>,
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
}

impl<const MULTI: bool> Adapter<MULTI> {
    pub(super) fn new() -> Option<Self> {
        let (wrapper, link) = with_link(Wrapper::new)?;
        Some(Self {
            wrapper,
            link,
            buses: Mutex::default(),
            input: Arranged::default(),
            outputs: Default::default(),
            is_set_up_offline: AtomicBool::new(false),
            known_latency: Mutex::default(),
            handler: Mutex::default(),
        })
    }

    /// `None` unless there is such an audio bus.
    pub(super) fn bus(&self, kind: MediaType, direction: BusDirection, index: int32) -> Option<&Arranged> {
        let is_input = direction == BusDirections_::kInput as BusDirection;
        let buses = if is_input { std::slice::from_ref(&self.input) } else { &self.outputs[..ports(MULTI)] };
        buses.get(usize::try_from(index).ok()?).filter(|_| kind == MediaTypes_::kAudio as MediaType)
    }

    /// The latency depends on the rate. Only a host that has asked too early needs to be told to ask again.
    fn correct_latency(&self) {
        let stale = self.known_latency.lock().take_if(|known| *known != self.link.latency.load(SeqCst));
        let handler = self.handler.lock().clone();
        if let (Some(_), Some(handler)) = (stale, handler) {
            // SAFETY: we hold a reference to the handler.
            unsafe { handler.restartComponent(RestartFlags_::kLatencyChanged as int32) };
        }
    }
}

impl<const MULTI: bool> Class for Adapter<MULTI> {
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
pub(super) use delegate;

impl<const MULTI: bool> IPluginBaseTrait for Adapter<MULTI> {
    delegate! { IPluginBaseTrait:
        terminate() -> tresult;
    }

    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        let mut name: String128 = [0; 128];
        // SAFETY: the host vouches for the pointer, and `name` is as long as the interface says.
        unsafe {
            let host = ComRef::from_raw(context).and_then(|context| context.cast::<IHostApplication>());
            host.inspect(|host| _ = host.getName(&mut name));
            let name = String::from_utf16_lossy(&name);
            self.link.host_times_output.store(TIMING_OUTPUT.iter().any(|host| name.contains(host)), SeqCst);
            self.wrapper.initialize(context)
        }
    }
}

impl<const MULTI: bool> IComponentTrait for Adapter<MULTI> {
    delegate! { IComponentTrait:
        getControllerClassId(class_id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(type_: MediaType, dir: BusDirection) -> int32;
        getRoutingInfo(in_info: *mut RoutingInfo, out_info: *mut RoutingInfo) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }

    unsafe fn getBusInfo(&self, kind: MediaType, direction: BusDirection, index: int32, info: *mut BusInfo) -> tresult {
        // SAFETY: the host vouches for the pointer, and the wrapper refuses a null one.
        unsafe {
            let result = self.wrapper.getBusInfo(kind, direction, index, info);
            if result == kResultOk && self.bus(kind, direction, index).is_some_and(|bus| bus.is_mono.load(SeqCst)) {
                (*info).channelCount = 1;
            }
            result
        }
    }

    unsafe fn activateBus(&self, kind: MediaType, direction: BusDirection, index: int32, state: TBool) -> tresult {
        self.bus(kind, direction, index).inspect(|bus| bus.is_off.store(state == 0, SeqCst));
        // SAFETY: there are no pointers.
        unsafe { self.wrapper.activateBus(kind, direction, index, state) }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        // SAFETY: there are no pointers.
        let result = unsafe { self.wrapper.setActive(state) };
        self.correct_latency();
        result
    }
}

impl<const MULTI: bool> IEditControllerTrait for Adapter<MULTI> {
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
        createView(name: FIDString) -> *mut IPlugView;
    }

    unsafe fn setComponentHandler(&self, given: *mut IComponentHandler) -> tresult {
        // SAFETY: the host vouches for the pointer, and we take a reference of our own.
        let handler = unsafe { ComRef::from_raw(given) }.map(|handler| handler.to_com_ptr());
        let project = handler.as_ref().and_then(ComPtr::cast::<IComponentHandler2>);
        self.link.on_change(project.map(|project| -> Arc<dyn Fn() + Send + Sync> {
            // SAFETY: the closure holds a reference to the handler.
            Arc::new(move || _ = unsafe { project.setDirty(1) })
        }));
        *self.handler.lock() = handler;
        // SAFETY: the host's promises to us hold for the wrapper too.
        unsafe { self.wrapper.setComponentHandler(given) }
    }
}

impl<const MULTI: bool> IMidiMappingTrait for Adapter<MULTI> {
    delegate! { IMidiMappingTrait:
        getMidiControllerAssignment(bus_index: int32, channel: int16, midi_cc_number: CtrlNumber, param_id: *mut ParamID) -> tresult;
    }
}

impl<const MULTI: bool> INoteExpressionControllerTrait for Adapter<MULTI> {
    delegate! { INoteExpressionControllerTrait:
        getNoteExpressionCount(bus_idx: int32, channel: int16) -> int32;
        getNoteExpressionInfo(bus_idx: int32, channel: int16, note_expression_idx: int32, info: *mut NoteExpressionTypeInfo) -> tresult;
        getNoteExpressionStringByValue(bus_idx: int32, channel: int16, id: NoteExpressionTypeID, value: NoteExpressionValue, string: *mut String128) -> tresult;
        getNoteExpressionValueByString(bus_idx: int32, channel: int16, id: NoteExpressionTypeID, string: *const TChar, value: *mut NoteExpressionValue) -> tresult;
    }
}

impl<const MULTI: bool> IProcessContextRequirementsTrait for Adapter<MULTI> {
    delegate! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32;
    }
}

impl<const MULTI: bool> IUnitInfoTrait for Adapter<MULTI> {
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

impl<const MULTI: bool> IInfoListenerTrait for Adapter<MULTI> {
    delegate! { IInfoListenerTrait:
        setChannelContextInfos(list: *mut IAttributeList) -> tresult;
    }
}
