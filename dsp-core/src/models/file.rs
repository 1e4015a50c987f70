//! A model file: [`MAGIC`], a version byte, and one record with the audio's shape and its range-coded parameters.
//!
//! Stereo is turned so that the first coded channel has most of the energy. The second is coded only by the models
//! that describe any sound, and only if it matters.

use std::f32::consts::PI;

use super::hybrid::Hybrid;
use super::noise::WithNoise;
use super::objects::Notes;
use super::sines::Trajectories;
use super::string::Tones;
use super::{Extent, Model};
use crate::dsp::frame::Frame;
use crate::dsp::simd::energy;
use crate::error::{Malformed, Unsuitable};
use crate::format::entropy::range::{Reader, Writer};
use crate::format::packet::{read_number, write_number};
use crate::format::record::{read_record, read_version, start_file};
use crate::format::version;
use crate::render::controls::Motion;
use crate::stems::layout::SAMPLE_RATES;

const MAGIC: &[u8; 6] = b"INLAYM";
/// A model is fitted to the whole sound at once, so the sound's length is limited: six minutes at 44.1 kHz.
pub const MOST_MODEL_FRAMES: usize = 1 << 24;
/// The magic, the version, the shape and the checksum take at most this.
const FRAMING_BYTES: usize = 26;
/// A clip too short for its rate to cover the framing may take this much.
const LEAST_BYTES: usize = 48;
const ANGLES: f32 = 64.0;

/// A way of coding a sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelKind {
    /// Sinusoids plus noise, for sustained sounds such as winds, bowed strings and voices.
    Sines,
    /// Tonal, transient and residual layers, for struck sounds such as bells and pianos.
    Hybrid,
    /// Harmonic notes, for pitched instruments at very low rates.
    Notes,
    /// A plucked string, for a guitar playing one note at a time.
    String,
}

const KINDS: [ModelKind; 4] = [ModelKind::Sines, ModelKind::Hybrid, ModelKind::Notes, ModelKind::String];

/// Audio in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    /// In hertz.
    pub sample_rate: u32,
    /// False if both channels of every frame are equal.
    pub stereo: bool,
    /// The samples.
    pub frames: Vec<Frame>,
}

/// A coded sound.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelFile {
    /// The file's contents.
    pub bytes: Vec<u8>,
    /// False if the sound is not of the kind that the model describes, so that it will not come back like itself.
    pub suitable: bool,
}

/// The two axes of a stereo image whose first is turned by `angle` from the left channel.
fn axes(stereo: bool, angle: u8) -> [Frame; 2] {
    let (sin, cos) = (f32::from(angle) * PI / ANGLES).sin_cos();
    if stereo { [[cos, sin], [-sin, cos]] } else { [[1.0, 1.0], [0.0, 0.0]] }
}

/// Codes `clip` in at most `kbps` kilobits a second. `exponent` is that of the loudness measure which decides what
/// matters: 0.25 is loudness, 0 detectability and 1 power.
pub fn encode_model(clip: &Clip, kind: ModelKind, kbps: f64, exponent: f32) -> Result<ModelFile, Unsuitable> {
    let extent = Extent { sample_rate: clip.sample_rate, frames: clip.frames.len() };
    match extent {
        _ if !SAMPLE_RATES.contains(&clip.sample_rate) => return Err(Unsuitable::SampleRate(clip.sample_rate)),
        Extent { frames: 0, .. } => return Err(Unsuitable::Short { frames: 0, needed: 1 }),
        _ if extent.frames > MOST_MODEL_FRAMES => {
            return Err(Unsuitable::Long { most_seconds: (MOST_MODEL_FRAMES / clip.sample_rate as usize) as u32 });
        }
        _ => {}
    }
    let moment = |f: fn(&Frame) -> f32| clip.frames.iter().map(|frame| f64::from(f(frame))).sum::<f64>();
    let turn = moment(|[l, r]| 2.0 * l * r).atan2(moment(|[l, r]| l * l - r * r)) as f32;
    let angle = (turn / 2.0 / PI * ANGLES).round().rem_euclid(ANGLES) as u8;
    let scale = if clip.stereo { 1.0 } else { 0.5 };
    let channels = axes(clip.stereo, angle).map(|axis| {
        clip.frames.iter().map(|frame| scale * (frame[0] * axis[0] + frame[1] * axis[1])).collect::<Vec<f32>>()
    });
    let [first, second] = channels.each_ref().map(|channel| energy(channel));
    let second_share = match 10.0 * (second / first).log10() {
        decibels if decibels > -25.0 && matches!(kind, ModelKind::Sines | ModelKind::Hybrid) => 0.45 + 0.012 * decibels,
        _ => 0.0,
    };

    let budget =
        ((125.0 * kbps * extent.frames as f64 / f64::from(clip.sample_rate)) as usize).max(LEAST_BYTES) - FRAMING_BYTES;
    let second_bytes = (second_share * budget as f64) as usize;
    let parts = [(&channels[0][..], budget - second_bytes), (&channels[1][..], second_bytes)];
    let parts = &parts[..1 + usize::from(second_bytes > 8)];
    let mut body = vec![kind as u8, if clip.stereo { parts.len() as u8 } else { 0 }, angle];
    [u64::from(clip.sample_rate), extent.frames as u64].into_iter().for_each(|number| write_number(&mut body, number));
    body.extend(match kind {
        ModelKind::Sines => write::<WithNoise<Trajectories>>(parts, extent, exponent),
        ModelKind::Hybrid => write::<Hybrid>(parts, extent, exponent),
        ModelKind::Notes => write::<WithNoise<Notes>>(parts, extent, exponent),
        ModelKind::String => write::<WithNoise<Tones>>(parts, extent, exponent),
    });
    let bytes = start_file(MAGIC, version::MODEL.latest(), body);
    Ok(ModelFile { bytes, suitable: kind != ModelKind::String || super::string::is_plucked_line(&channels[0], extent) })
}

fn write<M: Model>(parts: &[(&[f32], usize)], extent: Extent, exponent: f32) -> Vec<u8> {
    let mut writer = Writer::new();
    for &(signal, bytes) in parts {
        M::fit(signal, extent, bytes, exponent).code(&mut writer, extent);
    }
    writer.finish()
}

/// Plays a model file, with its pitch and its length changed by `motion`.
pub fn decode_model(bytes: &[u8], motion: Motion) -> Result<Clip, Malformed> {
    let mut rest = bytes;
    read_version(&mut rest, MAGIC, &version::MODEL)?;
    let body = read_record(&mut rest).ok_or(Malformed::Damaged)?;
    let (&[kind, stereo_channels, angle], mut body) = body.split_first_chunk().ok_or(Malformed::Damaged)?;
    let kind = KINDS.get(usize::from(kind)).ok_or(Malformed::Newer)?;
    let mut number = || read_number(&mut body).and_then(|number| u32::try_from(number).ok()).ok_or(Malformed::Damaged);
    let extent = Extent { sample_rate: number()?, frames: number()? as usize };
    if !SAMPLE_RATES.contains(&extent.sample_rate)
        || !(1..=MOST_MODEL_FRAMES).contains(&extent.frames)
        || stereo_channels > 2
    {
        return Err(Malformed::Damaged);
    }
    let axes = &axes(stereo_channels > 0, angle)[..usize::from(stereo_channels).max(1)];
    let motion = motion.and(Motion::default());
    let frames = match kind {
        ModelKind::Sines => read::<WithNoise<Trajectories>>(body, axes, extent, &motion),
        ModelKind::Hybrid => read::<Hybrid>(body, axes, extent, &motion),
        ModelKind::Notes => read::<WithNoise<Notes>>(body, axes, extent, &motion),
        ModelKind::String => read::<WithNoise<Tones>>(body, axes, extent, &motion),
    };
    Ok(Clip { sample_rate: extent.sample_rate, stereo: stereo_channels > 0, frames: frames.ok_or(Malformed::Damaged)? })
}

fn read<M: Model>(bytes: &[u8], axes: &[Frame], extent: Extent, motion: &Motion) -> Option<Vec<Frame>> {
    const LOUDEST: f32 = 2.0;
    let mut reader = Reader::new(bytes);
    let models = axes.iter().map(|_| {
        let mut model = M::default();
        model.code(&mut reader, extent).map(|()| model)
    });
    let models = models.collect::<Option<Vec<M>>>()?;
    let mut frames = vec![[0.0; 2]; extent.stretched(motion)];
    for (model, axis) in models.iter().zip(axes) {
        for (frame, sample) in
            frames.iter_mut().zip(model.synthesise(extent, motion)).filter(|(_, sample)| sample.is_finite())
        {
            *frame = [0, 1].map(|channel| (frame[channel] + axis[channel] * sample).clamp(-LOUDEST, LOUDEST));
        }
    }
    Some(frames)
}
