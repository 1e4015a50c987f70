//! What a file carries besides its audio: metadata, and embedded stems.

use std::io::{Cursor, Read, Seek, SeekFrom};

use inlay_core::Frame;
use inlay_media::{Bits, Container, Encoding, Reader, Tags, Writer, embed, embedded, time_stamp};
use lofty::config::WriteOptions;
use lofty::picture::{MimeType, Picture};
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::tag::Tag;

const ALL: [Container; 6] =
    [Container::Wav, Container::Flac, Container::Aiff, Container::Mp3, Container::M4a, Container::Opus];

fn written(container: Container, tags: &Tags) -> Vec<u8> {
    let (mut file, encoding) =
        (Vec::new(), Encoding { container, sample_rate: 48_000, channels: 1, bits: Bits::Int24 });
    let mut writer = Writer::with_tags(Cursor::new(&mut file), encoding, tags).unwrap();
    writer.write(&[[0.25; 2]; 4801]).unwrap();
    writer.finish().unwrap();
    file
}

fn converted(file: &[u8], container: Container) -> Vec<u8> {
    written(container, &Tags::read(Cursor::new(file.to_vec())))
}

fn samples(file: &[u8]) -> Vec<Frame> {
    let (mut reader, mut frames) = (Reader::open(Cursor::new(file.to_vec())).unwrap(), Vec::new());
    reader.read(usize::MAX, &mut frames).unwrap();
    reader.seek(100).unwrap();
    reader.read(3000, &mut frames).unwrap();
    frames
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn contains(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

fn tag_of(file: &[u8]) -> Tag {
    Probe::new(Cursor::new(file)).guess_file_type().unwrap().read().unwrap().primary_tag().unwrap().clone()
}

/// `file` after another program has changed its main tag.
fn retagged(file: &[u8], change: impl FnOnce(&mut Tag)) -> Vec<u8> {
    let mut file = Cursor::new(file.to_vec());
    let tagged = Probe::new(&mut file).guess_file_type().unwrap().read().unwrap();
    let mut tag = tagged.primary_tag().cloned().unwrap_or_else(|| Tag::new(tagged.primary_tag_type()));
    change(&mut tag);
    file.rewind().unwrap();
    tag.save_to(&mut file, WriteOptions::default()).unwrap();
    file.into_inner()
}

#[test]
fn a_wavs_chunks_reach_a_wav_even_by_way_of_a_flac() {
    let broadcast = [&[0; 338][..], &172_800_000u64.to_le_bytes(), &[0; 256]].concat();
    let chunks = [chunk(b"bext", &broadcast), chunk(b"iXML", b"<odd/> "), chunk(b"LIST", b"adtlnames")];
    let master = [written(Container::Wav, &Tags::default()), chunks.concat(), chunk(b"PEAK", b"stale")].concat();
    for copy in [converted(&master, Container::Wav), converted(&converted(&master, Container::Flac), Container::Wav)] {
        assert!(chunks.iter().all(|chunk| contains(&copy, chunk)) && !contains(&copy, b"stale"));
        assert_eq!(u32::from_le_bytes(copy[4..8].try_into().unwrap()) as usize, copy.len() - 8);
        assert_eq!(samples(&copy), samples(&master));
        assert_eq!(time_stamp(Cursor::new(copy)).unwrap(), Some(172_800_000));
    }
    let tags = Tags::read(Cursor::new(master));
    assert!(tags.lost_in(Container::Flac).is_empty());
    assert_eq!(tags.lost_in(Container::Aiff), ["\"bext\" chunk", "\"iXML\" chunk", "\"LIST\" chunk"]);
}

#[test]
fn a_tag_typed_on_windows_is_read_from_an_rf64() {
    let list = chunk(
        b"LIST",
        &[&b"INFO"[..], &chunk(b"IART", b"Zo\xeb\x92s\0"), &chunk(b"INAM", "Été\0".as_bytes())].concat(),
    );
    let master = [b"RF64", &written(Container::Wav, &Tags::default())[4..], &list].concat();
    let tag = tag_of(&converted(&master, Container::Flac));
    assert_eq!((tag.artist().unwrap(), tag.title().unwrap()), ("Zoë’s".into(), "Été".into()));
}

#[test]
fn a_field_of_any_name_survives_a_change_of_container() {
    let mut master = Cursor::new(written(Container::Flac, &Tags::default()));
    let mut comments = lofty::ogg::tag::VorbisComments::new();
    comments.push("MOOD_BOARD".into(), "blue".into());
    comments.save_to(&mut master, WriteOptions::default()).unwrap();
    for container in [Container::Flac, Container::Wav, Container::Aiff, Container::Mp3] {
        let back = converted(&converted(master.get_ref(), container), Container::Flac);
        assert!(contains(&back, b"MOOD_BOARD=blue"), "{container:?}");
    }
}

#[test]
fn credits_pass_between_any_two_kinds_of_file_and_an_isrc_does_not() {
    let cover = Picture::unchecked(b"\x89PNG\r\n\x1a\n and so on".to_vec()).mime_type(MimeType::Png).build();
    let master = retagged(&written(Container::Mp3, &Tags::default()), |tag| {
        tag.set_artist("Zoë".into());
        tag.insert_text(ItemKey::Isrc, "GBAAA2600001".into());
        tag.push_picture(cover.clone());
    });
    for (from, to) in ALL.into_iter().flat_map(|from| ALL.map(|to| (from, to))) {
        let tag = tag_of(&written(to, &Tags::read(Cursor::new(converted(&master, from))).credits()));
        assert_eq!((tag.artist().as_deref(), tag.get_string(ItemKey::Isrc)), (Some("Zoë"), None), "{from:?} to {to:?}");
        assert_eq!(tag.pictures().first().map(Picture::data), Some(cover.data()), "{from:?} to {to:?}");
    }
}

fn with_payload(file: &[u8], payload: &[u8]) -> Vec<u8> {
    let mut carrier = Vec::new();
    embed(Cursor::new(file.to_vec()), Cursor::new(payload.to_vec()), &mut carrier).unwrap();
    carrier
}

fn payload_from(file: &[u8], start: u64) -> Option<Vec<u8>> {
    let (mut payload, mut bytes) = (embedded(Cursor::new(file.to_vec())).unwrap()?, Vec::new());
    payload.seek(SeekFrom::Start(start)).unwrap();
    payload.read_to_end(&mut bytes).unwrap();
    Some(bytes)
}

/// lofty's common tag would drop every Vorbis comment that it does not know, so those are changed as they are.
fn titled(name: &str, file: &[u8]) -> Vec<u8> {
    let (mut output, options) = (Cursor::new(file.to_vec()), Default::default());
    let mut comments = match name {
        "vorbis.ogg" => lofty::ogg::VorbisFile::read_from(&mut output, options).unwrap().vorbis_comments().clone(),
        "opus.opus" => lofty::ogg::OpusFile::read_from(&mut output, options).unwrap().vorbis_comments().clone(),
        _ => return retagged(file, |tag| tag.set_title("Night Bus".into())),
    };
    comments.set_title("Night Bus".into());
    output.rewind().unwrap();
    comments.save_to(&mut output, WriteOptions::default()).unwrap();
    output.into_inner()
}

fn noise(length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(length as u64);
    std::iter::repeat_with(|| random.u8(..)).take(length).collect()
}

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn a_payload_leaves_the_audio_alone_survives_a_tagger_and_is_replaced_by_the_next() {
    let payload = noise(150_001);
    for name in ["constant.mp3", "variable-headless.mp3", "aac.m4a", "fragments.m4a", "vorbis.ogg", "opus.opus"] {
        let (plain, carrier) = (file(name), with_payload(&file(name), &payload));
        assert_eq!(payload_from(&plain, 0), None, "{name}");
        assert!(payload_from(&carrier, 70_001).unwrap() == payload[70_001..], "{name}");
        assert!(samples(&carrier) == samples(&plain), "{name}");
        assert!(carrier.len() - plain.len() < payload.len() * 14 / 10, "{name}");

        let titled = titled(name, &carrier);
        assert!(payload_from(&titled, 0).as_ref() == Some(&payload), "{name}");
        assert!(converted(&titled, Container::Mp3).len() < 10_000, "{name}: the payload passed for a tag");

        let again = with_payload(&titled, b"new");
        assert!(payload_from(&again, 0).unwrap() == b"new" && again.len() < plain.len() + 10_000, "{name}");
        assert_eq!(tag_of(&again).title().unwrap(), "Night Bus", "{name}");
    }
}

#[test]
fn an_mp4_that_is_cut_short_takes_no_payload() {
    let cut = file("aac.m4a")[..5000].to_vec();
    assert!(matches!(embed(Cursor::new(cut), Cursor::new(*b"stems"), Vec::new()), Err(inlay_media::Error::Truncated)));
}

#[test]
fn every_version_of_id3_keeps_its_frames_beside_a_payload() {
    let tags: [&[u8]; 4] = [
        b"ID3\x02\0\0\0\0\0\x0aTT2\0\0\x04\0\xffus",
        b"ID3\x03\0\x80\0\0\0\x0fTIT2\0\0\0\x04\0\0\0\xff\0us",
        b"ID3\x04\0\x80\0\0\0\x0fTIT2\0\0\0\x05\0\x02\0\xff\0us",
        b"ID3\x04\0\x40\0\0\0\x14\0\0\0\x06\x01\0TIT2\0\0\0\x04\0\0\0\xffus",
    ];
    for tag in tags {
        let carrier = with_payload(&[tag, &file("variable-headless.mp3")[20..]].concat(), &noise(5000));
        assert!(payload_from(&carrier, 0).unwrap() == noise(5000), "{tag:?}");
        assert_eq!(tag_of(&converted(&carrier, Container::Flac)).title().unwrap(), "ÿus", "{tag:?}");
    }
}
