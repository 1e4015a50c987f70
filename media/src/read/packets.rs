//! Every format but WAV, through Symphonia: a container gives packets, and a codec decodes them.
//!
//! A place in the file is the number of frames that a read from the start decodes before it. A seek gets near by the
//! container's index where that can be trusted, counts its way over the remaining packets without decoding them, and
//! decodes the last few to give a lossy codec the state that it would have had.

use std::io::ErrorKind;
use std::ops::Range;

use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioCodecId, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{FORMAT_ID_ADTS, FORMAT_ID_MP3};
use symphonia::core::formats::{FormatReader, SeekMode, SeekTo};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;

use super::shared::SharedInput;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::mp4::Movie;

/// Every AAC packet decodes to this many frames, whatever its container says that it lasts.
const AAC_PACKET_FRAMES: u64 = 1024;
/// No lossy codec's packet is longer.
const LONGEST_LOSSY_PACKET_FRAMES: u64 = 8192;

pub(super) struct PacketReader {
    /// With `number`, what it takes to start again.
    input: SharedInput,
    number: usize,
    format: Format,
    container: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    codec: AudioCodecId,
    track_id: u32,
    /// Whether the container's timestamps and durations count frames.
    ticks_are_frames: bool,
    /// The places between the encoder's delay and its padding, where the codec does not drop those itself.
    audible: Range<u64>,
    /// The place of the next packet.
    place: u64,
    /// The next packet, if it has been taken from the container already.
    held: Option<Packet>,
    /// The timestamp of place 0, once the first packet has been seen.
    origin: Option<i64>,
}

fn cause(error: SymphoniaError) -> Error {
    match error {
        SymphoniaError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => Error::Truncated,
        SymphoniaError::IoError(error) => Error::Io(error),
        SymphoniaError::Unsupported(_) => Error::NotAudio,
        other => Error::Damaged(other.to_string()),
    }
}

/// The timestamp of the first frame that is kept of a packet.
fn start_of(packet: &Packet) -> i64 {
    packet.pts.get().saturating_add_unsigned(packet.trim_start.get())
}

impl PacketReader {
    /// Opens the audio track of a number, counted from 0.
    pub(super) fn open(mut input: SharedInput, number: usize) -> Result<Self> {
        let movie = Movie::read(&mut input)?;
        let stream = MediaSourceStream::new(Box::new(input.clone()), Default::default());
        let container = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, Default::default(), Default::default())
            .map_err(cause)?;
        let mut tracks =
            container.tracks().iter().filter_map(|track| Some((track, track.codec_params.as_ref()?.audio()?)));
        let (track, parameters) = tracks.nth(number).ok_or(Error::NotAudio)?;
        // Symphonia would cut an MP3 at a length that it has guessed, which for a VBR file may lose most of the song.
        let is_mp3 = parameters.codec == CODEC_ID_MP3;
        let options = AudioDecoderOptions::default().gapless(!is_mp3);
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &options).map_err(cause)?;

        let parameters = decoder.codec_params();
        let (codec, sample_rate) = (parameters.codec, parameters.sample_rate.unwrap_or(0));
        let lossy = [CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_VORBIS].contains(&codec);
        let (priming, length) = match (movie, track.delay) {
            (Some(movie), _) => movie.gapless(number, sample_rate),
            (None, Some(delay)) if is_mp3 => (delay.into(), track.num_frames),
            _ => (0, None),
        };
        let format = Format {
            sample_rate,
            channels: parameters.channels.as_ref().map_or(0, |channels| channels.count()),
            deep: !lossy && parameters.bits_per_sample.is_none_or(|bits| bits > 16),
            lossy,
            frames: length
                .or(track.num_frames.map(|frames| frames.saturating_sub(priming)))
                .filter(|&frames| frames > 0),
        };
        Ok(Self {
            input,
            number,
            format,
            codec,
            track_id: track.id,
            ticks_are_frames: track
                .time_base
                .is_some_and(|base| (base.numer.get(), base.denom.get()) == (1, sample_rate)),
            audible: priming..priming.saturating_add(length.unwrap_or(u64::MAX)),
            place: 0,
            held: None,
            origin: None,
            container,
            decoder,
        })
    }

    pub(super) fn format(&self) -> Format {
        self.format
    }

    /// Replaces `samples` with the next ones, interleaved; with none at the end.
    pub(super) fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let channels = self.format.channels;
        samples.clear();
        while samples.is_empty() && self.place < self.audible.end {
            let Some(packet) = self.next_packet()? else { break };
            match self.decoder.decode(&packet) {
                Ok(audio) if audio.num_planes() != channels => {
                    return Err(Error::Damaged("its channel count changes".into()));
                }
                Ok(audio) => audio.copy_to_vec_interleaved(samples),
                // Players pass over a bad frame of lossy audio, and so do we, keeping its time.
                Err(SymphoniaError::DecodeError(_)) if self.format.lossy => {
                    samples.resize(self.frames_of(&packet).min(LONGEST_LOSSY_PACKET_FRAMES) as usize * channels, 0.0)
                }
                Err(error) => return Err(cause(error)),
            }
            let frames = (samples.len() / channels) as u64;
            let index_of = |place: u64| place.saturating_sub(self.place).min(frames) as usize * channels;
            samples.truncate(index_of(self.audible.end));
            samples.drain(..index_of(self.audible.start));
            self.place += frames;
        }
        Ok(())
    }

    /// Moves to `frame` or before it, and says where. The samples there are those of a read from the start.
    pub(super) fn seek(&mut self, frame: u64) -> Result<u64> {
        let target = frame.saturating_add(self.audible.start).min(self.audible.end);
        let last = self.format.frames.map_or(u64::MAX, |frames| self.audible.start.saturating_add(frames - 1));
        let warm_up_from = target.min(last).saturating_sub(self.warm_up_frames());
        let must_restart = if self.has_index() && warm_up_from > 0 {
            // A failed jump leaves the container anywhere.
            self.jump(warm_up_from).is_none()
        } else {
            target < self.place
        };
        if must_restart {
            *self = Self::open(self.input.clone(), self.number)?;
        }
        if self.ticks_are_frames || self.codec == CODEC_ID_AAC {
            self.pass_packets_before(target)?;
        }
        Ok(self.place.saturating_sub(self.audible.start))
    }

    /// How much a decoder that starts cold must be given before its output is right.
    fn warm_up_frames(&self) -> u64 {
        match self.codec {
            // An MP3 frame's bits may lie in earlier frames: up to 511 bytes back, or 255 under 32 kHz. The smallest
            // frames hold 60 and 3 such bytes. Then the filter bank needs two whole frames.
            CODEC_ID_MP3 if self.format.sample_rate >= 32_000 => 12 * 1152,
            CODEC_ID_MP3 => 88 * 576,
            // Each packet overlaps the one before.
            CODEC_ID_AAC | CODEC_ID_VORBIS => LONGEST_LOSSY_PACKET_FRAMES,
            _ => 0,
        }
    }

    /// A bare MP3 or AAC stream has no timestamps, and the table in a VBR header is only approximate.
    fn has_index(&self) -> bool {
        self.ticks_are_frames && ![FORMAT_ID_MP3, FORMAT_ID_ADTS].contains(&self.container.format_info().format)
    }

    /// Goes by the container's index to a packet at or before `place`.
    fn jump(&mut self, place: u64) -> Option<()> {
        if self.origin.is_none() {
            self.next_packet().ok()?;
        }
        let origin = self.origin?;
        let to = SeekTo::Timestamp { ts: Timestamp::new(origin.checked_add_unsigned(place)?), track_id: self.track_id };
        self.container.seek(SeekMode::Accurate, to).ok()?;
        self.decoder.reset();
        self.held = None;
        let packet = self.next_packet().ok()??;
        self.place = u64::try_from(start_of(&packet).checked_sub(origin)?).ok()?;
        self.held = Some(packet);
        // A video's sound may have timestamps that stray from its samples.
        let strays = self.codec == CODEC_ID_AAC && !self.place.is_multiple_of(AAC_PACKET_FRAMES);
        (self.place <= place && !strays).then_some(())
    }

    /// Drops the packets that end by `target`, and decodes only those that the codec needs to warm up.
    fn pass_packets_before(&mut self, target: u64) -> Result<()> {
        let warm_up_from = target.saturating_sub(self.warm_up_frames());
        let mut decoder_is_stale = false;
        while let Some(packet) = self.next_packet()? {
            let end = self.place.saturating_add(self.frames_of(&packet));
            if end > target {
                self.held = Some(packet);
                break;
            }
            if warm_up_from > 0 && end <= warm_up_from || !self.format.lossy {
                decoder_is_stale = true;
            } else {
                if std::mem::take(&mut decoder_is_stale) {
                    self.decoder.reset();
                }
                // A cold decoder may well refuse its first packets.
                let _ = self.decoder.decode(&packet);
            }
            self.place = end;
        }
        Ok(())
    }

    fn frames_of(&self, packet: &Packet) -> u64 {
        match self.codec {
            CODEC_ID_AAC => AAC_PACKET_FRAMES,
            CODEC_ID_MP3 if self.format.sample_rate >= 32_000 => 1152,
            CODEC_ID_MP3 => 576,
            _ => packet.dur.get(),
        }
    }

    /// The track's next packet, or `None` at its end.
    fn next_packet(&mut self) -> Result<Option<Packet>> {
        if self.held.is_some() {
            return Ok(self.held.take());
        }
        let packet = loop {
            match self.container.next_packet().map_err(cause) {
                Ok(Some(packet)) if packet.track_id != self.track_id => {}
                Ok(Some(packet)) => break packet,
                // Whether the end came too early is judged from the stated length.
                Ok(None) | Err(Error::Truncated) => return Ok(None),
                Err(error) => return Err(error),
            }
        };
        self.origin.get_or_insert(start_of(&packet));
        Ok(Some(packet))
    }
}
