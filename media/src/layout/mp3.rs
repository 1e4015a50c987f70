//! The songs in an MP3 file. It may be several files joined end to end, and only counting its frames gives their lengths.

use super::id3;
use crate::error::Result;
use crate::view::{View, big_endian};

/// In kbit/s, by a header's index: for MPEG-1, and for the lower sample rates.
const BIT_RATES: [[u32; 14]; 2] = [
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
/// A file is no MP3 unless a frame starts within this many bytes of its tags.
const FARTHEST_START: u64 = 4096;
/// Fewer frames than this after a song's stated end are a miscount, and no song of their own.
const FEWEST_FRAMES: u64 = 3;

/// The audio frames that one MP3 frame holds.
pub(crate) fn packet_frames(sample_rate: u32) -> u64 {
    if sample_rate >= 32_000 { 1152 } else { 576 }
}

/// What one file of a join gave.
pub(crate) struct Song {
    pub(crate) bytes: View,
    /// All that it decodes to, with the encoder's delay and padding.
    pub(crate) frames: u64,
}

#[derive(Clone, Copy)]
struct Header {
    sample_rate: u32,
    mono: bool,
    /// Of the whole frame.
    bytes: u64,
}

impl Header {
    /// Of a layer III frame at `position`.
    fn at(file: &View, position: u64) -> Result<Option<Self>> {
        let parse = |word: u64| {
            let field = |shift: u32, bits: u32| (word >> shift) as usize & ((1 << bits) - 1);
            let (sync, version, layer) = (field(21, 11), field(19, 2), field(17, 2));
            let (bit_rate, rate, padding, mode) = (field(12, 4), field(10, 2), field(9, 1), field(6, 2));
            let divisor = [Some(4), None, Some(2), Some(1)][version].filter(|_| sync == 0x7ff && layer == 1)?;
            let sample_rate = [44_100, 48_000, 32_000].get(rate)? / divisor;
            let kbps = BIT_RATES[usize::from(divisor > 1)].get(bit_rate.checked_sub(1)?)?;
            let bytes = packet_frames(sample_rate) * 125 * u64::from(*kbps) / u64::from(sample_rate);
            Some(Self { sample_rate, mono: mode == 3, bytes: bytes + padding as u64 })
        };
        Ok(parse(big_endian(&file.copy(position..position + 4)?)))
    }

    /// Like [`Self::at`], but a like frame must follow, since any bytes may look like one header.
    fn confirmed_at(file: &View, position: u64) -> Result<Option<Self>> {
        let Some(header) = Self::at(file, position)? else { return Ok(None) };
        Ok(Self::at(file, position + header.bytes)?.filter(|&next| header.is_like(next)).map(|_| header))
    }

    fn is_like(self, other: Self) -> bool {
        (self.sample_rate, self.mono) == (other.sample_rate, other.mono)
    }

    /// If this frame is an encoder's summary in place of sound: how many frames it says will follow.
    fn summary(self, file: &View, position: u64) -> Result<Option<u64>> {
        let side_bytes = [[17, 9], [32, 17]][usize::from(self.sample_rate >= 32_000)][usize::from(self.mono)];
        let body = file.copy(position + 4..position + self.bytes.min(64))?;
        Ok(match (body.get(side_bytes..side_bytes + 12), body.get(32..50)) {
            (Some(xing), _) if xing.starts_with(b"Xing") || xing.starts_with(b"Info") => {
                let count = if xing[7] & 1 == 1 { big_endian(&xing[8..]) } else { 0 };
                Some(if count == 0 { u64::MAX } else { count })
            }
            (_, Some(fraunhofer)) if fraunhofer.starts_with(b"VBRI") => Some(u64::MAX),
            _ => None,
        })
    }
}

/// A song whose end has not been met.
struct Run {
    first: Header,
    start: u64,
    end: u64,
    packets: u64,
    stated_packets: u64,
}

/// Where the sound begins in `file`, which starts after its tags. `None` if it is no MP3.
pub(crate) fn first_frame(file: &View) -> Result<Option<u64>> {
    let position = file.copy(..FARTHEST_START)?.iter().take_while(|&&byte| byte == 0).count() as u64;
    Ok(Header::confirmed_at(file, position)?.map(|_| position))
}

/// The songs in `file`, which starts after its tags. A file of any other kind has none.
pub(crate) fn songs(file: &View) -> Result<Vec<Song>> {
    let Some(mut position) = first_frame(file)? else { return Ok(Vec::new()) };
    let (mut runs, mut after_tag) = (Vec::<Run>::new(), false);
    while position < file.len() {
        let in_step =
            |header: &Header| runs.last().is_some_and(|run| run.end == position && run.first.is_like(*header));
        let header = match Header::at(file, position)? {
            Some(header) if !in_step(&header) => Header::confirmed_at(file, position)?,
            header => header,
        };
        let Some(header) = header.filter(|header| position + header.bytes <= file.len()) else {
            let is_at_join = after_tag || runs.last().is_some_and(|run| run.end == position);
            let tag = if is_at_join { id3::any_length_at(file, position)? } else { id3::length_at(file, position)? };
            after_tag |= tag.is_some();
            position += tag.unwrap_or(1);
            continue;
        };
        let (summary, end) = (header.summary(file, position)?, position + header.bytes);
        match runs.last_mut().filter(|_| !after_tag && summary.is_none()) {
            Some(run) if run.first.is_like(header) && run.packets < run.stated_packets => {
                (run.end, run.packets) = (end, run.packets + 1);
            }
            _ => runs.push(Run {
                first: header,
                start: position,
                end,
                packets: summary.is_none().into(),
                stated_packets: summary.unwrap_or(u64::MAX),
            }),
        }
        (position, after_tag) = (end, false);
    }
    runs.retain(|run| run.packets >= FEWEST_FRAMES.min(run.stated_packets));
    let song = |run: Run| Song {
        bytes: file.slice(run.start..run.end),
        frames: run.packets * packet_frames(run.first.sample_rate),
    };
    Ok(runs.into_iter().map(song).collect())
}
