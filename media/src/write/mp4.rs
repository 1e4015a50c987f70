//! AAC tracks in an MP4 (ISO/IEC 14496-12 and -14). The index follows the sound.
//!
//! The encoder's delay is said twice: in an edit list, and in the tag that Apple's players read.

use std::io::{Seek, SeekFrom, Write};

use super::aac::{AacCoder, CHANNEL_BITS_A_SECOND, PACKET_FRAMES, PRIMING_FRAMES, Packet};
use crate::error::{Error, Result};
use crate::layout::mp4::boxed;
use crate::tags::Tags;

const FILE_TYPE: &[u8] = b"\0\0\0\x1cftypM4A \0\0\0\0M4A mp42isom";
/// Of the box that holds the packets, with room for a 64-bit size.
const DATA_HEADER_BYTES: u64 = 16;
/// 1 in the fixed-point numbers of rates and matrices.
const ONE: u32 = 1 << 16;
const UNIT_MATRIX: [u32; 9] = [ONE, 0, 0, 0, ONE, 0, 0, 0, 1 << 30];
/// 1 as a volume, in the upper half of a word.
const FULL_VOLUME: u32 = 1 << 24;
const TRACK_ENABLED: u32 = 1;
const TRACK_IN_MOVIE: u32 = 2;
/// The language "und", in the upper half of a word.
const NO_LANGUAGE: u32 = 0x55c4 << 16;

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

/// A table's version, its length and its rows.
fn table(kind: &[u8; 4], rows: &[&[u32]]) -> Vec<u8> {
    boxed(kind, &[&words(&[0, rows.len() as u32]), &words(&rows.concat())])
}

fn descriptor(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[tag, body.len() as u8], &body[..]].concat()
}

/// Packets that lie together in the file.
struct Run {
    offset: u64,
    packets: u32,
}

struct Track {
    coder: AacCoder,
    frames: u64,
    packet_sizes: Vec<u32>,
    runs: Vec<Run>,
}

/// What every track is like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) sample_rate: u32,
    pub(super) channels: usize,
}

pub(super) struct Mp4Writer<W> {
    output: W,
    shape: Shape,
    /// Only the first is played by a player that knows nothing of stems.
    tracks: Vec<Track>,
    position: u64,
    item_list: Vec<u8>,
}

impl<W: Write + Seek> Mp4Writer<W> {
    pub(super) fn new(mut output: W, shape: Shape, tracks: usize, tags: &Tags) -> Result<Self> {
        let header = [FILE_TYPE, b"\0\0\0\x01mdat", &[0; 8]].concat();
        output.write_all(&header)?;
        let track = |_| Track {
            coder: AacCoder::new(shape.sample_rate, shape.channels),
            frames: 0,
            packet_sizes: Vec::new(),
            runs: Vec::new(),
        };
        let tracks = (0..tracks).map(track).collect();
        Ok(Self { output, shape, tracks, position: header.len() as u64, item_list: tags.item_list() })
    }

    /// Appends interleaved samples to a track.
    pub(super) fn write(&mut self, track: usize, samples: &[f32]) -> Result<()> {
        self.tracks[track].frames += (samples.len() / self.shape.channels) as u64;
        let packets = self.tracks[track].coder.push(samples)?;
        self.write_run(track, &packets)
    }

    fn write_run(&mut self, track: usize, packets: &[Packet]) -> Result<()> {
        if !packets.is_empty() {
            let Track { packet_sizes, runs, .. } = &mut self.tracks[track];
            runs.push(Run { offset: self.position, packets: packets.len() as u32 });
            packet_sizes.extend(packets.iter().map(|packet| packet.len() as u32));
            let bytes = packets.concat();
            self.output.write_all(&bytes)?;
            self.position += bytes.len() as u64;
        }
        Ok(())
    }

    /// `user_data` is boxes to go beside the tags.
    pub(super) fn finish(mut self, user_data: &[u8]) -> Result<()> {
        for track in 0..self.tracks.len() {
            let packets = self.tracks[track].coder.finish()?;
            self.write_run(track, &packets)?;
        }
        let frames = self.tracks[0].frames;
        if u32::try_from(self.position.max(frames + PRIMING_FRAMES)).is_err() {
            return Err(Error::Unsupported("this is too long for an MP4; write FLAC".into()));
        }
        let header = [
            &words(&[0, 0, 0, self.shape.sample_rate, frames as u32, ONE, FULL_VOLUME, 0, 0])[..],
            &words(&UNIT_MATRIX),
            &words(&[0, 0, 0, 0, 0, 0, self.tracks.len() as u32 + 1]),
        ];
        let tracks: Vec<u8> = (0..self.tracks.len()).flat_map(|index| self.track_box(index)).collect();
        let user_data = boxed(b"udta", &[&self.tags_box(), user_data]);
        self.output.write_all(&boxed(b"moov", &[&boxed(b"mvhd", &header), &tracks, &user_data]))?;

        let data_start = FILE_TYPE.len() as u64;
        self.output.seek(SeekFrom::Start(data_start + DATA_HEADER_BYTES - 8))?;
        self.output.write_all(&(self.position - data_start).to_be_bytes())?;
        Ok(self.output.flush()?)
    }

    fn tags_box(&self) -> Vec<u8> {
        let Track { frames, packet_sizes, .. } = &self.tracks[0];
        let padding = (packet_sizes.len() * PACKET_FRAMES) as u64 - PRIMING_FRAMES - frames;
        let gapless = format!(" 00000000 {PRIMING_FRAMES:08X} {padding:08X} {frames:016X}{}", " 00000000".repeat(8));
        let gapless = [
            &boxed(b"mean", &[b"\0\0\0\0com.apple.iTunes"])[..],
            &boxed(b"name", &[b"\0\0\0\0iTunSMPB"]),
            &boxed(b"data", &[&words(&[1, 0]), gapless.as_bytes()]),
        ];
        let items = boxed(b"ilst", &[self.item_list.get(8..).unwrap_or_default(), &boxed(b"----", &gapless)]);
        boxed(b"meta", &[&[0; 4], &boxed(b"hdlr", &[&[0; 8], b"mdirappl", &[0; 9]]), &items])
    }

    fn track_box(&self, index: usize) -> Vec<u8> {
        let (frames, priming) = (self.tracks[index].frames as u32, PRIMING_FRAMES as u32);
        let flags = if index == 0 { TRACK_ENABLED | TRACK_IN_MOVIE } else { TRACK_IN_MOVIE };
        let header = words(&[flags, 0, 0, index as u32 + 1, 0, frames, 0, 0, 0, FULL_VOLUME]);
        let header = boxed(b"tkhd", &[&header, &words(&UNIT_MATRIX), &[0; 8]]);
        let edits = boxed(b"edts", &[&table(b"elst", &[&[frames, priming, ONE]])]);
        let in_this_file = boxed(b"dinf", &[&boxed(b"dref", &[&words(&[0, 1]), &boxed(b"url ", &[&words(&[1])])])]);
        let media = [
            &boxed(b"mdhd", &[&words(&[0, 0, 0, self.shape.sample_rate, frames + priming, NO_LANGUAGE])])[..],
            &boxed(b"hdlr", &[&[0; 8], b"soun", &[0; 13]]),
            &boxed(b"minf", &[&boxed(b"smhd", &[&[0; 8]]), &in_this_file, &self.index_box(&self.tracks[index])]),
        ];
        boxed(b"trak", &[&header, &edits, &boxed(b"mdia", &media)])
    }

    /// The coding of a track's packets, and the duration, size and place of each.
    fn index_box(&self, track: &Track) -> Vec<u8> {
        let (packets, full) = (track.packet_sizes.len() as u32, PACKET_FRAMES as u32);
        let last = (track.frames + PRIMING_FRAMES) as u32 - (packets - 1) * full;
        let runs: Vec<[u32; 3]> = track.runs.iter().zip(1..).map(|(run, number)| [number, run.packets, 1]).collect();
        let offsets: Vec<u32> = track.runs.iter().map(|run| run.offset as u32).collect();
        let parts = [
            &boxed(b"stsd", &[&words(&[0, 1]), &self.coding_box()])[..],
            &table(b"stts", &[&[packets - 1, full], &[1, last]]),
            &table(b"stsc", &runs.iter().map(|run| &run[..]).collect::<Vec<_>>()),
            &boxed(b"stsz", &[&words(&[0, 0, packets]), &words(&track.packet_sizes)]),
            &table(b"stco", &offsets.chunks(1).collect::<Vec<_>>()),
        ];
        boxed(b"stbl", &parts)
    }

    fn coding_box(&self) -> Vec<u8> {
        /// MPEG-4 audio, in an audio stream, for a decoder with a buffer of 1536 bytes.
        const AAC: [u8; 5] = [0x40, 0x15, 0, 6, 0];
        let Shape { sample_rate, channels } = self.shape;
        let bits_a_second = CHANNEL_BITS_A_SECOND * channels as u32;
        let config = descriptor(5, &[&rusty_aac::audio_specific_config_bytes(sample_rate, channels as u16)]);
        let decoder = descriptor(4, &[&AAC, &words(&[bits_a_second, bits_a_second]), &config]);
        let stream = descriptor(3, &[&[0; 3], &decoder, &descriptor(6, &[&[2]])]);
        let shape = words(&[0, 1, 0, 0, (channels as u32) << 16 | 16, 0, sample_rate << 16]);
        boxed(b"mp4a", &[&shape, &boxed(b"esds", &[&[0; 4], &stream])])
    }
}
