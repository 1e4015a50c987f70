//! MP3 at a constant rate. Its first frame says what the encoder added, so that players leave no gap.

use std::io::{Seek, SeekFrom, Write};

use rusty_mp3::{Mp3Encoder, Mp3EncoderConfig};

use crate::error::{Error, Result};
use crate::tags::Tags;

/// At any lower rate the encoder shares bits between frames, and holds the whole song back to do so.
const KBPS: u32 = 320;

pub(super) struct Mp3Writer<W> {
    output: W,
    encoder: Mp3Encoder,
    sample_rate: u32,
    channels: u16,
    first_frame: u64,
}

impl<W: Write + Seek> Mp3Writer<W> {
    pub(super) fn new(mut output: W, sample_rate: u32, channels: usize, tags: &Tags) -> Result<Self> {
        let tag = tags.id3().unwrap_or_default();
        output.write_all(&tag)?;
        let encoder = Mp3Encoder::new(Mp3EncoderConfig { bitrate_kbps: KBPS, vbr_quality: None });
        Ok(Self { output, encoder, sample_rate, channels: channels as u16, first_frame: tag.len() as u64 })
    }

    pub(super) fn write(&mut self, samples: &[f32]) -> Result<()> {
        let pushed = self.encoder.push_pcm_f32(samples, self.channels, self.sample_rate);
        pushed.map_err(|error| Error::Unsupported(format!("this cannot be written as MP3: {error}")))?;
        self.write_ready()
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.encoder.finish();
        self.write_ready()?;
        self.output.seek(SeekFrom::Start(self.first_frame))?;
        self.output.write_all(self.encoder.lame_tag_frame().unwrap_or_default())?;
        Ok(self.output.flush()?)
    }

    fn write_ready(&mut self) -> Result<()> {
        while let Ok(packet) = self.encoder.next_packet() {
            self.output.write_all(&packet)?;
        }
        Ok(())
    }
}
