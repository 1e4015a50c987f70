//! Reading and seeking in the formats that Inlay cannot write. `files/make.sh` made the files from [`signal`].

use std::io::Cursor;

use inlay_core::Frame;
use inlay_media::Reader;

const FRAMES: usize = 70_000;

fn signal(frame: usize) -> Frame {
    let level = match frame {
        ..30_000 => 0.25,
        30_000..45_000 => 0.0,
        _ => 0.03125,
    };
    let n = frame as f64;
    [0.02 * n + n * n / 1e6, 0.05 * n + n * n / 2e6].map(|phase| (level * phase.sin()) as f32)
}

fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn open(bytes: &[u8]) -> Reader {
    Reader::open(Cursor::new(bytes.to_vec())).unwrap()
}

fn read(reader: &mut Reader, count: usize) -> Vec<Frame> {
    let mut frames = Vec::new();
    reader.read(count, &mut frames).unwrap();
    frames
}

fn ratio_db(truth: impl IntoIterator<Item = Frame>, heard: &[Frame]) -> f32 {
    let pairs = truth.into_iter().flatten().zip(heard.as_flattened());
    let (power, error) = pairs.fold((0.0, 0.0), |(power, error), (a, b)| (power + a * a, error + (a - b).powi(2)));
    10.0 * f32::log10(power / error)
}

/// `frames` must be [`signal`] at `least_db`, and fit it better than they would one frame earlier or later.
fn assert_is_the_signal(name: &str, frames: &[Frame], least_db: f32) {
    let [late, on_time, early] =
        [(0, 1), (0, 0), (1, 0)].map(|(from, skipped)| ratio_db((from..FRAMES).map(signal), &frames[skipped..]));
    assert!(on_time > least_db && on_time > late.max(early), "{name}: {on_time} dB, between {late} and {early}");
}

/// Forwards and backwards, near and far, at packets' edges, at both ends and past the last.
fn destinations(length: usize) -> Vec<usize> {
    let mut places = vec![60_000, 0, length - 1, 1, length, 1023, length + 50_000, 1152, 45_056, 45_055, 20_480];
    let mut random = fastrand::Rng::with_seed(1);
    places.extend(std::iter::repeat_with(|| random.usize(..length)).take(60));
    places
}

fn assert_seeks_to_the_sample(name: &str, bytes: &[u8]) {
    let whole = read(&mut open(bytes), usize::MAX);
    let mut used = open(bytes);
    for start in destinations(whole.len()) {
        let expected = &whole[start.min(whole.len())..(start + 3000).min(whole.len())];
        for reader in [&mut used, &mut open(bytes)] {
            reader.seek(start as u64).unwrap();
            let found = read(reader, 3000);
            let ratio = ratio_db(expected.iter().copied(), &found);
            assert!(found == expected, "{name} from {start}: {} frames, {ratio} dB", found.len());
        }
    }
}

#[test]
fn a_file_that_records_its_padding_reads_as_the_signal_that_it_was_made_from() {
    // Each with its sample rate and the least ratio in dB, which is a little under that of ffmpeg's decoder.
    let cases = [
        ("constant.mp3", 44_100, 25.0),
        ("variable.mp3", 44_100, 39.0),
        ("low-rate.mp3", 24_000, 34.0),
        ("aac.m4a", 44_100, 19.0),
        ("vorbis.ogg", 44_100, 33.0),
        ("opus.opus", 48_000, 25.0),
        ("alac.m4a", 44_100, 80.0),
    ];
    for (name, sample_rate, least_db) in cases {
        let mut reader = open(&bytes_of(name));
        let (format, frames) = (reader.format(), read(&mut reader, usize::MAX));
        assert_eq!((format.sample_rate, format.channels, format.lossy), (sample_rate, 2, name != "alac.m4a"), "{name}");
        assert_eq!((format.frames, frames.len()), (Some(FRAMES as u64), FRAMES), "{name}");
        assert_is_the_signal(name, &frames, least_db);
    }
}

#[test]
fn a_file_that_does_not_is_late_by_its_encoders_delay_and_loses_nothing() {
    for (name, delay, least_db) in
        [("variable-headless.mp3", 1105, 54.0), ("bare.aac", 1024, 19.0), ("vorbis.mka", 0, 33.0)]
    {
        let frames = read(&mut open(&bytes_of(name)), usize::MAX);
        assert!(frames.len() >= delay + FRAMES, "{name} has {} frames", frames.len());
        assert_is_the_signal(name, &frames[delay..], least_db);
    }
}

#[test]
fn a_seek_gives_the_samples_of_a_read_from_the_start() {
    let mp3s = ["constant.mp3", "variable.mp3", "variable-headless.mp3", "low-rate.mp3"];
    for name in mp3s.into_iter().chain([
        "aac.m4a",
        "bare.aac",
        "vorbis.ogg",
        "alac.m4a",
        "opus.opus",
        "vorbis.mka",
        "fragments.m4a",
        "late.m4a",
    ]) {
        assert_seeks_to_the_sample(name, &bytes_of(name));
    }
}

#[test]
fn so_it_does_in_an_mp3_with_a_hole_or_a_join() {
    let mut holed = bytes_of("constant.mp3");
    holed[3000..3400].fill(0);
    assert_seeks_to_the_sample("holed", &holed);
    assert_seeks_to_the_sample("joined", &[bytes_of("variable-headless.mp3"), bytes_of("variable.mp3")].concat());
}

#[test]
fn substituted_noise_is_all_that_differs_after_a_seek_in_aac() {
    let mut reader = open(&bytes_of("noise-substituted.m4a"));
    let whole = read(&mut reader, usize::MAX);
    for start in [50_001, 20_000] {
        reader.seek(start as u64).unwrap();
        let ratio = ratio_db(whole[start..].iter().copied(), &read(&mut reader, 5000));
        assert!(ratio > 35.0, "from {start}: {ratio} dB");
    }
}

#[test]
fn lossless_formats_and_older_codings_read_as_the_signal() {
    let cases = [
        ("wavpack.wv", 84.0),
        ("wavpack-float.wv", 120.0),
        ("wave.w64", 84.0),
        ("plain.caf", 120.0),
        ("alac.caf", 84.0),
        ("a-law.wav", 36.0),
        ("mu-law.aiff", 36.0),
        ("microsoft.wav", 40.0),
        ("ima.wav", 30.0),
    ];
    for (name, least_db) in cases {
        let frames = read(&mut open(&bytes_of(name)), usize::MAX);
        assert_is_the_signal(name, &frames[..3000], least_db);
        assert_seeks_to_the_sample(name, &bytes_of(name));
    }
}

#[test]
fn a_caf_may_pad_its_table_of_packets() {
    // The table is this file's last chunk, and the last byte of its size comes before its 26 bytes.
    let mut padded = [bytes_of("alac.caf"), vec![0; 2]].concat();
    let size = padded.len() - 29;
    padded[size] += 2;
    assert_is_the_signal("padded", &read(&mut open(&padded), usize::MAX), 84.0);
}

#[test]
fn a_32_bit_flac_keeps_the_top_bit_of_its_side_channel() {
    let truth = (0..3000).map(|n| [0.9, -0.9].map(|level| (level * (0.02 * f64::from(n)).sin()) as f32));
    let frames = read(&mut open(&bytes_of("deep.flac")), usize::MAX);
    assert!(frames.len() == 3000 && ratio_db(truth, &frames) > 130.0);
    assert_seeks_to_the_sample("deep.flac", &bytes_of("deep.flac"));
}

#[test]
fn an_mp4s_edits_place_its_sound() {
    assert_is_the_signal("fragments.m4a", &read(&mut open(&bytes_of("fragments.m4a")), usize::MAX), 19.0);
    // ffmpeg asks for 476 ms of silence, and then for the sound with its encoder's delay.
    let (late, lead) = (read(&mut open(&bytes_of("late.m4a")), usize::MAX), 476 * 44_100 / 1000);
    assert!(late[..lead].iter().all(|&frame| frame == [0.0; 2]));
    assert_is_the_signal("late.m4a", &late[lead + 1024..], 19.0);
}

#[test]
fn joined_files_play_one_after_another_without_their_padding_or_their_tags() {
    // A picture in a tag may well hold what looks like audio.
    let tag = [&b"ID3\x04\0\0\0\0\x10\0"[..], &bytes_of("constant.mp3")[..2048]].concat();
    let old_tag = [&b"TAG"[..], &[b' '; 125]].concat();
    let joins = [
        ("constant.mp3", [old_tag, tag].concat(), "variable.mp3"),
        ("variable.mp3", Vec::new(), "variable-headless.mp3"),
        ("vorbis.ogg", Vec::new(), "vorbis.ogg"),
        ("opus.opus", Vec::new(), "opus.opus"),
    ];
    for (first, between, second) in joins {
        let joined = [bytes_of(first), between, bytes_of(second)].concat();
        let expected = [first, second].map(|name| read(&mut open(&bytes_of(name)), usize::MAX)).concat();
        assert_eq!(open(&joined).format().frames, Some(expected.len() as u64), "{first}");
        assert!(read(&mut open(&joined), usize::MAX) == expected, "{first}");
        assert_seeks_to_the_sample(first, &joined);
    }
    let mixed = Reader::open(Cursor::new([bytes_of("constant.mp3"), bytes_of("low-rate.mp3")].concat()));
    assert!(mixed.is_err_and(|error| error.to_string().contains("44100 and 24000 Hz")));
}
