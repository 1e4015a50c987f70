//! AAC packets from a stream of samples.
//!
//! `rusty_aac` codes a whole recording at once, so it is given pieces that overlap. Its packets share no bits, and so
//! one piece may take over from another at any packet for which both chose the same window.

use rusty_aac::{AacEncoder, AacEncoderConfig};

use crate::error::{Error, Result};

/// More than AAC is usually given, because this encoder is a simple one.
pub(super) const CHANNEL_BITS_A_SECOND: u32 = 160_000;
pub(super) const PACKET_FRAMES: usize = 1024;
/// The first packet decodes to the silence before the sound.
pub(super) const PRIMING_FRAMES: u64 = PACKET_FRAMES as u64;

/// Longer pieces waste less time on their overlap, and take more memory.
const PIECE_PACKETS: usize = 192;
/// The packets at a piece's start and end, whose windows were chosen without knowing what lies beyond.
const UNSURE_PACKETS: usize = 6;
/// The packets that both pieces are sure of, among which the join is made.
const JOIN_PACKETS: usize = 8;
const OVERLAP_PACKETS: usize = 2 * UNSURE_PACKETS + JOIN_PACKETS;

pub(super) type Packet = Vec<u8>;

pub(super) struct AacCoder {
    sample_rate: u32,
    channels: usize,
    /// Interleaved, from the start of the next piece.
    pending: Vec<f32>,
    /// The last piece's packets at the join. There are none before the first piece.
    at_join: Vec<Packet>,
}

impl AacCoder {
    pub(super) fn new(sample_rate: u32, channels: usize) -> Self {
        Self { sample_rate, channels, pending: Vec::new(), at_join: Vec::new() }
    }

    /// Takes interleaved samples, and returns the packets that are ready.
    pub(super) fn push(&mut self, samples: &[f32]) -> Result<Vec<Packet>> {
        let (packet_samples, mut ready) = (PACKET_FRAMES * self.channels, Vec::new());
        self.pending.extend(samples);
        while self.pending.len() >= PIECE_PACKETS * packet_samples {
            let mut packets = self.code(PIECE_PACKETS * packet_samples)?;
            packets.truncate(PIECE_PACKETS - UNSURE_PACKETS);
            let next_join = packets.split_off(packets.len() - JOIN_PACKETS);
            ready.extend(self.join(packets));
            self.at_join = next_join;
            self.pending.drain(..(PIECE_PACKETS - OVERLAP_PACKETS) * packet_samples);
        }
        Ok(ready)
    }

    /// The last packets.
    pub(super) fn finish(&mut self) -> Result<Vec<Packet>> {
        let packets = self.code(self.pending.len())?;
        Ok(self.join(packets))
    }

    fn code(&self, samples: usize) -> Result<Vec<Packet>> {
        let bitrate_bps = CHANNEL_BITS_A_SECOND * self.channels as u32;
        let mut encoder = AacEncoder::new(AacEncoderConfig { bitrate_bps, ..Default::default() });
        let pushed = encoder.push_pcm(&self.pending[..samples], self.channels as u16, self.sample_rate);
        pushed.map_err(|error| Error::Unsupported(format!("this cannot be written as AAC: {error}")))?;
        encoder.finish();
        Ok(std::iter::from_fn(|| encoder.next_packet().ok()).map(|packet| packet.data).collect())
    }

    /// The last piece's packets up to the join, and a new piece's from there.
    fn join(&mut self, mut new: Vec<Packet>) -> Vec<Packet> {
        let mut old = std::mem::take(&mut self.at_join);
        if !old.is_empty() {
            let agree = |(old, new): (&Packet, &Packet)| self.window_sequence(old) == self.window_sequence(new);
            let join = old.iter().zip(&new[UNSURE_PACKETS..]).position(agree).unwrap_or(0);
            old.truncate(join);
            new.drain(..UNSURE_PACKETS + join);
        }
        old.append(&mut new);
        old
    }

    /// Long, short, or on the way from one to the other. It is at bit 16 of a mono packet, and bit 9 of a stereo one.
    fn window_sequence(&self, packet: &Packet) -> Option<u8> {
        if self.channels == 1 { packet.get(2).map(|byte| byte >> 6) } else { packet.get(1).map(|byte| byte >> 5 & 3) }
    }
}
