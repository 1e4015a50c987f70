//! Samples in blocks of one size, as WAV and AIFF hold them: PCM, floats, and the codings of early computers and
//! telephones.

use std::io::{Read, Seek, SeekFrom};

use oxideav_gsm::{DecoderState, UnpackedFrame};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

use super::codec::cause;
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::view::View;

/// About this many frames are decoded at a time.
const STEP_FRAMES: u64 = 4096;
const FULL_SCALE_16: f32 = 32_768.0;
const FULL_SCALE_32: f32 = 2_147_483_648.0;

#[derive(Clone, Copy)]
pub(super) enum Coding {
    Unsigned8,
    /// Of 1 to 8 bytes.
    Integer {
        bytes: usize,
        big_endian: bool,
    },
    /// Of 4 or 8 bytes.
    Float {
        bytes: usize,
        big_endian: bool,
    },
    ALaw,
    MuLaw,
    Adpcm {
        codec: AudioCodecId,
        block_bytes: usize,
        block_frames: usize,
    },
    /// GSM 06.10. WAV packs its frames in pairs.
    Gsm {
        paired: bool,
    },
}

/// What a header says of the samples.
pub(super) struct Shape {
    pub(super) coding: Coding,
    pub(super) sample_rate: u32,
    pub(super) channels: usize,
    /// The bits of a sample that count.
    pub(super) bits: usize,
    /// The length that is stated apart from the samples' size. It can only trim a last block.
    pub(super) frames: Option<u64>,
}

pub(super) struct BlockReader {
    sound: View,
    coding: Coding,
    format: Format,
    block_bytes: u64,
    block_frames: u64,
    frames: u64,
    position: u64,
    adpcm: Option<Box<dyn AudioDecoder>>,
    gsm: DecoderState,
    /// Kept between reads for its memory alone.
    bytes: Vec<u8>,
}

impl BlockReader {
    pub(super) fn new(sound: View, shape: &Shape) -> Result<Self> {
        let Shape { coding, sample_rate, channels, bits, .. } = *shape;
        let (block_bytes, block_frames) = match coding {
            _ if channels == 0 => return Err(Error::Damaged("it has no channels".into())),
            _ if channels > 2 => return Err(Error::Channels(channels)),
            Coding::Unsigned8 | Coding::ALaw | Coding::MuLaw => (channels, 1),
            Coding::Integer { bytes, .. } | Coding::Float { bytes, .. } => (bytes * channels, 1),
            Coding::Adpcm { block_bytes, block_frames, .. } => (block_bytes, block_frames),
            Coding::Gsm { paired: false } => (oxideav_gsm::GSM_BYTE_FRAME_LEN, oxideav_gsm::FRAME_SAMPLES),
            Coding::Gsm { paired: true } => (oxideav_gsm::MSGSM_BLOCK_LEN, oxideav_gsm::MSGSM_BLOCK_SAMPLES),
        };
        let (block_bytes, block_frames) = (block_bytes as u64, block_frames as u64);
        // A last block may be cut short, and then gives its share of frames.
        let held = sound.len().saturating_mul(block_frames) / block_bytes;
        let frames = shape.frames.filter(|&stated| stated <= held && held - stated < block_frames).unwrap_or(held);
        let lossy = !matches!(coding, Coding::Unsigned8 | Coding::Integer { .. } | Coding::Float { .. });
        let format = Format { sample_rate, channels, deep: !lossy && bits > 16, lossy, frames: Some(frames) };
        let adpcm = match coding {
            Coding::Adpcm { codec, .. } => Some(adpcm_decoder(codec, format, block_frames)?),
            _ => None,
        };
        let (gsm, bytes) = (DecoderState::new(), Vec::new());
        Ok(Self { sound, coding, format, block_bytes, block_frames, frames, position: 0, adpcm, gsm, bytes })
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        if let Coding::Integer { bytes, big_endian: true } | Coding::Float { bytes, big_endian: true } = self.coding {
            self.bytes.chunks_mut(bytes).for_each(<[u8]>::reverse);
        }
        let bytes = &self.bytes;
        let wide = |sample: [u8; 4]| i32::from_le_bytes(sample) as f32 / FULL_SCALE_32;
        let narrow = |sample: i16| f32::from(sample) / FULL_SCALE_16;
        match self.coding {
            Coding::Unsigned8 => samples.extend(bytes.iter().map(|&x| wide([0, 0, 0, x ^ 0x80]))),
            Coding::Integer { bytes: 1, .. } => samples.extend(bytes.iter().map(|&x| wide([0, 0, 0, x]))),
            Coding::Integer { bytes: 2, .. } => {
                samples.extend(bytes.as_chunks().0.iter().map(|&x| narrow(i16::from_le_bytes(x))));
            }
            Coding::Integer { bytes: 3, .. } => {
                samples.extend(bytes.as_chunks().0.iter().map(|&[a, b, c]| wide([0, a, b, c])));
            }
            Coding::Integer { bytes: size, .. } => {
                samples.extend(bytes.chunks(size).filter_map(<[u8]>::last_chunk).map(|&x| wide(x)));
            }
            Coding::Float { bytes: 4, .. } => {
                samples.extend(bytes.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x)))
            }
            Coding::Float { .. } => samples.extend(bytes.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x) as f32)),
            Coding::ALaw => samples.extend(bytes.iter().map(|&x| narrow(a_law(x)))),
            Coding::MuLaw => samples.extend(bytes.iter().map(|&x| narrow(mu_law(x)))),
            Coding::Adpcm { .. } => {
                let frames = Duration::new(bytes.len() as u64 / self.block_bytes * self.block_frames);
                if let Some(decoder) = &mut self.adpcm {
                    let packet = PacketRef::new(0, Timestamp::ZERO, frames, bytes);
                    decoder.decode_ref(&packet).map_err(cause)?.copy_to_vec_interleaved(samples);
                }
            }
            Coding::Gsm { paired } => {
                for block in bytes.chunks(self.block_bytes as usize) {
                    let frames = match paired {
                        true => UnpackedFrame::pair_from_msgsm_block(block).map(|(first, second)| vec![first, second]),
                        false => UnpackedFrame::from_gsm_byte_frame(block).map(|frame| vec![frame]),
                    };
                    let frames = frames.map_err(|error| Error::Damaged(error.to_string()))?;
                    samples.extend(frames.iter().flat_map(|frame| self.gsm.decode_frame(frame)).map(narrow));
                }
            }
        }
        Ok(())
    }
}

impl Stream for BlockReader {
    fn format(&self) -> Format {
        self.format
    }

    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let frames = (self.frames - self.position).min(STEP_FRAMES.next_multiple_of(self.block_frames));
        let wanted = frames.div_ceil(self.block_frames) * self.block_bytes;
        let present = self.sound.len().saturating_sub(self.sound.stream_position()?).min(wanted);
        self.bytes.resize(wanted as usize, 0);
        self.bytes[present as usize..].fill(0);
        self.sound.read_exact(&mut self.bytes[..present as usize])?;
        self.position += frames;
        samples.clear();
        self.decode(samples)?;
        samples.truncate(frames as usize * self.format.channels);
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<u64> {
        // Every GSM block depends on those before it.
        let block =
            if matches!(self.coding, Coding::Gsm { .. }) { 0 } else { frame.min(self.frames) / self.block_frames };
        self.gsm.reset();
        self.sound.seek(SeekFrom::Start(block * self.block_bytes))?;
        self.position = block * self.block_frames;
        Ok(self.position)
    }
}

fn adpcm_decoder(codec: AudioCodecId, format: Format, block_frames: u64) -> Result<Box<dyn AudioDecoder>> {
    let mut parameters = AudioCodecParameters::new();
    parameters
        .for_codec(codec)
        .with_sample_rate(format.sample_rate)
        .with_channels(Channels::Discrete(format.channels as u16))
        .with_frames_per_block(block_frames)
        .with_max_frames_per_packet(STEP_FRAMES.next_multiple_of(block_frames));
    symphonia::default::get_codecs().make_audio_decoder(&parameters, &Default::default()).map_err(cause)
}

/// The sign, exponent and mantissa of a G.711 sample, once its inverted bits have been put right.
fn g711_fields(code: u8) -> (i16, u8, i16) {
    (if code & 0x80 == 0 { 1 } else { -1 }, code >> 4 & 7, i16::from(code & 15))
}

fn a_law(code: u8) -> i16 {
    match g711_fields(code ^ 0xd5) {
        (sign, 0, mantissa) => sign * (16 * mantissa + 8),
        (sign, exponent, mantissa) => sign * ((16 * mantissa + 264) << (exponent - 1)),
    }
}

fn mu_law(code: u8) -> i16 {
    const BIAS: i16 = 132;
    let (sign, exponent, mantissa) = g711_fields(!code);
    sign * (((8 * mantissa + BIAS) << exponent) - BIAS)
}
