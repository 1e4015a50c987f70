//! Opus in Ogg (RFC 7845), which says to the frame where the sound starts and ends.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use opus_pure::{Application, MAX_PACKET_BYTES, OggOpusWriter, OpusEncoder, OpusHead, OpusTags};

use crate::error::{Error, Result};
use crate::tags::Tags;

pub(super) const SAMPLE_RATE: u32 = 48_000;
const PACKET_FRAMES: usize = 960;
const CHANNEL_BITS_A_SECOND: i32 = 96_000;

pub(super) struct OpusWriter<W: Write> {
    pages: OggOpusWriter<W>,
    encoder: OpusEncoder,
    channels: usize,
    delay_frames: usize,
    /// Interleaved.
    pending: Vec<f32>,
}

fn failed(error: opus_pure::Error) -> Error {
    match error {
        opus_pure::Error::Io(error) => Error::Io(error),
        other => Error::Unsupported(format!("this cannot be written as Opus: {other}")),
    }
}

impl<W: Write> OpusWriter<W> {
    pub(super) fn new(output: W, original_rate: u32, channels: usize, tags: &Tags) -> Result<Self> {
        let mut encoder = OpusEncoder::new(SAMPLE_RATE as i32, channels, Application::Audio).map_err(failed)?;
        encoder.bitrate_bps = CHANNEL_BITS_A_SECOND * channels as i32;
        let pictures = tags.pictures().map(|body| ("METADATA_BLOCK_PICTURE".to_owned(), BASE64_STANDARD.encode(body)));
        let mut comments = OpusTags::new();
        for (name, value) in tags.comments().into_iter().chain(pictures) {
            comments.push(&name, &value).map_err(failed)?;
        }
        let head = OpusHead::for_encoder(&encoder, original_rate);
        let delay_frames = head.pre_skip.into();
        let pages = OggOpusWriter::with_tags(output, head, comments).map_err(failed)?;
        Ok(Self { pages, encoder, channels, delay_frames, pending: Vec::new() })
    }

    pub(super) fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.pending.extend(samples);
        self.write_packets(self.pending.len() / self.channels / PACKET_FRAMES * PACKET_FRAMES)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        // Silence pushes the end of the sound out of the encoder.
        let frames = self.pending.len() / self.channels + self.delay_frames;
        self.pending.resize(frames.next_multiple_of(PACKET_FRAMES) * self.channels, 0.0);
        self.write_packets(frames)?;
        Ok(self.pages.finish().map_err(failed)?.flush()?)
    }

    /// Codes the packets that hold the next `frames`. The last may hold more, which players then drop.
    fn write_packets(&mut self, frames: usize) -> Result<()> {
        let mut packet = [0; MAX_PACKET_BYTES];
        for start in (0..frames).step_by(PACKET_FRAMES) {
            let samples = &self.pending[start * self.channels..][..PACKET_FRAMES * self.channels];
            let length = self.encoder.encode(samples, PACKET_FRAMES, &mut packet).map_err(failed)?;
            let heard = PACKET_FRAMES.min(frames - start);
            self.pages.write_packet_with_duration(&packet[..length], heard as u32).map_err(failed)?;
        }
        self.pending.drain(..frames * self.channels);
        Ok(())
    }
}
