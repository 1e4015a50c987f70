//! Every format but WAV, through Symphonia.

use std::io::{ErrorKind, Read, Seek, SeekFrom};

use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_FLAC, CODEC_ID_MP3, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, SeekMode, SeekTo};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::units::Timestamp;

use super::Input;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::mp4::Movie;

pub(super) struct PacketReader {
    container: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    channels: usize,
    is_flac: bool,
    lossy: bool,
    /// Frames of the encoder's delay that are still to be dropped, and frames left before its padding.
    priming: u64,
    left: u64,
}

/// An input, as Symphonia wants it.
struct Source {
    file: Box<dyn Input>,
    length: u64,
}

impl Read for Source {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        self.file.read(bytes)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.file.seek(to)
    }
}

impl MediaSource for Source {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}

fn cause(error: SymphoniaError) -> Error {
    match error {
        SymphoniaError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => Error::Truncated,
        SymphoniaError::IoError(error) => Error::Io(error),
        SymphoniaError::Unsupported(_) => Error::NotAudio,
        other => Error::Damaged(other.to_string()),
    }
}

impl PacketReader {
    /// Opens the audio track of a number, counted from 0.
    pub(super) fn open(mut file: Box<dyn Input>, number: usize) -> Result<(Self, Format)> {
        let movie = Movie::read(&mut file)?;
        let length = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let stream = MediaSourceStream::new(Box::new(Source { file, length }), Default::default());
        let container = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, Default::default(), Default::default())
            .map_err(cause)?;
        let mut tracks =
            container.tracks().iter().filter_map(|track| Some((track, track.codec_params.as_ref()?.audio()?)));
        let (track, parameters) = tracks.nth(number).ok_or(Error::NotAudio)?;
        let options = AudioDecoderOptions::default().gapless(true);
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &options).map_err(cause)?;

        let parameters = decoder.codec_params();
        let sample_rate = parameters.sample_rate.unwrap_or(0);
        let lossy = [CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_VORBIS].contains(&parameters.codec);
        let (priming, length) = movie.map_or((0, None), |movie| movie.gapless(number, sample_rate));
        let format = Format {
            sample_rate,
            channels: parameters.channels.as_ref().map_or(0, |channels| channels.count()),
            deep: !lossy && parameters.bits_per_sample.is_none_or(|bits| bits > 16),
            lossy,
            frames: length
                .or(track.num_frames.map(|frames| frames.saturating_sub(priming)))
                .filter(|&frames| frames > 0),
        };
        let (track, is_flac) = (track.id, parameters.codec == CODEC_ID_FLAC);
        Ok((
            Self {
                container,
                decoder,
                track,
                channels: format.channels,
                is_flac,
                lossy,
                priming,
                left: length.unwrap_or(u64::MAX),
            },
            format,
        ))
    }

    /// Replaces `samples` with the next ones, interleaved; with none at the end.
    pub(super) fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        samples.clear();
        while samples.is_empty() && self.left > 0 {
            let packet = match self.container.next_packet().map_err(cause) {
                Ok(Some(packet)) if packet.track_id != self.track => continue,
                Ok(Some(packet)) => packet,
                // Whether the end came too early is judged from the stated length.
                Ok(None) | Err(Error::Truncated) => break,
                Err(cause) => return Err(cause),
            };
            match self.decoder.decode(&packet) {
                Ok(audio) if audio.num_planes() != self.channels => {
                    return Err(Error::Damaged("its channel count changes".into()));
                }
                Ok(audio) => audio.copy_to_vec_interleaved(samples),
                // Players pass over a bad frame of lossy audio, and so do we, keeping its time.
                Err(SymphoniaError::DecodeError(_)) if self.lossy => {
                    samples.resize(packet.dur.get().min(8192) as usize * self.channels, 0.0)
                }
                Err(error) => return Err(cause(error)),
            }
            let frames = (samples.len() / self.channels) as u64;
            let dropped = self.priming.min(frames);
            let kept = (frames - dropped).min(self.left);
            samples.drain(..dropped as usize * self.channels);
            samples.truncate(kept as usize * self.channels);
            (self.priming, self.left) = (self.priming - dropped, self.left - kept);
        }
        Ok(())
    }

    /// Moves to `frame` or a little before, and says where, if the format can do that to the sample.
    pub(super) fn seek(&mut self, frame: u64) -> Option<u64> {
        let place = SeekTo::Timestamp { ts: Timestamp::new(frame.try_into().ok()?), track_id: self.track };
        let reached = self.is_flac.then(|| self.container.seek(SeekMode::Accurate, place))?.ok()?;
        self.decoder.reset();
        u64::try_from(reached.actual_ts.get()).ok().filter(|&reached| reached <= frame)
    }
}
