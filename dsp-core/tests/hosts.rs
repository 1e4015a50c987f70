//! What hosts do to a marked stream: cuts, splices, gains, odd blocks and bad samples.

mod common;

use std::sync::LazyLock;

use common::*;
use inlay_core::*;

const RATE: u32 = 44_100;
const RELOCK: usize = 13_230;

static SOURCES: LazyLock<Vec<Audio>> = LazyLock::new(|| sources(3, 70_000, RATE, true));
static MARKED: LazyLock<Audio> = LazyLock::new(|| encode(&SOURCES, RATE, Depth::Bits16));

#[test]
fn block_size_does_not_matter() {
    let cut = [&MARKED[..20_001], &MARKED[777..]].concat();
    let usual = decode(&cut, RATE, 128);
    for block in [1, 37] {
        assert!(decode(&cut, RATE, block).sources == usual.sources, "blocks of {block}");
    }
}

#[test]
fn locks_after_any_cut_or_splice_and_fades() {
    let other_sources = sources(2, 50_000, RATE, true);
    let other = encode(&other_sources, RATE, Depth::Bits24);
    for (cut, resume) in [(30_001, 1), (28_672, 4096), (25_555, 12_345)] {
        let decoded = decode(&[&MARKED[..cut], &other[resume..]].concat(), RATE, 128);
        assert!(sdr(&SOURCES[1][..cut - 4500], &decoded.sources[1][..cut - 4500]) > 25.0);
        assert!(sdr(&other_sources[0][resume + RELOCK..], &decoded.sources[0][cut + RELOCK..]) > 25.0);
        assert!(decoded.sources[2][cut..].iter().all(|&frame| frame == [0.0; 2]));
        assert!(decoded.presence.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.01));
    }
}

#[test]
fn a_song_has_stems_from_its_first_sample_wherever_it_starts() {
    let whole = decode(&MARKED, RATE, 128).sources;
    for before in [&vec![[0.0; 2]; 3333][..], &MARKED[..], &sum(&SOURCES)[..5001]] {
        let decoded = decode(&[before, &MARKED[..]].concat(), RATE, 128);
        assert!(decoded.sources[1][before.len()..] == whole[1]);
    }
}

#[test]
fn gain_polarity_and_channel_order_are_undone() {
    let changes: [fn(&Frame) -> Frame; 5] = [
        |frame| frame.map(|x| x * 0.683),
        |frame| frame.map(|x| x * 32768.0 / 32767.0),
        |frame| [-frame[0], -frame[1]],
        |frame| [frame[1], frame[0]],
        |frame| [frame[1] * 1.7 * 0.707, frame[0] * -0.31],
    ];
    for marked in [MARKED.clone(), encode(&SOURCES, RATE, Depth::Bits24)] {
        let plain = decode(&marked, RATE, 128).sources;
        for change in changes {
            let decoded = decode(&marked.iter().map(change).collect::<Audio>(), RATE, 128);
            assert!(sdr(&plain[2].iter().map(change).collect::<Audio>(), &decoded.sources[2]) > 90.0);
        }
    }
}

#[test]
fn a_mono_file_may_be_panned_on_a_stereo_track() {
    let sources = sources(2, 20_000, RATE, false);
    let marked = encode(&sources, RATE, Depth::Bits16);
    for gains in [[0.707, 0.707], [0.0, 1.0], [0.9, 0.2]] {
        let pan = |audio: &Audio| audio.iter().map(|frame| gains.map(|gain| gain * frame[0])).collect::<Audio>();
        assert!(sdr(&pan(&sources[1]), &decode(&pan(&marked), RATE, 128).sources[1]) > 25.0);
    }
}

#[test]
fn bad_samples_neither_spread_nor_stick() {
    let mut audio = MARKED.clone();
    audio[20_000..20_002].copy_from_slice(&[[f32::NAN, f32::INFINITY], [1e30, 1e-42]]);
    let decoded = decode(&audio, RATE, 128);
    assert!(decoded.sources.iter().flatten().flatten().all(|x| x.abs() < 1.0));
    assert!(sdr(&SOURCES[0][20_000 + RELOCK..], &decoded.sources[0][20_000 + RELOCK..]) > 25.0);
}

#[test]
fn the_reason_for_no_stems_is_known() {
    let plain = sum(&SOURCES);
    let rounded: Audio = plain.iter().map(|frame| frame.map(|x| (x * 32768.0).round() / 32768.0)).collect();
    let filtered: Audio =
        MARKED.windows(2).map(|pair| [0, 1].map(|c| 0.9137 * pair[0][c] + 0.0713 * pair[1][c])).collect();
    let cases = [
        (&vec![[0.0; 2]; 20_000], Some(Absence::Silence)),
        (&rounded, Some(Absence::NoMark)),
        (&filtered, Some(Absence::Altered)),
        (&*MARKED, None),
    ];
    for (audio, expected) in cases {
        let (mut decoder, mut stems) = (Decoder::new(RATE), Stems::default());
        let mut rest = &audio[..20_000];
        while !rest.is_empty() {
            rest = &rest[decoder.process(rest, &mut stems)..];
        }
        assert!(stems.lane(Lane::Source(9)).iter().all(|&frame| frame == [0.0; 2]), "there is no such source");
        assert_eq!(decoder.absence(), expected);
    }
}
