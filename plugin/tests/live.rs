//! The built plugins on a track that plays a marked song.

mod host;

use clack_extensions::render::RenderMode;
use clack_extensions::tail::TailLength;
use host::*;

const RELOCK: usize = 13_230;

fn soloing_lead(library: &str) -> Host {
    let mut host = Host::load(library);
    host.set("Source 4 Solo", "On");
    host
}

#[test]
fn a_soloed_source_is_the_true_stem_from_the_first_sample_at_any_block_size() {
    let usual = soloing_lead("main").play(&SONG.mix).remove(0);
    assert!(sdr(&SONG.stems[3], &usual) > 40.0 && sdr(&SONG.stems[3][..500], &usual[..500]) > 25.0);
    for block in [1, 37, 4096] {
        let mut host = soloing_lead("main");
        host.block = block;
        assert!(host.play(&SONG.mix[..30_000])[0][..20_000] == usual[..20_000], "blocks of {block}");
    }
}

#[test]
fn neutral_and_bypassed_are_the_input_one_latency_later() {
    assert!(Host::load("main").play(&SONG.mix)[0] == SONG.mix);
    let mut host = soloing_lead("main");
    host.set("Speed", "50");
    host.set("Bypass", "On");
    assert!(host.play(&SONG.mix)[0] == SONG.mix);
}

#[test]
fn audio_without_stems_passes_or_is_silenced() {
    assert!(soloing_lead("main").play(&SONG.stems[0])[0] == SONG.stems[0]);
    let mut host = soloing_lead("main");
    host.set("Without Stems", "Silence");
    assert!(host.play(&SONG.stems[0])[0] == silence(SONG.mix.len()));
}

#[test]
fn stems_return_after_jumps_gains_and_bad_samples() {
    let change = |frame: &[f32; 2]| [-0.7 * frame[1], -0.7 * frame[0]];
    let mut input: Audio = [&SONG.mix[777..40_000], &SONG.mix[60_001..]].concat().iter().map(change).collect();
    input[70_000] = [f32::NAN, f32::INFINITY];
    let heard = soloing_lead("main").play(&input).remove(0);
    let truth: Audio = [&SONG.stems[3][777..40_000], &SONG.stems[3][60_001..]].concat().iter().map(change).collect();
    assert!(heard.as_flattened().iter().all(|sample| sample.abs() < 1.0));
    for span in [RELOCK..34_000, 39_223 + RELOCK..65_000, 70_000 + RELOCK..truth.len()] {
        assert!(sdr(&truth[span.clone()], &heard[span]) > 40.0);
    }
}

#[test]
fn automation_does_not_click() {
    let mut host = Host::load("main");
    host.set("Source 2 Solo", "On");
    host.run(&SONG.mix[..30_000]);
    let changes = [
        ("Source 2 Gain", "-20"),
        ("Source 2 Pan", "100L"),
        ("Source 2 Gain", "0"),
        ("Source 2 Mute", "On"),
        ("Source 2 Mute", "Off"),
        ("Source 2 Pitch", "-5"),
        ("Source 2 Pitch", "0"),
    ];
    let mut heard = Audio::new();
    for ((name, text), input) in changes.into_iter().zip(SONG.mix[30_000..].chunks(2100)) {
        host.set(name, text);
        heard.extend(host.run(input).remove(0));
    }
    let steepest =
        |audio: &[[f32; 2]]| audio.windows(2).map(|pair| (pair[1][0] - pair[0][0]).abs()).fold(0.0, f32::max);
    assert!(steepest(&heard) < 1.6 * steepest(&SONG.stems[1][21_000..37_000]));
}

#[test]
fn automation_meets_its_audio_unless_the_controls_are_live() {
    for (name, live, early) in [("Source 1 Mute", "Off", false), ("Bypass", "Off", false), ("Bypass", "On", true)] {
        let [still, moved] = ["Off", "On"].map(|value| {
            let mut host = Host::load("main");
            host.set("Source 2 Mute", "On");
            host.set("Live Controls", live);
            let before = host.run(&SONG.mix[..30_000]).remove(0);
            host.set(name, value);
            [before, host.run(&SONG.mix[30_000..50_000]).remove(0)].concat()
        });
        let expected = if early { 30_000 } else { 30_000 + Host::load("main").latency() };
        let first = still.iter().zip(&moved).position(|(still, moved)| still != moved).unwrap();
        assert!((expected..expected + 100).contains(&first), "{name} acted at {first}, not {expected}");
    }
}

#[test]
fn a_missing_input_is_silence_and_a_missing_main_output_stops_no_other() {
    let mut host = Host::load("main");
    host.input_channels = 0;
    assert!(host.play(&SONG.mix[..20_000])[0] == silence(20_000));
    let mut host = Host::load("multi");
    host.ports = vec![0, 2];
    assert!(host.play(&SONG.mix)[1] == SONG.decoded[0]);
}

#[test]
fn multi_bounces_what_decode_writes() {
    let outputs = Host::load("multi").play(&SONG.mix);
    assert!(outputs[0] == SONG.mix && outputs[1..5] == SONG.decoded[..]);
    assert!(outputs[5..].iter().all(|unused| *unused == silence(SONG.mix.len())));
}

#[test]
fn multi_plays_on_whichever_outputs_are_switched_off() {
    for ports in [vec![2], vec![2, 0, 0, 0, 2], vec![2, 1, 0, 2, 2, 0, 0, 0, 0]] {
        let mut host = soloing_lead("multi");
        host.ports = ports;
        let outputs = host.play(&SONG.mix);
        assert!(outputs[0] == SONG.decoded[3] && outputs.get(4).is_none_or(|lead| *lead == SONG.decoded[3]));
    }
}

#[test]
fn state_restores_everything_and_instances_do_not_share_it() {
    let mut first = soloing_lead("main");
    let mut second = Host::load("main");
    let mut untouched = Host::load("main");
    for (name, text) in
        [("Source 4 Pitch", "3.5"), ("Source 4 Keep Formants", "On"), ("Source 4 Gain", "-4.5 dB"), ("Speed", "90 %")]
    {
        first.set(name, text);
    }
    let heard = first.play(&SONG.mix);
    second.restore(&first.save());
    assert!(second.play(&SONG.mix) == heard && second.state() == first.state());
    assert!(untouched.play(&SONG.mix)[0] == SONG.mix);
}

/// The state was saved by the first release. Never remake it.
#[test]
fn a_version_1_project_opens_whole() {
    let mut host = Host::load("main");
    // On Windows a path with no drive would be given the current one.
    let folder = if cfg!(windows) { r"C:\\\\music\\\\" } else { "/music/" };
    let saved = include_str!("vectors/state.json").replace("/music/", folder);
    host.restore_json(&saved);
    let saved = serde_json::from_str::<serde_json::Value>(&saved).unwrap();
    let now = host.state();
    for group in ["params", "fields"] {
        for (id, value) in saved[group].as_object().unwrap() {
            assert_eq!(&now[group][id], value, "{id}");
        }
    }
    assert_ne!(now["params"], Host::load("main").state()["params"]);
}

#[test]
fn values_out_of_range_in_a_saved_state_cannot_deafen() {
    for wild in [99_999_995.0, -1e30] {
        let mut host = Host::load("main");
        let mut state = host.state();
        for value in state["params"].as_object_mut().unwrap().values_mut() {
            value.get_mut("f32").into_iter().for_each(|number| *number = wild.into());
            value.get_mut("i32").into_iter().for_each(|number| *number = (wild as i32).into());
        }
        host.restore_json(&state.to_string());
        assert!(host.run(&SONG.mix[..40_000])[0].as_flattened().iter().all(|x| x.abs() < 32.0));
    }
}

#[test]
fn the_rate_may_change_and_latency_stays_within_200_ms() {
    let mut host = soloing_lead("main");
    for rate in [96_000, 22_050, 192_000, RATE] {
        host.activate(rate, RenderMode::Realtime);
        assert!((1..=rate as usize / 5).contains(&host.latency()));
        assert!(matches!(host.tail(), TailLength::Finite(tail) if tail as usize >= host.latency()));
        host.run(&SONG.mix[..20_000]);
    }
    host.activate(RATE, RenderMode::Realtime);
    assert!(host.play(&SONG.mix)[0] == SONG.decoded[3]);
}

#[test]
fn the_tail_covers_a_source_that_has_fallen_behind() {
    let mut host = soloing_lead("main");
    host.set("Source 4 Stretch", "2");
    host.run(&SONG.mix);
    let TailLength::Finite(tail) = host.tail() else { panic!("a stretch ends") };
    let after = host.run(&silence(tail as usize + 20_000)).remove(0);
    let last_sound = after.iter().rposition(|frame| frame[0].abs() > 1e-4).unwrap();
    assert!((tail as usize - 15_000..tail as usize).contains(&last_sound), "{last_sound} of {tail}");
    host.set("Freeze", "On");
    host.run(&silence(512));
    assert!(matches!(host.tail(), TailLength::Infinite));
}

#[test]
fn layers_act_on_audio_without_stems_and_inside_a_source() {
    let (mut sum, mut host) = (silence(SONG.mix.len()), Host::load("main"));
    for layer in ["Tone", "Attack", "Noise"] {
        let mut host = Host::load("main");
        host.set(&format!("{layer} Layer Solo"), "On");
        let heard = host.play(&SONG.stems[2]).remove(0);
        assert_eq!(sdr(&SONG.stems[2], &heard) > 15.0, layer == "Tone");
        sum.as_flattened_mut().iter_mut().zip(heard.as_flattened()).for_each(|(sum, sample)| *sum += sample);
    }
    assert!(sdr(&SONG.stems[2], &sum) > 70.0);
    host.set("Tone Layer Mute", "On");
    assert!(sdr(&SONG.mix, &host.play(&SONG.mix)[0]) > 100.0, "a marked song has no audio without stems");

    let mut host = soloing_lead("main");
    host.set("Source 4 Tone", "-inf");
    assert!(sdr(&SONG.stems[3], &host.play(&SONG.mix)[0]) < 1.0);
}

#[test]
fn notes_go_out_on_their_sources_channel_in_time_and_as_retuned() {
    let mut host = Host::load("main");
    host.set("Source 4 Retune C", "1");
    let latency = host.latency();
    host.play(&[&SONG.mix[..], &silence(5000)].concat());
    assert!(host.sent.iter().all(|(_, [status, ..])| status % 16 != 0), "drums have no notes");
    // The lead's C and E come one and one and a half beats into the song, whose first 20000 frames are cut.
    for (key, frame) in [(73, 5442), (76, 18_163)] {
        let (sent, _) = host.sent.iter().find(|(_, message)| message[..2] == [0x93, key]).unwrap();
        assert!((sent - latency).abs_diff(frame) < 1500, "key {key} at {}", sent - latency);
    }
    let count = |kind: u8| host.sent.iter().filter(|(_, [status, ..])| status & 0xf0 == kind).count();
    assert_eq!(count(0x90), count(0x80), "no note hangs");
}

#[test]
fn no_note_hangs_after_a_change_of_rate() {
    let held =
        |host: &Host| host.sent.iter().map(|(_, [status, ..])| if *status >= 0x90 { 1 } else { -1 }).sum::<i32>();
    let mut host = Host::load("main");
    host.run(&SONG.mix[..50_000]);
    assert!(held(&host) > 0);
    host.activate(96_000, RenderMode::Realtime);
    host.run(&silence(512));
    assert_eq!(held(&host), 0);
}
