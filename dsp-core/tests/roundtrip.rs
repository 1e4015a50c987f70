//! Sources go into a mix and come back.

mod common;

use common::*;
use inlay_core::*;

fn assert_comes_back(sources: &[Audio], rate: u32, depth: Depth, least_db: f64) -> Audio {
    let marked = encode(sources, rate, depth);
    let decoded = decode(&marked, rate, BLOCK_FRAMES);
    // Only a dense song needs the mark to grow.
    let least_margin = if sources.len() > 3 { 36.0 } else { 38.0 };
    assert!(sdr(&sum(sources), &marked) > least_margin, "mark: {}", sdr(&sum(sources), &marked));
    assert!(sdr(&marked, &sum(&decoded.sources)) > 110.0, "the sources add up to the file");
    for (truth, estimate) in sources.iter().zip(&decoded.sources) {
        assert!(sdr(truth, estimate) > least_db, "{rate} Hz, {} sources: {}", sources.len(), sdr(truth, estimate));
    }
    let song = decoded.decoder.song().unwrap();
    assert_eq!(song.labels[sources.len() - 1].unwrap().name(), format!("source {}", sources.len() - 1));
    assert!(decoded.decoder.usage().partial_bytes > 0);
    marked
}

#[test]
fn every_rate_depth_and_width() {
    for (rate, count, stereo, depth, least_db) in [
        (22_050, 2, false, Depth::Bits16, 30.0),
        (32_000, 1, true, Depth::Bits16, 38.0),
        (44_100, 4, true, Depth::Bits16, 20.0),
        (48_000, 8, true, Depth::Bits16, 18.0),
        (96_000, 3, false, Depth::Bits24, 30.0),
        (192_000, 4, true, Depth::Bits24, 33.0),
    ] {
        assert_comes_back(&sources(count, rate as usize / 2, rate, stereo), rate, depth, least_db);
    }
}

#[test]
fn every_length_decodes_to_its_last_frame() {
    for tail in [0, 1, 127, 511, 512, 640, 2047] {
        let sources = sources(2, 5 * 2048 + tail, 44_100, true);
        let marked = assert_comes_back(&sources, 44_100, Depth::Bits16, 25.0);
        assert!(decode(&marked, 44_100, 128).presence.iter().all(|&share| share == 1.0), "tail {tail}");
    }
}

#[test]
fn digital_silence_stays_silent() {
    let mut sources = sources(2, 60_000, 44_100, true);
    let gaps = [0..9000, 20_000..22_600, 24_000..26_700, 30_000..41_000, 51_000..60_000];
    sources.iter_mut().for_each(|source| gaps.iter().for_each(|gap| source[gap.clone()].fill([0.0; 2])));
    let marked = assert_comes_back(&sources, 44_100, Depth::Bits16, 25.0);
    for silent in [0..8192, 30_720..40_960, 51_200..60_000] {
        assert!(marked[silent].iter().all(|&frame| frame == [0.0; 2]));
    }
}

#[test]
fn the_last_note_before_a_silence_stays_in_its_source() {
    let note = |hertz: f32, level: f32, end: usize| -> Audio {
        let sample = |n: usize| {
            let fade = (end.saturating_sub(n) as f32 / 480.0).min(1.0);
            let harmonic = |h: usize| (std::f32::consts::TAU * hertz * (h * n) as f32 / 48_000.0).sin() / h as f32;
            level * fade * (1..=10).map(harmonic).sum::<f32>()
        };
        (0..14 * 2048).map(|n| [sample(n), 0.7 * sample(n)]).collect()
    };
    for end in (10 * 2048..11 * 2048).step_by(256) {
        let sources = [note(98.0, 0.2, end - 2400), note(440.0, 0.08, end)];
        assert_comes_back(&sources, 48_000, Depth::Bits16, 45.0);
    }
}

#[test]
fn a_mix_that_sits_on_full_scale_is_marked_without_clipping() {
    let mut sources = sources(2, 30_000, 44_100, true);
    for (n, mix) in sum(&sources).into_iter().enumerate() {
        for (channel, level) in mix.into_iter().enumerate() {
            sources.iter_mut().for_each(|source| source[n][channel] *= 7f32.min(1.0 / level.abs()));
        }
    }
    let marked = assert_comes_back(&sources, 44_100, Depth::Bits16, 25.0);
    assert!(marked.iter().flatten().all(|x| (-1.0..1.0).contains(x)));
}

#[test]
fn a_quiet_source_under_seven_loud_ones_keeps_its_treble() {
    let mut sources = sources(8, 44_100, 44_100, false);
    sources[7].iter_mut().flatten().for_each(|sample| *sample *= 0.02);
    let decoded = decode(&encode(&sources, 44_100, Depth::Bits16), 44_100, BLOCK_FRAMES);
    let slope = |audio: &Audio| -> Audio { audio.windows(2).map(|pair| [pair[1][0] - pair[0][0]; 2]).collect() };
    let [truth, heard] = [&sources[7], &decoded.sources[7]].map(|audio| slope(&slope(audio)));
    for (truth, heard) in truth.chunks_exact(4096).zip(heard.chunks_exact(4096)) {
        let change_db = 10.0 * (mean_square(heard) / mean_square(truth)).log10();
        assert!(change_db.abs() < 4.0, "{change_db}");
    }
}
