//! Turns a container's packets into samples: with Symphonia, but for the two codecs that it lacks.

use std::io::{ErrorKind, Read};

use flac_codec::decode::FlacSampleReader;
use opus_pure::{MAX_PACKET_SAMPLES, OpusDecoder};
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_FLAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::packet::Packet;

use crate::error::{Error, Result};
use crate::format::Format;
use crate::layout::flac::{self, Block};
use crate::view::{View, little_endian};

const OPUS_RATE: u32 = 48_000;

pub(super) fn cause(error: SymphoniaError) -> Error {
    match error {
        SymphoniaError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => Error::Truncated,
        SymphoniaError::IoError(error) => Error::Io(error),
        SymphoniaError::Unsupported(_) => Error::NotAudio,
        other => Error::Damaged(other.to_string()),
    }
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::Unsupported(format!("Inlay cannot decode the audio in it ({what}); export it as WAV or FLAC"))
}

enum Decoder {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Box<OpusDecoder>),
    /// The difference of two 32-bit channels needs 33 bits, which Symphonia drops. This is the header of a file of
    /// unknown length, so that each packet can be decoded as a file of its own.
    WideFlac(Vec<u8>),
}

pub(super) struct Codec {
    decoder: Decoder,
    /// Without a length.
    pub(super) format: Format,
    /// The encoder's delay, where the codec's own header says it.
    pub(super) priming: Option<u64>,
}

impl Codec {
    pub(super) fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let header = parameters.extra_data.as_deref().unwrap_or_default();
        if parameters.codec == CODEC_ID_OPUS {
            return Self::opus(parameters, header);
        }
        // Symphonia would cut an MP3 at a length that it has guessed, so we do all trimming but Vorbis's.
        let options = AudioDecoderOptions::default().gapless(parameters.codec == CODEC_ID_VORBIS);
        let decoder = match symphonia::default::get_codecs().make_audio_decoder(parameters, &options) {
            Err(SymphoniaError::Unsupported(what)) => return Err(unsupported(what)),
            decoder => decoder.map_err(cause)?,
        };
        let parameters = decoder.codec_params();
        if parameters.channels.is_none() {
            return Err(unsupported("its container does not say how many channels it has"));
        }
        let lossy = [CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_VORBIS].contains(&parameters.codec);
        let format = Format {
            sample_rate: parameters.sample_rate.unwrap_or(0),
            channels: parameters.channels.as_ref().map_or(0, |channels| channels.count()),
            deep: !lossy && parameters.bits_per_sample.is_none_or(|bits| bits > 16),
            lossy,
            frames: None,
        };
        let decoder = if parameters.codec == CODEC_ID_FLAC && parameters.bits_per_sample == Some(32) {
            // The low 36 bits of these five bytes are the length.
            let mut info = header.to_vec();
            info.iter_mut().skip(13).zip([0xf0, 0, 0, 0, 0]).for_each(|(byte, kept)| *byte &= kept);
            Decoder::WideFlac(flac::header(&[Block { kind: flac::STREAM_INFO, body: View::of(info) }]).copy(..)?)
        } else {
            Decoder::Symphonia(decoder)
        };
        Ok(Self { decoder, format, priming: None })
    }

    /// `header` is the identification header of RFC 7845, if the container has kept it.
    fn opus(parameters: &AudioCodecParameters, header: &[u8]) -> Result<Self> {
        let channels = parameters.channels.as_ref().map_or(0, |channels| channels.count());
        if !(1..=2).contains(&channels) {
            return Err(Error::Channels(channels));
        }
        let header = header.strip_prefix(b"OpusHead").unwrap_or_default();
        if header.get(11).is_some_and(|&streams| streams > 1) {
            return Err(unsupported("Opus in several streams"));
        }
        // In an MP4 the version is 0 and the numbers are big-endian.
        let field = |at: usize| {
            let number = little_endian(header.get(at..at + 2)?) as u16;
            Some(if header[0] == 0 { number.swap_bytes() } else { number })
        };
        let mut decoder = OpusDecoder::new(OPUS_RATE as i32, channels).map_err(unsupported)?;
        decoder.gain_q8 = field(8).map_or(0, |gain| (gain as i16).into());
        let format = Format { sample_rate: OPUS_RATE, channels, deep: false, lossy: true, frames: None };
        Ok(Self { decoder: Decoder::Opus(Box::new(decoder)), format, priming: field(2).map(u64::from) })
    }

    /// Replaces `samples` with the packet's, interleaved.
    pub(super) fn decode(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> Result<()> {
        let damaged = |error: &dyn std::fmt::Display| Error::Damaged(error.to_string());
        let channels = self.format.channels;
        samples.clear();
        match &mut self.decoder {
            Decoder::Symphonia(decoder) => match decoder.decode(packet).map_err(cause)? {
                audio if audio.num_planes() == channels => audio.copy_to_vec_interleaved(samples),
                _ => return Err(Error::Unsupported("its channel count changes".into())),
            },
            Decoder::Opus(decoder) => {
                samples.resize(MAX_PACKET_SAMPLES * channels, 0.0);
                let frames =
                    decoder.decode(&packet.data, MAX_PACKET_SAMPLES, samples).map_err(|error| damaged(&error))?;
                samples.truncate(frames.saturating_sub(packet.trim_end.get() as usize) * channels);
            }
            Decoder::WideFlac(header) => {
                let mut file =
                    FlacSampleReader::new(header.chain(&packet.data[..])).map_err(|error| damaged(&error))?;
                let words = file.fill_buf().map_err(|error| damaged(&error))?;
                samples.extend(words.iter().map(|&word| word as f32 / -(i32::MIN as f32)));
            }
        }
        Ok(())
    }

    /// Forgets the packets so far.
    pub(super) fn reset(&mut self) {
        match &mut self.decoder {
            Decoder::Symphonia(decoder) => decoder.reset(),
            // It fails only on a rate or width that it has already taken.
            Decoder::Opus(decoder) => drop(decoder.reset_state()),
            Decoder::WideFlac(_) => {}
        }
    }
}
