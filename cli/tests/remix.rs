//! What a remix does with a loud mix, a key and a chord.

mod common;

use common::*;
use inlay_offline::Bits;

#[test]
fn a_loud_mix_is_limited_when_it_is_moved_and_exact_when_it_is_not() {
    let desk = Desk::new();
    let loud: Audio = sum(&STEMS).iter().map(|frame| frame.map(|x| (8.0 * x).clamp(-1.0, 1.0))).collect();
    desk.write_as("loud.wav", &loud, RATE, 2, Bits::Int16);
    assert!(!desk.run("remix loud.wav -o same.flac").contains("clipped"));
    assert!(desk.read("same.flac") == desk.read("loud.wav"));

    assert!(desk.run("remix loud.wav -o lower.flac --pitch all=-2").contains("turned down by up to"));
    assert!(!desk.run("remix loud.wav -o lower.wav --pitch all=-2").contains("clipped"));
    let (limited, free) = (desk.read("lower.flac"), desk.read("lower.wav"));
    let peak = |audio: &Audio| audio.as_flattened().iter().fold(0.0, |peak, x| x.abs().max(peak));
    assert!(peak(&free) > 1.1 && peak(&limited) < 0.99);
    assert_eq!(limited.len(), loud.len());
    assert!(limited.as_flattened().iter().zip(free.as_flattened()).all(|(a, b)| a * b >= 0.0), "it is in time");
    let kept = mean_square(&limited) / mean_square(&free);
    assert!(kept > 0.4, "{kept} of the power is left");
}

#[test]
fn a_key_change_leaves_the_drums_and_the_volume_turns_everything() {
    let desk = Desk::with_mix();
    desk.run("remix mix.wav -o drums.wav --solo drums --key -2 --volume -6");
    assert!(sdr(&scaled(&STEMS[0], 0.501_187), &desk.read("drums.wav")) > 25.0);
    desk.run("remix mix.wav -o key.wav --solo bass --key -2");
    desk.run("remix mix.wav -o pitch.wav --solo bass --pitch all=-2");
    assert!(desk.read("key.wav") == desk.read("pitch.wav"));
    desk.run("remix mix.wav -o alone.wav --key -2");
    desk.run("remix mix.wav -o named.wav --pitch all=-2 --pitch drums=2");
    assert!(desk.read("alone.wav") == desk.read("named.wav"));
    assert!(!desk.run("remix mix.wav -o same.wav --gain bass=0").contains("warning"));
    assert!(desk.run("remix mix.wav -o loud.wav --volume 24").contains("above full scale"));
}

#[test]
fn a_retuned_note_does_not_sound_before_its_attack() {
    const START: usize = 20_000;
    let chord = (0..60_000).map(|n| {
        let seconds = n as f32 / RATE as f32;
        let note =
            |hertz: f32| (1..6).map(move |h| (std::f32::consts::TAU * hertz * h as f32 * seconds).sin() / h as f32);
        [0.05 * (seconds / 0.02).min(1.0) * [261.63, 329.63, 392.0].into_iter().flat_map(note).sum::<f32>(); 2]
    });
    let desk = Desk::new();
    desk.write("song/keys.wav", &std::iter::repeat_n([0.0; 2], START).chain(chord).collect::<Audio>());
    desk.run("encode song -o mix.wav --bits 24");
    assert!(!desk.run("remix mix.wav -o minor.wav --retune keys:E=-1").contains("warning"));
    let minor = desk.read("minor.wav");
    let echo = mean_square(&minor[START - 700..START - 100]) / mean_square(&minor[2 * START..3 * START]);
    assert!(echo < 1e-5, "{echo}");
}

#[test]
fn a_retuned_source_whose_layers_are_turned_up_is_only_louder() {
    let desk = Desk::with_mix();
    let retuned = "remix mix.wav --solo keys --retune keys:E=-1";
    desk.run(&format!("{retuned} -o fader.wav --gain keys=12"));
    desk.run(&format!("{retuned} -o layers.wav --gain keys:tonal=12 --gain keys:transient=12 --gain keys:noise=12"));
    assert!(sdr(&desk.read("fader.wav"), &desk.read("layers.wav")) > 60.0);
}
