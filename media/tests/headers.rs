//! Headers and tags as careless programs write them.

use std::io::Cursor;

use inlay_core::Frame;
use inlay_media::{Bits, Container, Encoding, Error, Reader, Result, Writer};

fn ramp() -> Vec<Frame> {
    (0..5000).map(|n| [n as f32 / 32_768.0, -0.5]).collect()
}

fn written(container: Container) -> Vec<u8> {
    let (mut file, encoding) =
        (Vec::new(), Encoding { container, sample_rate: 44_100, channels: 2, bits: Bits::Int16 });
    let mut writer = Writer::new(Cursor::new(&mut file), encoding).unwrap();
    writer.write(&ramp()).unwrap();
    writer.finish().unwrap();
    file
}

fn read(file: Vec<u8>) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    Reader::open(Cursor::new(file))?.read(usize::MAX, &mut frames)?;
    Ok(frames)
}

fn place_of(file: &[u8], name: &[u8; 4]) -> usize {
    file.windows(4).position(|window| window == name).unwrap()
}

/// `file` with `bytes` in place of those that lie `offset` after the start of a chunk.
fn patched(mut file: Vec<u8>, name: &[u8; 4], offset: usize, bytes: &[u8]) -> Vec<u8> {
    let start = place_of(&file, name) + offset;
    file[start..][..bytes.len()].copy_from_slice(bytes);
    file
}

#[test]
fn careless_headers_lose_no_samples() {
    let [wave, aiff, flac] = [Container::Wav, Container::Aiff, Container::Flac].map(written);
    let (format, data) = (place_of(&wave, b"fmt "), place_of(&wave, b"data"));
    let cue_sheet = [&[5, 0, 0, 9][..], b"nonsense!"].concat();
    let cases = [
        ("a block size in bits", patched(wave.clone(), b"fmt ", 20, &[32, 0])),
        ("no block size", patched(wave.clone(), b"fmt ", 20, &[0, 0])),
        ("no RIFF size", patched(wave.clone(), b"RIFF", 4, &[0; 4])),
        ("no data size", patched(wave.clone(), b"data", 4, &[0; 4])),
        ("the file's size as the data's", patched(wave.clone(), b"data", 4, &(wave.len() as u32).to_le_bytes())),
        ("the format last", [&wave[..format], &wave[data..], &wave[format..data]].concat()),
        ("an odd chunk without padding", [&wave[..data], b"note\x03\0\0\0abc", &wave[data..]].concat()),
        ("an ID3 tag first", [&b"ID3\x03\0\0\0\0\0\x04\0\0\0\0"[..], &wave].concat()),
        ("a FORM that counts itself", patched(aiff.clone(), b"FORM", 4, &(aiff.len() as u32).to_be_bytes())),
        ("no count of frames", patched(aiff, b"COMM", 10, &[0; 4])),
        ("an ID3v1 tag after a FLAC", [&flac[..], b"TAG", &[b' '; 125]].concat()),
        ("a bad cue sheet", [&flac[..42], &cue_sheet, &flac[42..]].concat()),
    ];
    for (case, file) in cases {
        assert!(read(file).is_ok_and(|frames| frames == ramp()), "{case}");
    }
}

#[test]
fn a_comment_after_no_samples_is_not_played() {
    let wave = written(Container::Wav);
    let file = [&wave[..place_of(&wave, b"data")], b"data\0\0\0\0LIST\x00\x01\0\0", &[b'x'; 256]].concat();
    assert!(matches!(read(file), Err(Error::Empty)));
}

#[test]
fn a_file_that_was_cut_says_so() {
    for container in [Container::Wav, Container::Aiff, Container::Flac] {
        let file = written(container);
        assert!(matches!(read(file[..file.len() - 20].to_vec()), Err(Error::Truncated)), "{container:?}");
    }
}
