//! Quality and speed on real songs, and the time that the callback takes against its deadline.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use inlay_core::{BLOCK_FRAMES, Controls, Decoder, Depth, Frame, MAX_SOURCES, Renderer, Stems};
use inlay_media::Resampler;
use inlay_offline::{Bits, EncodeJob, Existing, Mix, Progress, Reader, Writer};

const CALLBACK_RATE: u32 = 48_000;
/// The callback is timed this many times over.
const PASSES: usize = 3;
/// A ratio means nothing for a stem that is this much weaker than the mix, and one perfect stem must not lift a mean.
const AUDIBLE_SHARE: f64 = 1e-4;
const MOST_DB: f64 = 60.0;

pub(crate) fn run(songs: Option<&Path>) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let demo = scratch.path().join("demo");
    let demo_stems = inlay_offline::write_demo_stems(&demo, Existing::Keep)?;
    let folders = songs.map_or(Ok(vec![demo]), subfolders)?;
    ensure!(!folders.is_empty(), "expected one folder of stems for each song");

    println!(
        "{:16} {:>7} {:>8} {:>7} {:>7} {:>8} {:>8}  SDR of each source, dB",
        "16-bit mixes", "sources", "mean dB", "mark dB", "kbit/s", "encode", "decode"
    );
    let mut means = Vec::new();
    for folder in &folders {
        means.push(song(folder, scratch.path())?);
    }
    println!(
        "Mean over songs: {:.1} dB. Encode (two threads) and decode (one) are shares of real time.\n",
        means.iter().sum::<f64>() / means.len() as f64
    );

    let real: Vec<PathBuf> = folders.iter().flat_map(|folder| files(folder)).collect();
    callback(real.iter().chain(demo_stems.iter().cycle()), scratch.path())
}

fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn subfolders(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(sorted_entries(folder)?.into_iter().filter(|path| path.is_dir()).collect())
}

pub(crate) fn files(folder: &Path) -> Vec<PathBuf> {
    sorted_entries(folder).unwrap_or_default().into_iter().filter(|path| Reader::open(path).is_ok()).collect()
}

pub(crate) fn read(path: &Path, sample_rate: u32) -> Result<Vec<Frame>> {
    let mut reader = Reader::open(path)?;
    let mut frames = Vec::new();
    let mut resampled = Vec::new();
    reader.read(usize::MAX, &mut frames)?;
    Resampler::new(reader.format().sample_rate, sample_rate).push(&frames, &mut resampled);
    Ok(resampled)
}

pub(crate) fn encode(stems: Vec<PathBuf>, output: &Path) -> Result<inlay_offline::EncodeReport> {
    let mut job = EncodeJob::new(stems, output.to_owned());
    (job.depth, job.existing) = (Some(Depth::Bits16), Existing::Replace);
    Ok(inlay_offline::encode(&job, &Progress::default())?)
}

fn song(folder: &Path, scratch: &Path) -> Result<f64> {
    let (output, start) = (scratch.join("mix.wav"), Instant::now());
    let report = encode(vec![folder.to_owned()], &output)?;
    let (encoding, start) = (start.elapsed(), Instant::now());
    inlay_offline::inspect(&Mix::at(&output), &Progress::default())?;
    let decoding = start.elapsed();
    let seconds = report.frames as f64 / f64::from(report.sample_rate);

    let audible = report.sources.iter().filter(|source| source.share > AUDIBLE_SHARE);
    let figures: Vec<f64> = audible.filter_map(|source| Some(source.sdr_db?.min(MOST_DB))).collect();
    let mean = figures.iter().sum::<f64>() / figures.len() as f64;
    println!(
        "{:16} {:7} {mean:8.1} {:7.1} {:7.0} {:8.3} {:8.3}  {figures:.1?}",
        folder.file_name().unwrap_or_default().display(),
        report.sources.len(),
        report.mark.map_or(0.0, |(_, under)| under),
        report.usage.kbps(report.sample_rate),
        encoding.as_secs_f64() / seconds,
        decoding.as_secs_f64() / seconds,
    );
    Ok(mean)
}

/// Makes a song of eight sources that all play throughout, and times every block of it.
fn callback<'a>(stems: impl Iterator<Item = &'a PathBuf>, scratch: &Path) -> Result<()> {
    let length = 30 * CALLBACK_RATE as usize;
    let (mut paths, mut plain) = (Vec::new(), vec![[0.0; 2]; length]);
    for (index, stem) in stems.take(MAX_SOURCES).enumerate() {
        let frames = read(stem, CALLBACK_RATE)?;
        let frames: Vec<Frame> =
            frames.iter().cycle().skip(index * 9000).take(length).map(|frame| frame.map(|x| 0.35 * x)).collect();
        for (sum, x) in plain.as_flattened_mut().iter_mut().zip(frames.as_flattened()) {
            *sum += (x * 32768.0).round() / 32768.0;
        }
        paths.push(scratch.join(format!("source {index}.wav")));
        let mut writer = Writer::create(&paths[index], CALLBACK_RATE, 2, Bits::Float)?;
        writer.write(&frames)?;
        writer.finish()?;
    }
    encode(paths, &scratch.join("eight.wav"))?;
    let marked = read(&scratch.join("eight.wav"), CALLBACK_RATE)?;

    let (mut mixed, mut shifted) = (Controls::default(), Controls::default());
    mixed.sources.iter_mut().for_each(|source| source.fader.gain = 0.8);
    for (source, semitones) in shifted.sources.iter_mut().zip([3.0, -5.0, 7.0, 4.0, -2.0, 12.0, -12.0, 5.0]) {
        source.motion.semitones = semitones;
    }
    let mut alike = Controls::default();
    alike.all.semitones = 3.0;
    println!(
        "Callback of {BLOCK_FRAMES} frames at {CALLBACK_RATE} Hz, {MAX_SOURCES} sources, as a share of its deadline"
    );
    let cases = [
        ("locked", &marked, &mixed),
        ("searching", &plain, &mixed),
        ("shifted apart", &marked, &shifted),
        ("shifted alike", &marked, &alike),
    ];
    for (name, audio, controls) in cases {
        // Every pass does the same work in each block, so the least time is the one that nothing interrupted.
        let passes = (0..PASSES).map(|_| time_blocks(audio, controls));
        let least = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
        let mut shares = passes.reduce(least).unwrap_or_default();
        shares.sort_by(f64::total_cmp);
        println!(
            "{name:16} mean {:5.1}%   99.9th percentile {:5.1}%",
            shares.iter().sum::<f64>() / shares.len() as f64,
            shares[shares.len() * 999 / 1000]
        );
    }
    Ok(())
}

/// The time that each block takes, as a percentage of its length.
fn time_blocks(audio: &[Frame], controls: &Controls) -> Vec<f64> {
    let (mut decoder, mut renderer) = (Decoder::new(CALLBACK_RATE), Renderer::live(CALLBACK_RATE));
    let mut stems = Stems::default();
    let time = |block: &[Frame]| {
        let start = Instant::now();
        decoder.process(block, &mut stems);
        renderer.process(&stems, MAX_SOURCES, controls);
        std::hint::black_box(renderer.output());
        100.0 * start.elapsed().as_secs_f64() * f64::from(CALLBACK_RATE) / BLOCK_FRAMES as f64
    };
    audio.chunks(BLOCK_FRAMES).map(time).collect()
}
