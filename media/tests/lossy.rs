//! MP3, M4A, Opus and stem files as Inlay writes them.

use std::io::Cursor;

use inlay_core::Frame;
use inlay_media::{Bits, Container, Encoding, Reader, StemFileWriter, StemTrack, Tags, Writer, stem_tracks};

/// Plucks at 2 kHz that are one frame late reach 12 dB.
const ON_TIME_DB: f32 = 16.0;

/// Plucks, a few a second and never on a packet's beat, so that the encoders change their windows all the time.
fn plucks(sample_rate: u32, frames: usize, hertz: f64) -> Vec<Frame> {
    let frame = |n: usize| {
        let seconds = n as f64 / f64::from(sample_rate) % 0.113;
        [1.0, 1.5].map(|ratio| (0.5 * (-40.0 * seconds).exp() * (6.0 * ratio * hertz * seconds).sin()) as f32)
    };
    (0..frames).map(frame).collect()
}

fn read(file: &[u8], track: usize) -> (u32, Vec<Frame>) {
    let (mut reader, mut frames) = (Reader::open_track(Cursor::new(file.to_vec()), track).unwrap(), Vec::new());
    reader.read(usize::MAX, &mut frames).unwrap();
    (reader.format().sample_rate, frames)
}

/// Of the left channel, in the worst stretch of two plucks.
fn worst_ratio_db(truth: &[Frame], heard: &[Frame]) -> f32 {
    let ratio = |(truth, heard): (&[Frame], &[Frame])| {
        let power: f32 = truth.iter().map(|frame| frame[0].powi(2)).sum();
        10.0 * (power / truth.iter().zip(heard).map(|(a, b)| (a[0] - b[0]).powi(2)).sum::<f32>()).log10()
    };
    truth.chunks(10_000).zip(heard.chunks(10_000)).map(ratio).fold(f32::MAX, f32::min)
}

#[test]
fn a_lossy_file_is_as_long_as_its_input_and_on_time_all_the_way() {
    // The first two are long enough for several of the pieces that AAC is coded in.
    for (sample_rate, channels, frames) in [(48_000, 2, 399_999), (44_100, 1, 379_260), (96_000, 2, 60_000)] {
        for container in [Container::Mp3, Container::M4a, Container::Opus] {
            let mut file = Vec::new();
            let encoding = Encoding { container, sample_rate, channels, bits: Bits::Float };
            let mut writer = Writer::new(Cursor::new(&mut file), encoding).unwrap();
            plucks(sample_rate, frames, 2000.0).chunks(7777).for_each(|chunk| writer.write(chunk).unwrap());
            writer.finish().unwrap();

            let (rate, heard) = read(&file, 0);
            let case = format!("{container:?} from {sample_rate} Hz");
            assert_eq!(heard.len() as u64, (frames as u64 * u64::from(rate)).div_ceil(sample_rate.into()), "{case}");
            let ratio = worst_ratio_db(&plucks(rate, heard.len(), 2000.0), &heard);
            assert!(ratio > ON_TIME_DB, "{case}: {ratio} dB");
        }
    }
}

#[test]
fn a_stem_file_gives_back_its_tracks_names_and_colours() {
    let stems =
        ["Kit", "\"Bass\"", "ベル", "Vox"].map(|name| StemTrack { name: name.into(), colour: Some([0, 158, 115]) });
    let tracks = [1800.0, 2000.0, 2200.0, 2400.0, 2600.0].map(|hertz| plucks(44_100, 20_000, hertz));
    let mut file = Vec::new();
    let mut writer = StemFileWriter::new(Cursor::new(&mut file), 44_100, &stems, &Tags::default()).unwrap();
    writer.write(tracks.each_ref().map(Vec::as_slice)).unwrap();
    writer.finish().unwrap();
    for (index, track) in tracks.iter().enumerate() {
        let (_, heard) = read(&file, index);
        assert!(heard.len() == track.len() && worst_ratio_db(track, &heard) > ON_TIME_DB, "track {index}");
    }
    assert_eq!(stem_tracks(Cursor::new(file)).unwrap(), stems);
}

#[test]
fn a_24_bit_flac_has_a_seek_table_and_packs_loud_noise() {
    let mut random = fastrand::Rng::with_seed(1);
    // 20 bits of each sample are noise, which is more than FLAC's older residual coding can take.
    let frames: Vec<Frame> = (0..50_000).map(|_| [(); 2].map(|()| (random.f32() - 0.5) / 8.0)).collect();
    let mut file = Vec::new();
    let encoding = Encoding { container: Container::Flac, sample_rate: 44_100, channels: 2, bits: Bits::Int24 };
    let mut writer = Writer::new(Cursor::new(&mut file), encoding).unwrap();
    writer.write(&frames).unwrap();
    writer.finish().unwrap();
    assert!(file.len() < 8192 + 2 * frames.len() * 21 / 8, "{}", file.len());
    let mut blocks = flac_codec::metadata::read_blocks(&file[..]);
    assert!(blocks.any(|block| matches!(block, Ok(flac_codec::metadata::Block::SeekTable(_)))));
}
