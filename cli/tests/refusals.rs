//! Bad input and bad luck: a clear message, and nothing left behind.

mod common;

use common::*;

#[test]
fn bad_stems_are_named_with_the_cause() {
    let desk = Desk::with_song();
    let good = std::fs::read(desk.path("song/bass.wav")).unwrap();
    let format = good.windows(4).position(|id| id == b"fmt ").unwrap() + 8;
    let patched = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (b"These are not samples.".to_vec(), "not audio"),
        (good[..good.len() / 2].to_vec(), "cut short"),
        (patched(format + 4, &[0; 4]), "rate"),
        (patched(good.len() - 4000, &f32::NAN.to_le_bytes()), "NaN"),
    ] {
        std::fs::write(desk.path("bad.wav"), bytes).unwrap();
        desk.refuses("encode song/keys.wav bad.wav -o mix.wav", &["bad.wav", cause]);
    }
}

#[test]
fn impossible_requests_are_explained() {
    let desk = Desk::with_mix();
    (0..9).for_each(|index| desk.write(&format!("many/part {index}.wav"), &STEMS[0][..20_000]));
    desk.write("short.wav", &STEMS[0][..500]);
    desk.refuses("encode many -o new.wav", &["9 sources", "subfolder"]);
    desk.refuses("encode short.wav -o new.wav", &["short"]);
    desk.refuses("encode song -o new.mp3", &["new.mp3", "lossy"]);
    desk.refuses("encode song --master short.wav --sidecar mix.wav --kbps 99 -f", &["mix.wav", ".inlay"]);
    desk.refuses("encode song -o mix.wav", &["mix.wav", "--force"]);
    desk.refuses("remix mix.wav -o mix.wav --force", &["mix.wav", "input"]);
    desk.refuses("remix mix.wav -o new.wav --solo flute", &["flute", "drums", "keys"]);
    desk.refuses("remix mix.wav -o new.wav --pitch lead=25", &["-24 to 24"]);
    desk.refuses("decode song/keys.wav -o out", &["keys.wav", "no stems"]);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_nothing() {
    let desk = Desk::with_mix();
    let before = desk.list("");
    for line in ["decode mix.wav -o out", "encode song -o new.flac"] {
        // A limit on the size of files fails a write part of the way through, as a full disk does.
        let script = format!("trap '' XFSZ; ulimit -f 50; exec \"$0\" {line}");
        let mut shell = std::process::Command::new("sh");
        let output =
            shell.current_dir(desk.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_inlay")]).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{}", text(&output));
        assert_eq!(desk.list(""), before);
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_nothing() {
    let desk = Desk::new();
    desk.write("long.wav", &sum(&STEMS).repeat(20));
    let mut child = desk.command("split long.wav -o out").spawn().unwrap();
    while desk.list("").len() == 1 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(desk.list(""), ["long.wav"]);
}
