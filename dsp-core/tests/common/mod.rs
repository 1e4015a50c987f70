//! A small synthetic song, and whole-buffer wrappers around the streaming encoder and decoder.
#![allow(dead_code)]

mod audio;

pub use audio::*;
use inlay_core::encode::*;
use inlay_core::*;

/// Sources that are in turn a harmonic tone and a pulsing noise, each panned its own way, at full level from the start.
pub fn sources(count: usize, frames: usize, rate: u32, stereo: bool) -> Vec<Audio> {
    let source = |index: usize| {
        let mut random = fastrand::Rng::with_seed(index as u64);
        let mut smooth = 0.0;
        let pan = if stereo { 0.6 * (index as f32 * 2.4).sin() } else { 0.0 };
        let frame = |n: usize| {
            let time = n as f64 / f64::from(rate);
            smooth += 0.2 * (random.f32() - 0.5 - smooth);
            let tone = |h: usize| {
                (std::f64::consts::TAU * (110.0 + 47.0 * index as f64) * h as f64 * time + 1.0).sin() / h as f64
            };
            let value = match index % 2 {
                0 => 0.06 * (1..8).map(tone).sum::<f64>() as f32 + 0.01 * smooth,
                _ => 0.4 * smooth * (0.2 + (-20.0 * (time % 0.25)).exp() as f32),
            };
            [value * (1.0 - pan), value * (1.0 + pan)].map(|x| x * 1.4 / (count as f32).sqrt())
        };
        (0..frames).map(frame).collect()
    };
    (0..count).map(source).collect()
}

pub fn describe(sources: &[Audio], mix: &[Frame], sample_rate: u32) -> Song {
    let source = |(index, audio): (usize, &Audio)| Source {
        label: Label::new(&format!("source {index}"), [1, 2, 3]),
        mean_square: mean_square(audio),
    };
    Song {
        id: sources.len() as u16,
        sample_rate,
        stereo: mix.iter().any(|frame| frame[0] != frame[1]),
        frames: mix.len() as u64,
        mean_square: mean_square(mix),
        notes: true,
        sources: sources.iter().enumerate().map(source).collect(),
    }
}

pub fn encode(sources: &[Audio], rate: u32, depth: Depth) -> Audio {
    let mix = sum(sources);
    let song = describe(sources, &mix, rate);
    song.check().unwrap();
    let mut scout = Scout::new(&song, depth, Strength::Balanced);
    let mut marked = Vec::new();
    let chunk = Song::chunk_frames(rate);
    let mut marker = Marker::new(song, depth, Strength::Balanced);
    for (index, mix) in mix.chunks(chunk).enumerate() {
        let sources: Vec<_> = sources.iter().map(|source| &source[index * chunk..][..mix.len()]).collect();
        marker.push(scout.hear(mix, &sources), &mut marked);
    }
    marker.push(scout.hear(&[], &[]), &mut marked);
    marked
}

pub struct Decoded {
    pub sources: Vec<Audio>,
    pub presence: Vec<f32>,
    pub decoder: Decoder,
}

/// Decodes in blocks of `block` frames with allocation trapped, and takes the latency off.
pub fn decode(audio: &[Frame], rate: u32, block: usize) -> Decoded {
    let mut decoder = Decoder::new(rate);
    let latency = decoder.latency();
    let input = [audio, &vec![[0.0; 2]; latency]].concat();
    let mut sources = vec![vec![[0.0; 2]; input.len()]; MAX_SOURCES];
    let mut presence = Vec::new();
    let mut stems = Stems::default();
    for (index, input) in input.chunks(block).enumerate() {
        nice_assert_no_alloc::assert_no_alloc(|| decoder.process(input, &mut stems));
        for (all, new) in sources.iter_mut().zip(Lane::all().map(|lane| stems.lane(lane))) {
            all[index * block..][..new.len()].copy_from_slice(new);
        }
        presence.extend(stems.presence());
    }
    let sources = sources.into_iter().map(|mut source| source.split_off(latency)).collect();
    Decoded { sources, presence: presence.split_off(latency), decoder }
}

#[global_allocator]
static TRAP: nice_assert_no_alloc::AllocDisabler = nice_assert_no_alloc::AllocDisabler;
