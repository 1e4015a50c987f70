//! Layers, notes and the model coders, through the command.

mod common;

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use common::*;
use midly::{MidiMessage, Smf, TrackEventKind};

/// Two seconds of harmonic notes that start at a quarter of a second and fall by `decay` nepers a second.
fn chord(keys: &[u8], decay: f64) -> Audio {
    let sample = |n: u32| {
        let time = f64::from(n) / f64::from(RATE) - 0.25;
        let partials = keys.iter().flat_map(|&key| (1..9).map(move |h| (f64::from(key), f64::from(h))));
        let partial =
            |(key, h): (f64, f64)| (TAU * 440.0 * ((key - 69.0) / 12.0).exp2() * h * time).sin() / h.powf(1.4);
        let envelope = (time / 0.002).min((1.7 - time) / 0.05).clamp(0.0, 1.0) * (-decay * time).exp();
        [(0.08 * envelope * partials.map(partial).sum::<f64>()) as f32; 2]
    };
    (0..2 * RATE).map(sample).collect()
}

fn keys(desk: &Desk, subject: &str) -> Vec<u8> {
    desk.run(&format!("notes {subject} -o notes.mid --force"));
    let bytes = std::fs::read(desk.path("notes.mid")).unwrap();
    let struck = Smf::parse(&bytes).unwrap().tracks.concat().into_iter().filter_map(|event| match event.kind {
        TrackEventKind::Midi { message: MidiMessage::NoteOn { key, vel }, .. } if vel > 0 => Some(key.as_int()),
        _ => None,
    });
    struck.collect::<BTreeSet<u8>>().into_iter().collect()
}

#[test]
fn layers_add_up_and_a_held_chord_is_tonal() {
    let (desk, held) = (Desk::new(), chord(&[57, 64], 0.0));
    let mix = sum(&[held.clone(), scaled(&STEMS[0], 0.5)]);
    desk.write("mix.wav", &mix);
    desk.run("split mix.wav -o out");
    let layers = ["tonal", "transient", "noise"].map(|name| desk.read(&format!("out/{name}.wav")));
    assert!(sdr(&mix, &sum(&layers)) > 100.0);
    assert!(sdr(&held, &layers[0]) > sdr(&held, &mix) + 1.0);
    desk.run("remix mix.wav -o attacks.wav --solo transient");
    assert!(sdr(&layers[1], &desk.read("attacks.wav")) > 50.0);
}

#[test]
fn notes_travel_in_the_mix_and_major_becomes_minor() {
    let desk = Desk::new();
    desk.write("song/keys.wav", &chord(&[60, 64, 67], 0.0));
    desk.write("song/drums.wav", &STEMS[0]);
    desk.run("encode song -o mix.wav");
    assert_eq!(keys(&desk, "mix.wav --source keys --method carried"), [60, 64, 67]);
    assert_eq!(keys(&desk, "mix.wav --source drums --method carried"), [0u8; 0]);
    desk.run("remix mix.wav -o minor.wav --solo keys --retune keys:E=-1");
    assert_eq!(keys(&desk, "minor.wav"), [60, 63, 67]);
    assert!(desk.run("remix mix.wav -o same.wav --retune keys:F=-1").contains("nothing in it was retuned"));
}

#[test]
fn an_open_chord_is_not_taken_for_one_low_note() {
    let desk = Desk::new();
    desk.write("keys.wav", &chord(&[50, 57, 66], 1.0));
    desk.run("encode keys.wav -o mix.wav");
    assert_eq!(keys(&desk, "mix.wav --source keys --method carried"), [50, 57, 66]);
}

#[test]
fn each_coder_keeps_to_its_rate_and_plays_at_another_pitch() {
    let (desk, note) = (Desk::new(), chord(&[57], 2.0));
    desk.write("note.wav", &note);
    for (kind, kbps) in [("sines", 16), ("hybrid", 16), ("notes", 2), ("string", 3)] {
        assert!(!desk.run(&format!("model encode note.wav -o {kind} --kind {kind} --kbps {kbps}")).contains("warning"));
        assert!(desk.path(kind).metadata().unwrap().len() <= kbps * 250);
        desk.run(&format!("model decode {kind} -o same.wav --force"));
        assert!((0.7..1.4).contains(&(mean_square(&desk.read("same.wav")) / mean_square(&note))), "{kind}");
        desk.run(&format!("model decode {kind} -o moved.wav --pitch 5 --stretch 1.5 --force"));
        assert_eq!((keys(&desk, "moved.wav"), desk.read("moved.wav").len()), (vec![62], 3 * RATE as usize), "{kind}");
    }
}

#[test]
fn unsuitable_sounds_and_bad_model_files_are_reported() {
    let desk = Desk::new();
    desk.write("held.wav", &chord(&[57, 61], 0.0));
    assert!(desk.run("model encode held.wav -o model --kind string --kbps 3").contains("not a line of single plucked"));
    let bytes = std::fs::read(desk.path("model")).unwrap();
    std::fs::write(desk.path("cut"), &bytes[..bytes.len() - 3]).unwrap();
    desk.refuses("model decode cut -o out.wav", &["cut", "damaged"]);
    desk.refuses("model decode held.wav -o out.wav", &["held.wav", "other kind"]);
}
