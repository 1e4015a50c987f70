//! The whole chain, with and without vector instructions.

use crate::dsp::simd::BASELINE;

use crate::encode::{Marker, Scout, Song, Source};
use crate::testing::noise;
use crate::{BLOCK_FRAMES, Controls, Decoder, Depth, Frame, Label, Lane, Renderer, Stems, Strength};

const RATE: u32 = 22_050;
const FRAMES: usize = 16 * 1024;

/// A tone and a noise, hidden in their sum.
fn marked(depth: Depth) -> Vec<Frame> {
    let tone: Vec<Frame> = (0..FRAMES).map(|n| [0.2, 0.1].map(|gain| gain * (0.1 * n as f32).sin())).collect();
    let hiss = noise(2 * FRAMES, 0.02, 1).as_chunks::<2>().0.to_vec();
    let mix: Vec<Frame> = tone.iter().zip(&hiss).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect();
    let sources = [0.0125, 0.0004].map(|mean_square| Source { label: Label::default(), mean_square }).into();
    let song = Song {
        id: 1,
        sample_rate: RATE,
        stereo: true,
        frames: FRAMES as u64,
        mean_square: 0.013,
        notes: true,
        sources,
    };
    let mut scout = Scout::new(&song, depth, Strength::Balanced);
    let mut marker = Marker::new(song, depth, Strength::Balanced);
    let mut marked = Vec::new();
    for hop in (0..=FRAMES).step_by(1024).map(|start| start..FRAMES.min(start + 1024)) {
        marker.push(scout.hear(&mix[hop.clone()], &[&tone[hop.clone()], &hiss[hop]]), &mut marked);
    }
    marked
}

/// The second source, and then a remix.
fn decoded(marked: &[Frame]) -> [Vec<Frame>; 2] {
    let mut decoder = Decoder::new(RATE);
    let mut renderer = Renderer::live(RATE);
    let mut stems = Stems::default();
    let mut controls = Controls::default();
    let mut heard = [Vec::new(), Vec::new()];
    controls.sources[0].motion.semitones = 3.0;
    controls.sources[1].layers[0] = 0.5;
    for block in marked.chunks(BLOCK_FRAMES) {
        decoder.process(block, &mut stems);
        renderer.process(&stems, 2, &controls);
        heard[0].extend(stems.lane(Lane::Source(1)));
        heard[1].extend(renderer.output());
    }
    assert_eq!(decoder.absence(), None);
    heard
}

/// One symbol read differently would fail a checksum or derail the range decoder.
#[test]
fn the_baseline_and_the_vector_path_write_and_read_the_same_symbols() {
    for depth in [Depth::Bits16, Depth::Bits24] {
        let [vector, baseline] = [false, true].map(|baseline| {
            BASELINE.set(baseline);
            let marked = marked(depth);
            (decoded(&marked), marked)
        });
        assert!(vector == baseline);
    }
}
