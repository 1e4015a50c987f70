//! Folders as DAWs export them, and the formats that people share.

mod common;

use std::io::Write;
use std::process::Stdio;

use common::*;
use inlay_offline::Bits;
use lofty::prelude::*;

/// Encodes with these arguments, checks that the demo's stems come back by their names, and returns what was said.
fn gives_the_stems(desk: &Desk, arguments: &str) -> String {
    let said = desk.run(&format!("encode {arguments} -o mix.wav --no-notes"));
    desk.run("decode mix.wav -o out");
    assert_eq!(desk.list("out").len(), NAMES.len(), "{said}");
    for (name, stem) in NAMES.iter().zip(&*STEMS) {
        assert!(sdr(stem, &desk.read(&format!("out/{name}.wav"))) > 35.0, "{name}: {said}");
    }
    said
}

fn stamp(desk: &Desk, name: &str, frames: u64) {
    let chunk = [&b"bext"[..], &602u32.to_le_bytes(), &[0; 338], &frames.to_le_bytes(), &[0; 256]].concat();
    std::fs::File::options().append(true).open(desk.path(name)).unwrap().write_all(&chunk).unwrap();
}

fn zip(desk: &Desk, name: &str, entries: impl IntoIterator<Item = (String, Vec<u8>)>) {
    let mut archive = zip::ZipWriter::new(std::fs::File::create(desk.path(name)).unwrap());
    for (name, bytes) in entries {
        archive.start_file(name, zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap();
}

#[test]
fn split_pairs_are_joined_and_many_tracks_are_grouped() {
    let desk = Desk::new();
    let sides = [[".L", ".R"], ["_l", "_r"], [" Left", " Right"], [" (L)", " (R)"]];
    for ((name, stem), sides) in NAMES.iter().zip(&*STEMS).zip(sides) {
        for (take, share) in [(1, 0.6), (2, 0.3), (3, 0.1)] {
            for (channel, side) in sides.iter().enumerate() {
                let half: Audio = stem.iter().map(|frame| [share * frame[channel]; 2]).collect();
                desk.write_as(&format!("song/Night Bus - {name} {take}{side}.wav"), &half, RATE, 1, Bits::Float);
            }
        }
    }
    desk.refuses("encode song -o mix.wav", &["12 sources", "--group"]);
    desk.refuses("encode song -o mix.wav --group flute=fl*", &["fl*", "flute"]);
    let groups = "--group drums=DRUMS* --group bass=*bass?[12] --group bass=bass?3 --group keys=k* --group lead=*";
    assert!(!gives_the_stems(&desk, &format!("song {groups}")).contains("warning"));
}

#[test]
fn time_stamps_place_the_stems() {
    let desk = Desk::with_song();
    let (hour, late) = (3600 * u64::from(RATE), 50_001);
    desk.write("song/lead.wav", &STEMS[3][..late]);
    desk.write("song/lead 2.wav", &STEMS[3][late..]);
    [("drums", hour), ("bass", 0), ("lead", hour), ("lead 2", hour + late as u64)]
        .into_iter()
        .for_each(|(name, frames)| stamp(&desk, &format!("song/{name}.wav"), frames));
    assert!(gives_the_stems(&desk, "song --group lead=lead*").contains("lead 2.wav at 0:01.13"));
}

#[test]
fn a_mixdown_is_known_by_its_sound_and_a_second_microphone_is_not_one() {
    let desk = Desk::with_song();
    let limited = |frame: &[f32; 2]| frame.map(|x| 0.9 * (3.0 * x).tanh());
    desk.write(
        "song/final.wav",
        &std::iter::repeat_n([0.0; 2], 1234).chain(sum(&STEMS).iter().map(limited)).collect::<Audio>(),
    );
    desk.write("song/old/rough.wav", &scaled(&sum(&STEMS), 0.1)[1105..]);
    let said = gives_the_stems(&desk, "song");
    assert!(said.contains("final.wav sounds like a mixdown") && said.contains("rough.wav sounds like"), "{said}");
    desk.refuses("encode song -o song/final.wav --force", &["final.wav", "input"]);

    let desk = Desk::with_song();
    ["amp", "di"].iter().for_each(|name| desk.write(&format!("song/{name}.wav"), &scaled(&STEMS[1], 4.0)));
    assert!(!desk.run("encode song --dry-run").contains("warning"));
}

#[test]
fn a_zip_is_a_folder_and_what_is_left_out_is_named() {
    let desk = Desk::with_song();
    let stem = |name: &str| std::fs::read(desk.path(&format!("song/{name}.wav"))).unwrap();
    let stems = NAMES.map(|name| (format!("Night Bus/{name}.wav"), stem(name)));
    let others =
        [("Night Bus/fx.ape", b"MAC ".to_vec()), ("Night Bus/pad", stem("keys")), ("__MACOSX/._a.wav", vec![0])];
    zip(&desk, "stems.zip", stems.into_iter().chain(others.map(|(name, bytes)| (name.to_owned(), bytes))));
    let said = gives_the_stems(&desk, "stems.zip").replace('\\', "/");
    assert!(said.contains("stems.zip/Night Bus/fx.ape was not") && said.contains("Bus/pad was not"), "{said}");
}

#[test]
fn a_bad_zip_is_refused() {
    let desk = Desk::new();
    zip(&desk, "escapes.zip", [("../up.wav".to_owned(), vec![0; 99])]);
    zip(&desk, "many.zip", (0..5001).map(|number| (format!("{number}.txt"), Vec::new())));
    zip(&desk, "text.zip", [("a.wav".to_owned(), vec![b'x'; 99])]);
    // Nine entries that each claim 4 GB, in the directory at the zip's end.
    zip(&desk, "huge.zip", (0..9).map(|number| (format!("{number}.wav"), vec![0; 99])));
    let mut huge = std::fs::read(desk.path("huge.zip")).unwrap();
    for start in (0..huge.len()).filter(|&at| huge[at..].starts_with(b"PK\x01\x02")).collect::<Vec<_>>() {
        huge[start + 27] = 0xfe;
    }
    std::fs::write(desk.path("huge.zip"), huge).unwrap();
    desk.refuses("encode escapes.zip -o mix.wav", &["escapes.zip", "outside"]);
    desk.refuses("encode many.zip -o mix.wav", &["many.zip", "5000"]);
    desk.refuses("encode huge.zip -o mix.wav", &["huge.zip", "32 GiB"]);
    desk.refuses("encode text.zip -o mix.wav", &["text.zip", "a.wav", "not audio"]);
}

#[test]
fn a_lossy_file_carries_its_stems() {
    let desk = Desk::with_song();
    desk.write("sum.wav", &sum(&STEMS));
    desk.run("remix sum.wav -o master.mp3");
    desk.run("encode song --master master.mp3 -o song.mp3 --kbps 192 --no-notes");
    assert!(desk.read("song.mp3") == desk.read("master.mp3"));
    desk.run("encode song -o song.m4a --kbps 192 --no-notes");
    for song in ["song.mp3", "song.m4a"] {
        desk.run(&format!("remix {song} -o keys.wav --solo keys --force"));
        assert!(sdr(&STEMS[2], &desk.read("keys.wav")) > 24.0, "{song}");
    }
    desk.refuses("encode song --master master.mp3 -o other.m4a --kbps 192", &["master.mp3", "same extension"]);
    desk.refuses("encode song -o other.ogg --kbps 192", &["other.ogg", "as the master"]);
    desk.refuses("encode song -o other.wav --kbps 192", &["other.wav", ".mp3"]);

    // The same tag before other audio, as a converter leaves it.
    desk.write("sum.wav", &STEMS[0]);
    desk.run("remix sum.wav -o drums.mp3");
    let [song, master, drums] =
        ["song", "master", "drums"].map(|name| std::fs::read(desk.path(&format!("{name}.mp3"))).unwrap());
    std::fs::write(desk.path("changed.mp3"), [&song[..song.len() - master.len()], &drums].concat()).unwrap();
    desk.refuses("decode changed.mp3 -o out", &["changed.mp3", "audio has been changed"]);
    desk.run("remix changed.mp3 -o plays.wav");
}

#[test]
fn a_stem_file_and_a_remix_keep_the_artist() {
    let desk = Desk::with_mix();
    let mut tag = lofty::tag::Tag::new(lofty::tag::TagType::Id3v2);
    tag.set_artist("Zoë".into());
    tag.save_to_path(desk.path("mix.wav"), Default::default()).unwrap();
    desk.run("remix mix.wav -o karaoke.opus --mute lead");
    desk.run("decode mix.wav -o song.stem.mp4");
    for name in ["karaoke.opus", "song.stem.mp4"] {
        let tags = lofty::read_from_path(desk.path(name)).unwrap();
        assert_eq!(tags.primary_tag().unwrap().artist().unwrap(), "Zoë", "{name}");
    }
    desk.run("encode song.stem.mp4 -o again.wav --no-notes");
    desk.run("remix again.wav -o bass.wav --solo bass");
    assert!(sdr(&STEMS[1], &desk.read("bass.wav")) > 24.0);
}

#[test]
fn a_dash_is_standard_input_or_output() {
    let desk = Desk::with_mix();
    let piped = |line: &str, input: &str| {
        desk.command(line).stdin(Stdio::from(std::fs::File::open(desk.path(input)).unwrap())).output().unwrap()
    };
    desk.run("remix mix.wav -o keys.wav --solo keys");
    assert!(piped("remix - -o - --solo keys", "mix.wav").stdout == std::fs::read(desk.path("keys.wav")).unwrap());
    assert!(text(&piped("info -", "song/keys.wav")).starts_with("error: standard input: no stems"));
    desk.refuses("decode mix.wav -o -", &["standard output"]);
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_permissions_and_the_link_to_it() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let desk = Desk::with_song();
    desk.write("private.wav", &STEMS[0][..10]);
    std::fs::set_permissions(desk.path("private.wav"), PermissionsExt::from_mode(0o600)).unwrap();
    symlink("private.wav", desk.path("link.wav")).unwrap();
    desk.run("remix song/keys.wav -o link.wav --force");
    assert!(desk.path("link.wav").is_symlink() && desk.read("private.wav") == STEMS[2]);
    assert_eq!(desk.path("private.wav").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
