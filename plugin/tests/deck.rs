//! The built plugins playing a file themselves.

mod host;

use clack_extensions::render::RenderMode;
use clack_extensions::tail::TailLength;
use host::*;
use inlay_media::Resampler;
use inlay_offline::{EncodeJob, Existing, Export, Mix, Progress};
use serde_json::json;

fn bouncing(library: &str, rate: u32, deck: serde_json::Value) -> Host {
    let mut host = Host::load(library);
    host.restore_deck(deck);
    host.activate(rate, RenderMode::Offline);
    host.position = Some(0);
    host
}

#[test]
fn an_offline_bounce_of_a_saved_project_is_the_decoded_stems_without_a_gap() {
    let mut host = bouncing("multi", RATE, json!({"path": SONG.path}));
    host.block = 4096;
    let outputs = host.play(&SONG.stems[0]);
    assert!(outputs[0] == SONG.mix && outputs[1..5] == SONG.decoded[..]);
    assert!(host.state()["fields"]["deck"].as_str().unwrap().contains("mix.flac"));
}

#[test]
fn a_file_plays_in_a_project_at_another_rate() {
    let mut host = bouncing("main", 48_000, json!({"path": SONG.path}));
    host.set("Source 4 Solo", "On");
    host.position = Some(12_345);
    let mut expected = Vec::new();
    Resampler::new(RATE, 48_000).push(&SONG.stems[3], &mut expected);
    assert!(sdr(&expected[12_345..112_345], &host.play(&silence(100_000))[0]) > 40.0);
}

#[test]
fn it_follows_the_hosts_jumps_and_stops() {
    let mut host = bouncing("main", RATE, json!({"path": SONG.path}));
    let (latency, mut heard) = (host.latency(), Audio::new());
    let moves = [Some(50_001), Some(777), Some(777), None, Some(90_000)];
    for position in moves {
        host.position = position;
        heard.extend(host.run(&silence(20_000)).remove(0));
    }
    heard.extend(host.run(&silence(latency)).remove(0));
    for (position, part) in moves.into_iter().zip(heard[latency..].chunks(20_000)) {
        let expected = position.map_or(silence(20_000), |position| SONG.mix[position as usize..][..20_000].to_vec());
        assert!(part[128..19_872] == expected[128..19_872], "at {position:?}");
    }
}

#[test]
fn each_source_has_its_own_playhead_and_the_result_is_the_commands() {
    let mut host = bouncing("main", RATE, json!({"path": SONG.path}));
    let mut controls = inlay_core::Controls::default();
    for (source, stretch) in [(1, 0.5), (3, 1.7)] {
        host.set(&format!("Source {} Stretch", source + 1), &stretch.to_string());
        controls.sources[source].motion.stretch = stretch;
    }
    let output = SONG.path.with_file_name("stretched.wav");
    let mut export = Export::default();
    export.existing = Existing::Replace;
    inlay_offline::remix(&Mix::at(&SONG.path), &controls, &output, export, &Progress::default()).unwrap();
    let expected = read(&output);
    assert!(sdr(&expected, &host.play(&silence(expected.len()))[0]) > 80.0);
}

#[test]
fn a_sidecar_is_found_beside_its_file() {
    let plain = SONG.path.with_file_name("plain.flac");
    std::fs::copy(&SONG.path, &plain).unwrap();
    // The mark has four sources, and the sidecar has them in another order.
    let stems = ["lead", "keys", "bass", "drums"].map(|name| SONG.path.with_file_name(name).with_extension("wav"));
    let mut job = EncodeJob::new(stems.to_vec(), plain.with_extension("inlay"));
    job.master = Some(plain.clone());
    job.sidecar_kbps = Some(128.0);
    job.existing = Existing::Replace;
    inlay_offline::encode(&job, &Progress::default()).unwrap();
    let mut host = bouncing("multi", RATE, json!({"path": plain}));
    host.position = Some(40_000);
    assert!(sdr(&SONG.stems[3][40_000..90_000], &host.play(&silence(50_000))[1]) > 30.0);
}

#[test]
fn a_missing_file_leaves_the_track_playing_and_stays_in_the_project() {
    let mut host = bouncing("main", RATE, json!({"path": "no/such/song.wav"}));
    assert!(host.play(&SONG.mix)[0] == SONG.mix);
    assert!(host.state()["fields"]["deck"].as_str().unwrap().contains("song.wav"));
}

#[test]
fn a_loop_may_wrap_inside_a_block() {
    let mut host = bouncing("main", RATE, json!({"path": SONG.path}));
    host.run(&silence(10_240));
    host.jump(300, 50_000);
    host.run(&silence(512));
    host.position = Some(50_212);
    assert!(host.play(&silence(20_000))[0] == SONG.mix[50_212..70_212]);
}

#[test]
fn its_tail_is_endless_at_once_and_a_bounce_may_start_while_it_is_active() {
    let mut host = Host::load("main");
    host.restore_deck(json!({"path": SONG.path}));
    assert!(matches!(host.tail(), TailLength::Infinite));
    host.set_mode(RenderMode::Offline);
    host.position = Some(0);
    assert!(host.play(&silence(SONG.mix.len()))[0] == SONG.mix);
}

#[test]
fn a_saved_match_gives_a_resampled_track_its_stems() {
    let mut host = bouncing("multi", 48_000, json!({"path": SONG.path, "match_track": true}));
    let [track, keys] = [&SONG.mix, &SONG.stems[2]].map(|audio| {
        let mut resampled = Vec::new();
        Resampler::new(RATE, 48_000).push(&audio[12_345..], &mut resampled);
        resampled
    });
    let outputs = host.play(&track);
    assert!(outputs[0] == track && sdr(&keys[24_000..100_000], &outputs[3][24_000..100_000]) > 30.0);
    assert!(host.state()["fields"]["deck"].as_str().unwrap().contains(r#""match_track":true"#));
}

#[test]
fn a_project_finds_the_file_that_was_moved_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["songs/first", "songs/renamed"].map(|project| folder.path().join(project));
    std::fs::create_dir_all(old.join("audio")).unwrap();
    std::fs::copy(&SONG.path, old.join("audio/mix.flac")).unwrap();
    let saved = bouncing("main", RATE, json!({"path": old.join("audio/mix.flac")})).save();
    std::fs::rename(old, new).unwrap();
    let mut host = bouncing("main", RATE, json!({}));
    host.restore(&saved);
    assert!(host.play(&silence(20_000))[0] == SONG.mix[..20_000]);
    assert!(host.state()["fields"]["deck"].as_str().unwrap().contains("renamed"));
}
