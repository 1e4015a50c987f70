//! The deck playing its file in place of the track, and the takes of a live track.

mod rig;

use inlay_core::Frame;
use inlay_deck::Mode;
use rig::*;

/// What the fades at a jump touch, on each side.
const EDGE: usize = 128;

fn following() -> Rig {
    Rig::with_file(&SONG.mix, Mode::FollowHost, RATE)
}

fn is_song_at(heard: &[Frame], position: usize) -> bool {
    heard[EDGE..heard.len() - EDGE] == SONG.mix[position..][EDGE..heard.len() - EDGE]
}

#[test]
fn every_jump_is_followed_however_close_to_the_last_in_a_bounce_and_in_real_time() {
    let moves = [(50_001, 9000), (777, 300), (120_000, 3000), (30_000, 3000), (30_000, 3000), (90_000, 12_000)];
    for may_wait in [true, false] {
        let (mut rig, mut heard) = (following(), Audio::new());
        rig.may_wait = may_wait;
        moves.iter().for_each(|&(position, frames)| heard.extend(rig.run(&silence(frames), position as i64)));
        heard.extend(rig.stand(rig.engine.latency() + 2000, 0));
        let mut rest = &heard[rig.engine.latency()..];
        for (position, frames) in moves {
            assert!(is_song_at(rest.split_off(..frames).unwrap(), position), "at {position}, waiting: {may_wait}");
        }
        assert!(rest[EDGE..] == silence(2000 - EDGE));
    }
}

#[test]
fn half_a_second_is_ready_when_play_is_pressed() {
    let mut rig = following();
    rig.may_wait = false;
    rig.stand(1024, 40_000);
    rig.engine.reset();
    rig.worker_period = usize::MAX;
    assert!(rig.play(&silence(22_050), 40_000) == SONG.mix[40_000..62_050]);
}

#[test]
fn a_late_disk_costs_sound_but_not_time() {
    let mut rig = following();
    (rig.may_wait, rig.worker_period) = (false, usize::MAX);
    assert!(rig.run(&silence(20_000), 0) == silence(20_000));
    rig.worker_period = 512;
    assert!(rig.play(&silence(30_000), 20_000)[10_000..] == SONG.mix[30_000..50_000]);
}

#[test]
fn a_loop_repeats_under_the_decks_controls_and_the_hosts() {
    for mode in [Mode::Free, Mode::FollowHost] {
        let mut rig = Rig::with_file(&SONG.mix, mode, RATE);
        rig.deck.set_loop(Some(1.0..1.5));
        rig.deck.seek(1.0);
        rig.deck.set_playing(true);
        let heard = if mode == Mode::Free { Rig::run } else { Rig::play }(&mut rig, &silence(3 * 22_050), 44_100);
        for pass in heard.chunks(22_050) {
            assert!(is_song_at(&pass[..21_900], 44_100), "{mode:?}");
        }
        assert!((1.0..1.5).contains(&rig.deck.position()));
    }
}

#[test]
fn a_loops_seam_keeps_the_level_of_a_tone_and_of_noise() {
    let mut random = fastrand::Rng::with_seed(1);
    let tone: Audio = (0..30_000).map(|n| [0.3 * (n as f32 * std::f32::consts::TAU / 21.0).sin(); 2]).collect();
    let noise: Audio = (0..30_000).map(|_| [0.0; 2].map(|_| 0.5 * (random.f32() - 0.5))).collect();
    for (audio, start) in [(&tone, 0.1), (&noise, 0.1), (&noise, 0.0)] {
        let mut rig = Rig::with_file(audio, Mode::FollowHost, RATE);
        rig.deck.set_loop(Some(start..0.4));
        let heard = rig.play(&silence(20_000), 0);
        for window in heard[17_200..17_800].windows(126) {
            let decibels = 10.0 * (mean_square(window) / mean_square(audio)).log10();
            assert!(decibels.abs() < 1.2, "{decibels} dB");
        }
    }
}

#[test]
fn a_loud_remix_of_a_file_is_not_clipped() {
    let mut rig = following();
    rig.controls.sources.iter_mut().for_each(|source| source.fader.gain = 4.0);
    let loud: Audio = SONG.mix[..30_000].iter().map(|frame| frame.map(|x| 4.0 * x)).collect();
    let peak = |audio: &[Frame]| audio.as_flattened().iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
    let (before, after) = (peak(&loud), peak(&rig.play(&silence(30_000), 0)));
    assert!(before > 1.0 && (0.8..=1.0).contains(&after), "{before} became {after}");
}

#[test]
fn a_loud_master_is_not_clipped_when_it_is_moved_or_played_at_another_rate() {
    let master: Audio = SONG.mix[..30_000].iter().map(|frame| frame.map(|x| (8.0 * x).clamp(-0.99, 0.99))).collect();
    for (rate, semitones) in [(RATE, -2.0), (48_000, 0.0)] {
        let mut rig = Rig::with_file(&master, Mode::FollowHost, rate);
        rig.controls.all.semitones = semitones;
        let peak = rig.play(&silence(30_000), 0).as_flattened().iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
        assert!((0.95..=1.0).contains(&peak), "{peak} at {rate} Hz");
    }
}

#[test]
fn a_slowed_source_ends_with_its_take_and_the_next_take_is_the_same() {
    let mut rig = Rig::live(RATE);
    rig.controls.all.stretch = 2.0;
    rig.stand(5000, 0);
    let first = rig.run(&SONG.mix, 0);
    assert!(mean_square(&first[160_000..]) > 0.3 * mean_square(&SONG.mix), "it has grown room to fall behind");
    assert!(rig.stand(30_000, 0)[15_000..] == silence(15_000));
    assert!(sdr(&first, &rig.run(&SONG.mix, 0)) > 60.0);
}

#[test]
fn the_deck_counts_in_and_then_clicks_on_each_beat_of_a_slowed_song() {
    let mut chart = inlay_core::analyse::Chart::default();
    (chart.beats, chart.bpm) = (vec![0.1, 0.35, 0.6, 0.85], Some(240.0));
    let mut rig = Rig::with_file(&silence(RATE as usize), Mode::Free, RATE);
    rig.controls.all.stretch = 2.0;
    rig.deck.set_beats(&chart);
    rig.deck.set_click(true);
    rig.deck.set_count_in(2);
    rig.deck.set_playing(true);
    let heard = rig.run(&silence(3 * RATE as usize), 0);
    let mut strikes = Vec::<usize>::new();
    for loud in (0..heard.len()).filter(|&frame| heard[frame][0] > 0.1) {
        strikes.extend(strikes.last().is_none_or(|last| loud > last + 5000).then_some(loud));
    }
    let is_on_time = |pair: &[usize]| (pair[1] - pair[0]).abs_diff(RATE as usize / 2) < 200;
    assert!(strikes.len() == 6 && strikes.windows(2).all(is_on_time), "{strikes:?}");

    rig.deck.set_follows_tempo(true);
    assert_eq!(rig.deck.stretch_for(Some(160.0)), Some(1.5));
}
