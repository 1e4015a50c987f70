//! What the targets share.

use inlay_core::Frame;
use inlay_core::dsp::energy;

/// A record of a sidecar or a model file, with a valid checksum: the parsers behind it are what is being tested.
pub fn record(body: &[u8]) -> Vec<u8> {
    let length = body.len() + 4;
    let length = [length as u8 | 128, (length >> 7) as u8 | 128, (length >> 14) as u8];
    [&length[..], body, &crc32fast::hash(body).to_le_bytes()].concat()
}

/// Panics unless the audio is finite, and over each `span` frames no louder than `most_mean_square`.
pub fn assert_bearable(frames: &[Frame], span: usize, most_mean_square: f32) {
    for chunk in frames.chunks(span) {
        let energy = energy(chunk.as_flattened()) as f32;
        assert!(energy <= most_mean_square * 2.0 * span as f32, "energy of {energy}");
    }
}

/// A chord, so that the informed analysis has something to estimate.
pub fn music(frames: usize) -> Vec<Frame> {
    (0..frames)
        .map(|n| [0.031, 0.047].map(|turn| 0.2 * (turn * n as f32).sin() + 0.1 * (0.4 * n as f32).sin()))
        .collect()
}

/// Does with a file all that Inlay does: reads, seeks, carries its tags, and puts stems into it.
pub fn open_audio_file(bytes: &[u8]) {
    use std::io::{Cursor, Read};

    use inlay_media::{Bits, Container, Encoding, Reader, Tags, Writer};

    let file = || Cursor::new(bytes.to_vec());
    if let Ok(mut reader) = Reader::open(file()) {
        let mut frames = Vec::new();
        for start in [1000, 0] {
            let _ = reader.seek(start).and_then(|()| reader.read(64, &mut frames));
        }
    }
    let _ = (inlay_media::stem_tracks(file()), inlay_media::time_stamp(file()), inlay_media::embedded(file()));
    let encoding = Encoding { container: Container::Wav, sample_rate: 44_100, channels: 1, bits: Bits::Int16 };
    let writer = Writer::with_tags(Cursor::new(Vec::new()), encoding, &Tags::read(file()));
    writer.expect("no tag stops a file from being written");
    let (payload, mut carrier, mut found) = (*b"\xff\0\xff\xfbstems", Vec::new(), Vec::new());
    if inlay_media::embed(file(), Cursor::new(payload), &mut carrier).is_ok() {
        inlay_media::embedded(Cursor::new(carrier)).unwrap().unwrap().read_to_end(&mut found).unwrap();
        assert_eq!(found, payload);
    }
}
