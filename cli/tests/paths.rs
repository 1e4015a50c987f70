//! Names, paths and open files that Windows is strict about.

mod common;

use std::io::Write;

use common::*;

#[test]
fn sources_with_names_that_windows_forbids_go_in_and_come_out() {
    let desk = Desk::with_song();
    desk.run("encode song -o mix.wav --group CON=drums --group a:b=bass --group keys.=keys");
    desk.run("decode mix.wav -o out");
    assert_eq!(desk.list("out"), ["_CON.wav", "a_b.wav", "keys.wav", "lead.wav"]);
    desk.run("remix mix.wav -o solo.wav --solo a:b");
    assert!(sdr(&STEMS[1], &desk.read("solo.wav")) > 30.0);
}

#[test]
fn a_zip_may_hold_names_that_windows_forbids() {
    let desk = Desk::with_song();
    let mut zip = zip::ZipWriter::new(std::fs::File::create(desk.path("song.zip")).unwrap());
    for (entry, name) in ["aux.wav", "take 1: low.wav", "live./keys?.wav"].into_iter().zip(NAMES) {
        zip.start_file(entry, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&std::fs::read(desk.path(&format!("song/{name}.wav"))).unwrap()).unwrap();
    }
    zip.finish().unwrap();
    desk.run("encode song.zip -o mix.wav");
    desk.run("decode mix.wav -o out");
    assert_eq!(desk.list("out"), ["_aux.wav", "live.wav", "take 1_ low.wav"]);
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let (desk, deep) = (Desk::with_song(), ["a-folder-with-a-long-name"; 14].join("/"));
    desk.run(&format!("encode song -o {deep}/mix.flac"));
    desk.run(&format!("decode {deep}/mix.flac -o {deep}/out"));
    assert!(sdr(&STEMS[3], &desk.read(&format!("{deep}/out/lead.wav"))) > 30.0);
}

#[test]
fn a_file_that_is_being_played_can_be_replaced() {
    let desk = Desk::with_mix();
    desk.run("remix mix.wav -o solo.wav --solo drums");
    let mut playing = inlay_offline::Reader::open(&desk.path("solo.wav")).unwrap();
    desk.run("remix mix.wav -o solo.wav --solo lead --force");
    let mut old = Vec::new();
    playing.read(usize::MAX, &mut old).unwrap();
    assert!(sdr(&STEMS[0], &old) > 30.0 && sdr(&STEMS[3], &desk.read("solo.wav")) > 30.0);
}

#[cfg(windows)]
#[test]
fn a_file_that_another_program_has_locked_is_left_as_it_was() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READING_ONLY: u32 = 1;

    let desk = Desk::with_mix();
    desk.run("decode mix.wav -o out");
    let before = NAMES.map(|name| desk.read(&format!("out/{name}.wav")));
    let _lock =
        std::fs::File::options().read(true).share_mode(SHARE_READING_ONLY).open(desk.path("out/lead.wav")).unwrap();
    desk.refuses("decode mix.wav -o out --bits 16 --force", &["lead.wav", "another program"]);
    assert!(NAMES.map(|name| desk.read(&format!("out/{name}.wav"))) == before);
}
