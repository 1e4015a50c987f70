//! One compressed stream: Symphonia takes packets from its container, and a codec decodes them.
//!
//! A place in the file is the number of frames that a read from the start decodes before it. A seek gets near by the
//! container's index where that can be trusted, counts its way over the remaining packets without decoding them, and
//! decodes the last few to give a lossy codec the state that it would have had.

use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3, CODEC_ID_OPUS};
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{
    FORMAT_ID_CAF, FORMAT_ID_FLAC, FORMAT_ID_ISOMP4, FORMAT_ID_MKV, FORMAT_ID_OGG,
};
use symphonia::core::formats::{FormatId, FormatReader, SeekMode, SeekTo, Track};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;

use super::codec::{Codec, cause};
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::layout::mp3;
use crate::layout::mp4::{Edit, Movie};
use crate::view::View;

/// Every AAC packet decodes to this many frames, whatever its container says that it lasts.
const AAC_PACKET_FRAMES: u64 = 1024;
/// No lossy codec's packet is longer.
const LONGEST_LOSSY_PACKET_FRAMES: u64 = 8192;

/// The delays of the usual MP3 and AAC encoders, which Matroska states only to the millisecond.
const USUAL_PRIMINGS: [u64; 4] = [1024, 1105, 2048, 2112];

/// All that it takes to open a stream, or to start it again.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) bytes: View,
    /// Among the audio tracks, from 0.
    pub(super) track: usize,
    /// All that it decodes to, if its packets have been counted.
    pub(super) counted_frames: Option<u64>,
}

pub(super) struct PacketReader {
    source: Source,
    container: Box<dyn FormatReader>,
    codec: Codec,
    codec_id: AudioCodecId,
    track_id: u32,
    /// Whether the container's timestamps and durations count frames.
    ticks_are_frames: bool,
    /// Frames of silence that the container asks for before the stream.
    lead: u64,
    /// The places between the encoder's delay and its padding, where the codec does not drop those itself.
    audible: Range<u64>,
    /// The place of the next packet.
    place: u64,
    /// The next packet, if it has been taken from the container already.
    held: Option<Packet>,
    /// The timestamp of place 0.
    origin: i64,
}

/// The timestamp of the first frame that is kept of a packet.
fn start_of(packet: &Packet) -> i64 {
    packet.pts.get().saturating_add_unsigned(packet.trim_start.get())
}

fn open_container(bytes: &View) -> Result<Box<dyn FormatReader>> {
    let stream = MediaSourceStream::new(Box::new(bytes.clone()), Default::default());
    symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(cause)
}

impl PacketReader {
    pub(super) fn open(source: Source) -> Result<Self> {
        let container = open_container(&source.bytes)?;
        let mut tracks =
            container.tracks().iter().filter_map(|track| Some((track, track.codec_params.as_ref()?.audio()?)));
        let (track, parameters) = tracks.nth(source.track).ok_or(Error::NotAudio)?;
        let (track, codec_id, codec) = (track.clone(), parameters.codec, Codec::new(parameters)?);
        let tick = track.time_base.map(|base| (base.numer.get(), base.denom.get()));
        let mut reader = Self {
            ticks_are_frames: tick == Some((1, codec.format.sample_rate)),
            track_id: track.id,
            source,
            container,
            codec,
            codec_id,
            lead: 0,
            audible: 0..u64::MAX,
            place: 0,
            held: None,
            origin: 0,
        };
        reader.held = reader.next_packet()?;
        reader.origin = reader.held.as_ref().map_or(0, start_of);

        let movie = Movie::read(&reader.source.bytes)?;
        let Edit { lead, priming, frames } = match &movie {
            Some(movie) => movie.edit(reader.source.track, reader.codec.format.sample_rate)?,
            None => reader.edit(&track),
        };
        // ffmpeg counts the last packet of a lossless CAF as a full one.
        let is_rounded = reader.kind() == FORMAT_ID_CAF && !reader.codec.format.lossy;
        let is_whole = reader.ticks_are_frames && !is_rounded && !movie.is_some_and(|movie| movie.is_fragmented());
        let stated = reader.source.counted_frames.or(track.num_frames.filter(|_| is_whole));
        let length = frames.or(stated.map(|frames| frames.saturating_sub(priming)));
        reader.codec.format.frames = length.filter(|&frames| frames > 0);
        (reader.lead, reader.audible) = (lead, priming..priming.saturating_add(frames.unwrap_or(u64::MAX)));
        Ok(reader)
    }

    pub(super) fn lead(&self) -> u64 {
        self.lead
    }

    fn kind(&self) -> FormatId {
        self.container.format_info().format
    }

    /// Each kind of container has its own way to say what the encoder added.
    fn edit(&self, track: &Track) -> Edit {
        let sample_rate = self.codec.format.sample_rate;
        let primed = |priming: u64| Edit { priming, ..Edit::default() };
        match (self.kind(), self.codec.priming, track.delay.map(u64::from)) {
            (_, Some(priming), _) => primed(priming),
            (FORMAT_ID_MKV, ..) if [CODEC_ID_AAC, CODEC_ID_MP3].contains(&self.codec_id) => {
                let tick =
                    track.time_base.map_or(0.0, |base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
                let tick_frames = tick * f64::from(sample_rate);
                let early = (-(self.origin as f64) * tick_frames).max(0.0);
                let usual = USUAL_PRIMINGS.into_iter().find(|&usual| (usual as f64 - early).abs() <= tick_frames);
                primed(usual.unwrap_or(early as u64))
            }
            (FORMAT_ID_OGG, ..) | (.., None) => Edit::default(),
            (.., Some(priming)) => {
                let present = self.source.counted_frames.map_or(u64::MAX, |frames| frames.saturating_sub(priming));
                Edit { frames: track.num_frames.map(|frames| frames.min(present)), ..primed(priming) }
            }
        }
    }

    /// How much a decoder that starts cold must be given before its output is right.
    fn warm_up_frames(&self) -> u64 {
        match self.codec_id {
            // An MP3 frame's bits may lie in earlier frames: up to 511 bytes back, or 255 under 32 kHz. The smallest
            // frames hold 60 and 3 such bytes. Then the filter bank needs two whole frames.
            CODEC_ID_MP3 if self.codec.format.sample_rate >= 32_000 => 12 * 1152,
            CODEC_ID_MP3 => 88 * 576,
            // Each packet's band energies are predicted from the last one's, and an error in them fades slowly.
            CODEC_ID_OPUS => 32 * 960,
            // Each packet overlaps the one before.
            _ if self.codec.format.lossy => LONGEST_LOSSY_PACKET_FRAMES,
            _ => 0,
        }
    }

    /// A bare MP3 or AAC stream has no timestamps, and the table in a VBR header is only approximate.
    fn has_index(&self) -> bool {
        self.ticks_are_frames && [FORMAT_ID_FLAC, FORMAT_ID_OGG, FORMAT_ID_ISOMP4].contains(&self.kind())
    }

    /// Goes by the container's index to a packet at or before `place`.
    fn jump(&mut self, place: u64) -> Option<()> {
        let origin = self.origin;
        let to = SeekTo::Timestamp { ts: Timestamp::new(origin.checked_add_unsigned(place)?), track_id: self.track_id };
        // Symphonia's FLAC parser keeps stale state when a seek lands exactly on a frame, as a seek table makes it do.
        if self.kind() == FORMAT_ID_FLAC {
            self.container = open_container(&self.source.bytes).ok()?;
        }
        self.container.seek(SeekMode::Accurate, to).ok()?;
        self.codec.reset();
        self.held = None;
        let packet = self.next_packet().ok()??;
        self.place = u64::try_from(start_of(&packet).checked_sub(origin)?).ok()?;
        self.held = Some(packet);
        // A video's sound may have timestamps that stray from its samples.
        let strays = self.codec_id == CODEC_ID_AAC && !self.place.is_multiple_of(AAC_PACKET_FRAMES);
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
            if warm_up_from > 0 && end <= warm_up_from || !self.codec.format.lossy {
                decoder_is_stale = true;
            } else {
                if std::mem::take(&mut decoder_is_stale) {
                    self.codec.reset();
                }
                // A cold decoder may well refuse its first packets.
                let _ = self.codec.decode(&packet, &mut Vec::new());
            }
            self.place = end;
        }
        Ok(())
    }

    fn frames_of(&self, packet: &Packet) -> u64 {
        match self.codec_id {
            CODEC_ID_AAC => AAC_PACKET_FRAMES,
            CODEC_ID_MP3 => mp3::packet_frames(self.codec.format.sample_rate),
            _ => packet.dur.get(),
        }
    }

    /// The track's next packet, or `None` at its end.
    fn next_packet(&mut self) -> Result<Option<Packet>> {
        if self.held.is_some() {
            return Ok(self.held.take());
        }
        loop {
            match self.container.next_packet().map_err(cause) {
                Ok(Some(packet)) if packet.track_id != self.track_id => {}
                // Whether the end came too early is judged from the stated length, where there can be one.
                Err(Error::Truncated) if self.codec.format.lossy || self.ticks_are_frames => return Ok(None),
                packet => return packet,
            }
        }
    }
}

impl Stream for PacketReader {
    fn format(&self) -> Format {
        self.codec.format
    }

    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let Format { channels, lossy, .. } = self.codec.format;
        samples.clear();
        while samples.is_empty() && self.place < self.audible.end {
            let Some(packet) = self.next_packet()? else { break };
            match self.codec.decode(&packet, samples) {
                // Players pass over a bad frame of lossy audio, and so do we, keeping its time.
                Err(Error::Damaged(_) | Error::Truncated) if lossy => {
                    *samples = vec![0.0; self.frames_of(&packet).min(LONGEST_LOSSY_PACKET_FRAMES) as usize * channels];
                }
                decoded => decoded?,
            }
            let frames = (samples.len() / channels) as u64;
            let index_of = |place: u64| place.saturating_sub(self.place).min(frames) as usize * channels;
            samples.truncate(index_of(self.audible.end));
            samples.drain(..index_of(self.audible.start));
            self.place = self.place.saturating_add(frames);
        }
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<u64> {
        let target = frame.saturating_add(self.audible.start).min(self.audible.end);
        let last = self.codec.format.frames.map_or(u64::MAX, |frames| self.audible.start.saturating_add(frames - 1));
        let warm_up_from = target.min(last).saturating_sub(self.warm_up_frames());
        let must_restart = if self.has_index() && warm_up_from > 0 {
            // A failed jump leaves the container anywhere.
            self.jump(warm_up_from).is_none()
        } else {
            target < self.place
        };
        if must_restart {
            *self = Self::open(self.source.clone())?;
        }
        if self.ticks_are_frames || self.codec_id == CODEC_ID_AAC {
            self.pass_packets_before(target)?;
        }
        Ok(self.place.saturating_sub(self.audible.start))
    }
}
