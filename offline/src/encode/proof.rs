//! Compares what a decoder gets from the encoder's output with what went in.

use std::collections::VecDeque;
use std::ops::Range;

use inlay_core::dsp::energy;
use inlay_core::encode::{SoloMeter, Song};
use inlay_core::{BLOCK_FRAMES, Frame, Lane, Stems};
use inlay_deck::{Passages, is_silent};

use super::tracks::Chunk;

/// A passage is weak when its sources together come back with less than this ratio of signal to distortion...
const WEAK_DB: f64 = 22.0;
/// ...unless their mean square is under -70 dBFS, where nobody will miss them.
const FAINTEST: f64 = 1e-7;

/// The energy of a signal and of an error in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Ratio {
    signal: f64,
    error: f64,
}

impl Ratio {
    /// Over one block.
    fn of(truth: &[Frame], heard: &[Frame]) -> Self {
        let truth = truth[..heard.len().min(truth.len())].as_flattened();
        let mut errors = [0.0; 2 * BLOCK_FRAMES];
        errors.iter_mut().zip(truth.iter().zip(heard.as_flattened())).for_each(|(error, (a, b))| *error = a - b);
        Self { signal: energy(truth), error: energy(&errors) }
    }

    fn add(&mut self, other: Self) {
        self.signal += other.signal;
        self.error += other.error;
    }

    /// `None` for silence, of which a ratio means nothing.
    pub(super) fn decibels(self) -> Option<f64> {
        (self.signal > 0.0).then(|| (10.0 * (self.signal / self.error).log10()).min(150.0))
    }
}

/// Half a second of sound, which is judged as a whole. Silence does not count, or the edge of a sound would be judged
/// alone, with what a master's filter smears over it.
#[derive(Default)]
struct Passage {
    span: Range<u64>,
    sounding_frames: u64,
    ratio: Ratio,
}

pub(super) struct Proof {
    sample_rate: u32,
    /// Chunks that the decoder has not got through, and how far it is into the first.
    truth: VecDeque<Chunk>,
    offset: usize,
    position: u64,
    pub(super) sources: Vec<Ratio>,
    pub(super) solos: Vec<SoloMeter>,
    pub(super) mix: Ratio,
    passage: Passage,
    weak: Passages,
    /// Where the decoder found no stems.
    pub(super) missing: Passages,
}

impl Proof {
    pub(super) fn new(song: &Song) -> Self {
        Self {
            sample_rate: song.sample_rate,
            truth: VecDeque::new(),
            offset: 0,
            position: 0,
            sources: vec![Ratio::default(); song.sources.len()],
            solos: song.sources.iter().map(|source| SoloMeter::new(song.sample_rate, source)).collect(),
            mix: Ratio::default(),
            passage: Passage::default(),
            weak: Passages::new(song.sample_rate),
            missing: Passages::new(song.sample_rate),
        }
    }

    pub(super) fn expect(&mut self, chunk: Chunk) {
        self.truth.push_back(chunk);
    }

    /// Takes the decoder's next block, which never straddles two chunks.
    pub(super) fn hear(&mut self, stems: &Stems) {
        let Some(chunk) = self.truth.front() else { return };
        let mut together = Ratio::default();
        for (index, (truth, total)) in chunk.sources.iter().zip(&mut self.sources).enumerate() {
            let (truth, heard) = (&truth[self.offset..], stems.lane(Lane::Source(index)));
            self.solos[index].push(truth, heard);
            let ratio = Ratio::of(truth, heard);
            total.add(ratio);
            together.add(ratio);
        }
        // What a master has besides the stems goes to one of them, however much room the mark has.
        let frames = self.offset..(self.offset + stems.mix().len()).min(chunk.mix.len());
        together.error -= unexplained(chunk, frames.clone());
        if !is_silent(&chunk.mix[frames.clone()]) {
            let Passage { span, sounding_frames, ratio } = &mut self.passage;
            *span = if span.is_empty() { self.position } else { span.start }..self.position + frames.len() as u64;
            *sounding_frames += frames.len() as u64;
            ratio.add(together);
        }
        self.mix.add(Ratio::of(&chunk.mix[self.offset..], stems.mix()));
        self.missing.add_rest(self.position, stems);
        self.position += stems.mix().len() as u64;
        self.offset += stems.mix().len();
        if self.offset >= chunk.mix.len() {
            self.offset = 0;
            self.truth.pop_front();
        }
        if self.passage.sounding_frames >= u64::from(self.sample_rate / 2) {
            self.judge_passage();
        }
    }

    fn judge_passage(&mut self) {
        let Passage { span, sounding_frames, ratio } = std::mem::take(&mut self.passage);
        if ratio.error > 0.0
            && ratio.decibels().is_some_and(|decibels| decibels < WEAK_DB)
            && ratio.signal > FAINTEST * 2.0 * sounding_frames as f64
        {
            self.weak.add(span);
        }
    }

    /// The weak passages, in seconds.
    pub(super) fn weak(&mut self) -> Vec<Range<f64>> {
        self.judge_passage();
        self.weak.seconds()
    }
}

/// The energy of what the mix has besides the sources, over the `frames` of one block.
fn unexplained(chunk: &Chunk, frames: Range<usize>) -> f64 {
    let mut rest = [0.0; 2 * BLOCK_FRAMES];
    let rest = &mut rest[..2 * frames.len()];
    rest.copy_from_slice(chunk.mix[frames.clone()].as_flattened());
    for source in &chunk.sources {
        rest.iter_mut().zip(source[frames.clone()].as_flattened()).for_each(|(rest, sample)| *rest -= sample);
    }
    energy(rest)
}
