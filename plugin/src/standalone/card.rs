//! The system's own sound devices, through ALSA, WASAPI or Core Audio.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, Error, ErrorKind, FromSample, I24, SampleFormat, SizedSample, Stream, StreamConfig};
use crossbeam::queue::ArrayQueue;
use inlay_core::Frame;

use super::options::{Options, unknown};
use super::voice::Voice;
use crate::output::Device;

const DEFAULT: &str = "default";
/// ALSA lists a device that swallows the sound, and keeps no time.
const NULL: &str = "null";

/// Calls a function that is generic over a device's type of sample.
macro_rules! for_format {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::F32 => $function::<f32>($($argument),*),
            SampleFormat::F64 => $function::<f64>($($argument),*),
            SampleFormat::I32 => $function::<i32>($($argument),*),
            SampleFormat::I24 => $function::<I24>($($argument),*),
            SampleFormat::I16 => $function::<i16>($($argument),*),
            SampleFormat::U8 => $function::<u8>($($argument),*),
            _ => Err(ErrorKind::UnsupportedConfig.into()),
        }
    };
}

fn name_of(device: &cpal::Device) -> String {
    device.description().map(|description| description.name().to_owned()).unwrap_or_default()
}

/// ALSA gives one name to several ways into a card, so there its own word for the way is added.
fn describe(device: &cpal::Device) -> Option<Device> {
    let id = device.id().ok().filter(|id| id.id() != NULL)?;
    let name = if cfg!(target_os = "linux") { format!("{} ({})", name_of(device), id.id()) } else { name_of(device) };
    Some(Device { id: id.to_string(), name, is_automatic: false })
}

fn is_called(device: &cpal::Device, name: &str) -> bool {
    name_of(device) == name
        || device.id().is_ok_and(|id| id.id() == name)
        || describe(device).is_some_and(|described| described.name == name)
}

fn outputs() -> impl Iterator<Item = cpal::Device> {
    cpal::default_host().output_devices().into_iter().flatten()
}

/// The default device, and then each by its name.
pub(super) fn list() -> Vec<Device> {
    let default = cpal::default_host().default_output_device().map(|device| {
        let name = if cfg!(target_os = "linux") { String::new() } else { format!(" ({})", name_of(&device)) };
        Device { id: DEFAULT.into(), name: format!("The default device{name}"), is_automatic: true }
    });
    default.into_iter().chain(outputs().filter_map(|device| describe(&device))).collect()
}

/// Its ID.
pub(super) fn output_named(name: &str) -> Option<String> {
    let listed = list().into_iter().find(|device| device.name == name || device.id == name);
    listed.or_else(|| describe(&outputs().find(|device| is_called(device, name))?)).map(|device| device.id)
}

pub(super) fn input_named(name: &str) -> Result<cpal::Device, String> {
    let inputs = || cpal::default_host().input_devices().into_iter().flatten();
    let names = || inputs().filter_map(|device| describe(&device)).map(|device| device.name);
    inputs().find(|device| is_called(device, name)).ok_or_else(|| unknown("--input-device", name, names()))
}

/// Gives what has to be kept, and the sample rate. A rate or a block size that the device refuses gives way to its own.
pub(super) fn open(
    id: &str,
    options: &Options,
    failed: &Arc<AtomicBool>,
    voice: impl Fn(u32) -> Voice,
) -> Result<(Box<dyn Send>, u32), Error> {
    let host = cpal::default_host();
    let device = if id == DEFAULT { host.default_output_device() } else { host.device_by_id(&id.parse()?) };
    let device = device.ok_or(ErrorKind::DeviceNotAvailable)?;
    let own = device.default_output_config()?;
    let asked = StreamConfig {
        sample_rate: options.sample_rate.map_or(own.sample_rate(), |rate| rate as u32),
        buffer_size: options.period_size.map_or(BufferSize::Default, BufferSize::Fixed),
        ..own.config()
    };
    let start = |config: StreamConfig| -> Result<(Box<dyn Send>, u32), Error> {
        let (input, live) = open_input(options, config.sample_rate, failed)?.unzip();
        let output = for_format!(own.sample_format(), play(&device, config, voice(config.sample_rate), live, failed))?;
        Ok((Box::new((input, output)), config.sample_rate))
    };
    start(asked).or_else(|error| if asked == own.config() { Err(error) } else { start(own.config()) })
}

/// After a dropout or a change of route the stream plays on. After anything else it has to be opened again.
fn on_error(failed: &Arc<AtomicBool>) -> impl FnMut(Error) + Send + 'static {
    let failed = Arc::clone(failed);
    move |error| {
        let plays_on = matches!(error.kind(), ErrorKind::Xrun | ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied);
        failed.fetch_or(!plays_on, SeqCst);
    }
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    config: StreamConfig,
    mut voice: Voice,
    mut live: Option<Live>,
    failed: &Arc<AtomicBool>,
) -> Result<Stream, Error> {
    // An integer of 24 bits has no room for 1 itself.
    const FULL_SCALE: f32 = 1.0 - f32::EPSILON;
    let channels = usize::from(config.channels).max(1);
    let fill = move |samples: &mut [T], _: &cpal::OutputCallbackInfo| {
        samples.fill(T::EQUILIBRIUM);
        let frames = samples.len() / channels;
        let write = |index: usize, [left, right]: Frame| {
            let frame = if channels == 1 { [left.midpoint(right); 2] } else { [left, right] };
            for (sample, value) in samples[index * channels..][..channels].iter_mut().zip(frame) {
                *sample = T::from_sample(value.clamp(-1.0, FULL_SCALE));
            }
        };
        voice.play(frames, |_| live.as_mut().and_then(Live::next).unwrap_or_default(), write, |_, _| {});
    };
    let stream = device.build_output_stream(config, fill, on_error(failed), None)?;
    stream.play().map(|()| stream)
}

/// An input device's sound, on its way to the output's callback.
struct Live {
    frames: Arc<ArrayQueue<Frame>>,
    /// At the start, and after running dry, it waits for this many frames.
    reserve: usize,
    is_flowing: bool,
}

impl Live {
    fn next(&mut self) -> Option<Frame> {
        let frame = (self.is_flowing || self.frames.len() >= self.reserve).then(|| self.frames.pop()).flatten();
        self.is_flowing = frame.is_some();
        frame
    }
}

/// The input runs at the output's rate, because resampling would erase the mark.
fn open_input(options: &Options, sample_rate: u32, failed: &Arc<AtomicBool>) -> Result<Option<(Stream, Live)>, Error> {
    let Some(name) = &options.input_device else { return Ok(None) };
    let device = input_named(name).map_err(|why| Error::with_message(ErrorKind::DeviceNotAvailable, why))?;
    let own = device.default_input_config()?;
    let [reserve, capacity] =
        [options.input_latency, options.input_capacity].map(|seconds| (seconds * sample_rate as f32) as usize);
    let frames = Arc::new(ArrayQueue::new(capacity.max(reserve + 1)));
    let config = StreamConfig { sample_rate, ..own.config() };
    let stream = for_format!(own.sample_format(), record(&device, config, Arc::clone(&frames), failed))?;
    Ok(Some((stream, Live { frames, reserve, is_flowing: false })))
}

fn record<T: SizedSample>(
    device: &cpal::Device,
    config: StreamConfig,
    frames: Arc<ArrayQueue<Frame>>,
    failed: &Arc<AtomicBool>,
) -> Result<Stream, Error>
where
    f32: FromSample<T>,
{
    let channels = usize::from(config.channels).max(1);
    let take = move |samples: &[T], _: &cpal::InputCallbackInfo| {
        for frame in samples.chunks_exact(channels) {
            frames.force_push([frame[0], frame[channels.min(2) - 1]].map(T::to_sample));
        }
    };
    let stream = device.build_input_stream(config, take, on_error(failed), None)?;
    stream.play().map(|()| stream)
}
