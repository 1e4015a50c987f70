//! What a remix does with a loud mix.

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
    assert!(desk.run("remix mix.wav -o loud.wav --volume 24").contains("above full scale"));
}
