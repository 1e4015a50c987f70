//! Stems and masters as studios export them, and mixes as the world treats them.

mod common;

use common::*;
use inlay_offline::Bits;
use lofty::prelude::*;

#[test]
fn stems_come_back_from_each_container_and_add_up_to_it() {
    let desk = Desk::with_song();
    for mix in ["mix.wav", "mix.FLAC", "mix.aiff"] {
        desk.run(&format!("encode song -o {mix} --bits 16"));
        desk.run(&format!("verify {mix}"));
        desk.run(&format!("decode {mix} -o out --force"));
        let decoded = NAMES.map(|name| desk.read(&format!("out/{name}.wav")));
        assert!(STEMS.iter().zip(&decoded).all(|(stem, decoded)| sdr(stem, decoded) > 35.0));
        assert!(sdr(&desk.read(mix), &sum(&decoded)) > 100.0);
    }
}

#[test]
fn untidy_stems_are_all_kept() {
    let desk = Desk::new();
    desk.write("song/Mix 3 - Drums.WAV", &STEMS[0]);
    desk.write_as("song/Mix 3 - ベース.flac", &STEMS[1][..50_000], 48_000, 1, Bits::Int24);
    desk.write("song/Mix 3 - Silent.wav", &[[0.0; 2]; 1000]);
    desk.write("song/Mix 3 - Tunes/keys.wav", &STEMS[2]);
    desk.write("song/Mix 3 - Tunes/lead.wav", &STEMS[3]);
    [".DS_Store", "._Drums.wav"].iter().for_each(|name| std::fs::write(desk.path("song").join(name), "x").unwrap());
    desk.run("encode song -o mix.wav");
    desk.run("decode mix.wav -o out");
    assert_eq!(desk.list("out"), ["Drums.wav", "Silent.wav", "Tunes.wav", "ベース.wav"]);
    let info: serde_json::Value = serde_json::from_str(&desk.run("info mix.wav --json")).unwrap();
    assert!((info["frames"].as_f64().unwrap() / info["sample_rate"].as_f64().unwrap() - 3.0).abs() < 0.001);
    assert!(desk.read("out/Silent.wav").as_flattened().iter().all(|&x| x == 0.0));
}

#[test]
fn a_sum_that_would_clip_is_turned_down_as_a_whole() {
    let desk = Desk::new();
    NAMES.iter().zip(&*STEMS).for_each(|(name, stem)| desk.write(&format!("song/{name}.wav"), &scaled(stem, 8.0)));
    let report = desk.run("encode song -o mix.wav --json");
    assert!(report.contains("turned down by"));
    let report: serde_json::Value = serde_json::from_str(report.lines().next().unwrap()).unwrap();
    let gain = 8.0 * 10f32.powf(report["gain_db"].as_f64().unwrap() as f32 / 20.0);
    assert!(sdr(&scaled(&sum(&STEMS), gain), &desk.read("mix.wav")) > 38.0);
}

#[test]
fn a_master_is_kept_with_its_tags_and_leaves_no_ghost() {
    let desk = Desk::with_song();
    let mastered = |audio: &Audio| {
        let ridden = audio
            .windows(2)
            .enumerate()
            .map(|(n, pair)| [0, 1].map(|c| (1.2 + 0.2 * (n as f32 / 9000.0).sin()) * (pair[1][c] - 0.3 * pair[0][c])));
        std::iter::repeat_n([0.0; 2], 3000).chain(ridden).collect::<Audio>()
    };
    desk.write_as("master.flac", &mastered(&sum(&STEMS)), RATE, 2, Bits::Int24);
    let mut tag = lofty::tag::Tag::new(lofty::tag::TagType::VorbisComments);
    tag.set_title("Night Bus".into());
    tag.save_to_path(desk.path("master.flac"), Default::default()).unwrap();
    assert!(!desk.run("encode song --master master.flac -o mix.flac").contains("warning"));
    assert!(sdr(&desk.read("master.flac"), &desk.read("mix.flac")) > 36.0);
    let tags = lofty::read_from_path(desk.path("mix.flac")).unwrap();
    assert_eq!(tags.primary_tag().unwrap().title().unwrap(), "Night Bus");
    desk.run("remix mix.flac -o karaoke.wav --mute lead");
    assert!(sdr(&mastered(&sum(&STEMS[..3])), &desk.read("karaoke.wav")[..3 * RATE as usize + 2999]) > 25.0);
    desk.refuses("encode song --master mix.flac -o again.flac", &["mix.flac", "already"]);
}

#[test]
fn a_sidecar_keeps_to_its_rate_and_to_its_song() {
    let desk = Desk::with_song();
    desk.write("master.wav", &sum(&STEMS));
    desk.run("encode song --master master.wav --sidecar master.inlay --kbps 128");
    assert!(desk.path("master.inlay").metadata().unwrap().len() <= 128 * 125 * 3);
    desk.run("remix master.wav --sidecar master.inlay -o keys.wav --solo keys");
    assert!(sdr(&STEMS[2], &desk.read("keys.wav")) > 25.0);
    desk.write("other.wav", &sum(&STEMS).into_iter().rev().collect::<Audio>());
    desk.refuses("decode other.wav --sidecar master.inlay -o out", &["master.inlay", "another song"]);
    desk.refuses("encode song --master other.wav -o mix.wav", &["other.wav", "not the song"]);
}

#[test]
fn a_sidecar_is_as_clean_at_its_end_as_before() {
    const BAR: usize = 2 * RATE as usize;
    let desk = Desk::new();
    let stems: Vec<Audio> = STEMS.iter().map(|stem| stem[..BAR].repeat(5)).collect();
    NAMES.iter().zip(&stems).for_each(|(name, stem)| desk.write(&format!("song/{name}.wav"), stem));
    desk.write("master.wav", &sum(&stems));
    desk.run("encode song --master master.wav --sidecar master.inlay --kbps 48 --no-notes");
    desk.run("remix master.wav --sidecar master.inlay -o keys.wav --solo keys");
    let keys = desk.read("keys.wav");
    let bars: Vec<f64> = keys.chunks_exact(BAR).map(|bar| sdr(&STEMS[2][..BAR], bar)).collect();
    assert!(bars.iter().all(|bar| (bar - bars[2]).abs() < 2.0), "{bars:?}");
}

#[test]
fn an_edited_mix_gives_its_intact_passages_and_the_rest() {
    let desk = Desk::with_mix();
    let mut edited = desk.read("mix.wav");
    edited[60_000..70_000].as_flattened_mut().iter_mut().for_each(|x| *x *= x.abs());
    desk.write("edited.wav", &edited);
    desk.refuses("verify edited.wav", &["edited.wav", "no stems from"]);
    assert!(desk.run("decode edited.wav -o out").contains("rest.wav"));
    let lead = desk.read("out/lead.wav");
    assert!([0..50_000, 90_000..lead.len()].into_iter().all(|part| sdr(&STEMS[3][part.clone()], &lead[part]) > 35.0));
    let parts: Vec<Audio> = desk.list("out").iter().map(|name| desk.read(&format!("out/{name}"))).collect();
    assert!(sdr(&edited, &sum(&parts)) > 100.0);
}

#[test]
fn a_later_song_with_more_sources_keeps_them_in_a_remix() {
    let desk = Desk::with_mix();
    desk.run("encode song/bass.wav song/keys.wav -o duo.wav --bits 16");
    let joined = [desk.read("duo.wav"), desk.read("mix.wav")].concat();
    desk.write("joined.wav", &joined);
    assert!(desk.run("verify joined.wav").contains("2 songs"));
    desk.run("remix joined.wav -o soft.wav --gain ALL=-20");
    assert!(sdr(&scaled(&joined, 0.1), &desk.read("soft.wav")) > 100.0);
}

#[test]
fn a_marked_stem_and_a_song_too_quiet_for_its_depth_are_warned_of() {
    let desk = Desk::with_mix();
    assert!(desk.run("encode song mix.wav -o twice.wav --as-is").contains("mix.wav is itself a marked mix"));
    desk.write("faint.wav", &scaled(&STEMS[2], 0.003));
    assert!(desk.run("encode faint.wav -o faint.flac --bits 16").contains("24 bits would help"));
}

#[test]
fn the_silence_before_a_late_master_is_no_weak_passage() {
    let desk = Desk::with_song();
    let mut low = [0.0; 2];
    let mut master = |frame: [f32; 2]| {
        low = [0, 1].map(|channel| low[channel] + 0.005 * (frame[channel] - low[channel]));
        [0, 1].map(|channel| 0.9 * (4.0 * (frame[channel] - low[channel])).tanh())
    };
    // The music starts a few frames before the end of the second half second.
    let late: Audio = std::iter::repeat_n([0.0; 2], 44_280).chain(sum(&STEMS)).map(&mut master).collect();
    desk.write_as("master.wav", &late, RATE, 2, Bits::Int16);
    let said = desk.run("encode song --master master.wav -o mix.wav --bits 16");
    assert!(!said.contains("could not hide"), "{said}");
}

#[test]
fn a_source_that_sounds_poor_alone_is_named_with_advice() {
    let desk = Desk::with_song();
    let said = desk.run("encode song -o mix.wav --bits 24 --json");
    assert!(said.contains("excellent") && !said.contains("poor"), "{said}");
    let said = desk.run("encode song --master mix.wav --sidecar low.inlay --kbps 16");
    assert!(said.contains("will sound poor; a higher rate or fewer sources would help"), "{said}");
}
