//! Match: a track that is no longer the file, given the file's stems.

mod rig;

use std::sync::atomic::Ordering::SeqCst;

use inlay_core::Frame;
use inlay_deck::Mode;
use inlay_media::Resampler;
use rig::*;

const LOCK: usize = RATE as usize / 2;

fn soloing(song: &Marked, rate: u32) -> Rig {
    let mut rig = Rig::with_file(&song.mix, Mode::Match, rate);
    rig.controls.sources[1].fader.solo = true;
    rig
}

/// `change` is linear, so what it makes of the true source is the right answer.
fn solo_db(rate: u32, change: impl Fn(&[Frame]) -> Audio) -> f64 {
    let (truth, heard) = (change(&SONG.sources[1]), soloing(&SONG, rate).play(&change(&SONG.mix), 1234));
    let settled = LOCK..truth.len() - 5000;
    sdr(&truth[settled.clone()], &heard[settled])
}

fn at_48_khz(audio: &[Frame]) -> Audio {
    let mut resampled = Vec::new();
    Resampler::new(RATE, 48_000).push(&audio[60_001..], &mut resampled);
    resampled
}

#[test]
fn a_solo_survives_another_rate_a_fade_and_a_filter() {
    let gain = |n: usize| 0.2 + (n as f32 / 30_000.0 - 1.5).abs();
    let faded = |audio: &[Frame]| (0..90_000).map(|n| audio[n].map(|x| x * gain(n))).collect();
    let filtered = |audio: &[Frame]| {
        audio[..90_000]
            .windows(3)
            .map(|near| [near[2][0] - 0.6 * near[1][0], 0.5 * (near[0][1] + near[1][0])])
            .collect()
    };
    let figures = [solo_db(48_000, at_48_khz), solo_db(RATE, faded), solo_db(RATE, filtered)];
    assert!(figures[0] > 30.0 && figures[1] > 28.0 && figures[2] > 18.0, "{figures:?}");
}

#[test]
fn it_reports_the_lock_and_the_level() {
    let mut rig = soloing(&SONG, 48_000);
    assert!(rig.monitor.matched_db.load(SeqCst).is_nan());
    rig.run(&at_48_khz(&SONG.mix)[..48_000].iter().map(|frame| frame.map(|x| 0.5 * x)).collect::<Audio>(), 0);
    assert!((rig.monitor.matched_db.load(SeqCst) + 6.02).abs() < 0.1);
    assert!((rig.deck.position() - 2.36).abs() < 0.01);
}

#[test]
fn in_real_time_each_cut_finds_the_right_repeat_of_a_loop() {
    // A loud loop plays four times over a quiet source that never repeats.
    let parts = sources(4, 4 * 44_100, RATE, true);
    let looped = parts[3][..44_100].repeat(4);
    let song = Marked::new(vec![looped, parts[1].iter().map(|frame| frame.map(|x| 0.1 * x)).collect()]);
    let cuts = [100_000, 11_800, 55_900, 144_100].map(|start| start..start + 32_000);
    // The filter takes the mark away.
    let arrange = |audio: &[Frame]| -> Audio {
        let pairs = cuts.iter().flat_map(|cut| audio[cut.start - 1..cut.end].windows(2));
        pairs.map(|pair| [0, 1].map(|channel| 0.3 * pair[0][channel] + 0.6 * pair[1][channel])).collect()
    };
    let mut rig = soloing(&song, RATE);
    rig.may_wait = false;
    let heard = rig.play(&arrange(&song.mix), 0);
    let decoded = decode(&song.mix, RATE, 128).sources.swap_remove(1);
    for (truth, heard) in arrange(&decoded).chunks(32_000).zip(heard.chunks(32_000)) {
        let decibels = sdr(&truth[LOCK..27_500], &heard[LOCK..27_500]);
        assert!(decibels > 25.0, "{decibels} dB");
    }
}

#[test]
fn neutral_controls_and_another_song_pass_bit_for_bit() {
    let track = at_48_khz(&SONG.mix);
    assert!(Rig::with_file(&SONG.mix, Mode::Match, 48_000).play(&track, 0) == track);
    let other = sum(&sources(4, 60_000, RATE, true)[2..]);
    assert!(soloing(&SONG, RATE).play(&other, 0) == other);
}
