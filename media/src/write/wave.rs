//! The header of a WAV or RF64 file. No crate writes past 4 GiB.

use crate::format::{Bits, Encoding};

const PCM: u16 = 1;
const FLOAT: u16 = 3;

/// All that comes before the samples, with the first of the `metadata`; the second will follow them. It is always
/// as long, so that it can be written again once `frames` is known: a file that needs RF64's sizes puts them where a
/// smaller one has a chunk of padding.
pub(super) fn header(encoding: Encoding, frames: u64, metadata: &[Vec<u8>; 2]) -> Vec<u8> {
    let Encoding { sample_rate, channels, bits, .. } = encoding;
    let float = bits == Bits::Float;
    let frame_bytes = (channels * bits.bytes()) as u32;
    let data = frames * u64::from(frame_bytes);
    let riff = data + data % 2 + if float { 86 } else { 72 } + (metadata[0].len() + metadata[1].len()) as u64;
    let long = riff > u64::from(u32::MAX);
    let short = |size: u64| if long { u32::MAX } else { size as u32 }.to_le_bytes();
    let mut header = [
        if long { b"RF64" } else { b"RIFF" },
        &short(riff),
        b"WAVE",
        if long { b"ds64" } else { b"JUNK" },
        &[28, 0, 0, 0],
    ]
    .map(|x| *x)
    .concat();
    header
        .extend([riff, data, frames].iter().flat_map(|&size| if long { size } else { 0 }.to_le_bytes()).chain([0; 4]));
    header.extend([*b"fmt ", [if float { 18 } else { 16 }, 0, 0, 0]].concat());
    header.extend([if float { FLOAT } else { PCM }, channels as u16].map(u16::to_le_bytes).concat());
    header.extend([sample_rate, sample_rate * frame_bytes].map(u32::to_le_bytes).concat());
    header.extend([frame_bytes as u16, 8 * bits.bytes() as u16].map(u16::to_le_bytes).concat());
    if float {
        header.extend([&[0, 0][..], b"fact", &[4, 0, 0, 0], &short(frames)].concat());
    }
    header.extend(&metadata[0]);
    header.extend([*b"data", short(data)].concat());
    header
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn past_4_gib_the_header_is_rf64_and_reads_back() {
        let frames = 600_000_000;
        let encoding =
            Encoding { container: crate::Container::Wav, sample_rate: 48_000, channels: 2, bits: Bits::Float };
        let header = header(encoding, frames, &Default::default());
        assert_eq!((&header[..4], header.len()), (&b"RF64"[..], super::header(encoding, 1, &Default::default()).len()));
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&header).unwrap();
        // A sparse file, which takes no room.
        file.set_len(header.len() as u64 + 8 * frames).unwrap();
        assert_eq!(crate::Reader::open(file).unwrap().format().frames, Some(frames));
    }
}
