//! Writes a marked mix: one thread encodes, while another writes the file and decodes what it wrote.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};

use inlay_core::{BLOCK_FRAMES, Decoder, Depth, Encoder, Frame, Song, Stems, Usage};

use super::EncodeJob;
use super::proof::Proof;
use super::session::Session;
use super::tracks::Chunk;
use crate::audio::reader::Reader;
use crate::audio::writer::{Bits, Writer};
use crate::error::{Cause, Result};

/// The labels carry the figures measured this many chunks ago. A fixed distance keeps the output the same on every run.
const LAG: usize = 8;

/// What went into the encoder, and what came out at that moment.
type Step = (Option<Chunk>, Vec<Frame>);

pub(super) fn write(
    session: &Session<'_>,
    job: &EncodeJob,
    depth: Depth,
    staged: &Path,
    from: f32,
) -> Result<(Proof, Usage)> {
    let song = &session.song;
    let bits = if depth == Depth::Bits16 { Bits::Int16 } else { Bits::Int24 };
    let writer = Writer::staged(staged, &job.output, song.sample_rate, 1 + usize::from(song.stereo), bits)?;
    let ((steps, step_inbox), (figures, figure_inbox)) = (sync_channel::<Step>(LAG), channel());
    let (proof, usage, written) = std::thread::scope(|scope| {
        let checker = scope.spawn(move || check(song, writer, step_inbox, figures));
        let (mut encoder, mut sent) = (Encoder::new(song.clone(), depth, job.strength), 0);
        // If the other thread has failed, this stops the song, and that thread's error is the one reported.
        let stopped = || Cause::Cancelled.at(&job.output);
        let played = session.play(from..0.99, |chunk| {
            let mut marked = Vec::new();
            encoder.push(&chunk.mix, &chunk.source_slices(), &mut marked);
            steps.send((Some(chunk), marked)).map_err(|_| stopped())?;
            sent += 1;
            if sent > LAG {
                let figures: Vec<Option<f64>> = figure_inbox.recv().map_err(|_| stopped())?;
                figures
                    .into_iter()
                    .enumerate()
                    .filter_map(|(source, sdr)| Some((source, sdr?)))
                    .for_each(|(source, sdr)| encoder.report_sdr(source, sdr as f32));
            }
            Ok(())
        });
        let finished = played.and_then(|()| {
            let mut marked = Vec::new();
            encoder.finish(&mut marked);
            steps.send((None, marked)).map_err(|_| stopped())
        });
        drop(steps);
        let checked = checker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        finished.map(|()| checked)
    })?;

    // The proof was of the samples in memory, so the file has to hold exactly those.
    let (mut reader, mut frames, mut read) = (Reader::open(staged)?, Vec::new(), crc32fast::Hasher::new());
    while reader.read(1 << 14, &mut frames)? > 0 {
        digest(&mut read, &std::mem::take(&mut frames));
    }
    if read.finalize() == written { Ok((proof, usage)) } else { Err(Cause::Unproven(0.0).at(&job.output)) }
}

fn digest(hasher: &mut crc32fast::Hasher, frames: &[Frame]) {
    // Adding zero turns negative zero, which PCM cannot hold, into plain zero.
    hasher.update(&frames.as_flattened().iter().flat_map(|sample| (sample + 0.0).to_le_bytes()).collect::<Vec<u8>>());
}

fn check(
    song: &Song,
    mut writer: Writer,
    steps: Receiver<Step>,
    figures: Sender<Vec<Option<f64>>>,
) -> Result<(Proof, Usage, u32)> {
    let (mut decoder, mut stems, mut proof) = (Decoder::new(song.sample_rate), Stems::default(), Proof::new(song));
    let (mut hasher, mut priming) = (crc32fast::Hasher::new(), decoder.latency() / BLOCK_FRAMES);
    for (truth, mut marked) in steps {
        writer.write(&marked)?;
        digest(&mut hasher, &marked);
        match truth {
            Some(chunk) => proof.expect(chunk),
            None => marked.resize(marked.len() + decoder.latency(), [0.0; 2]),
        }
        for block in marked.chunks(BLOCK_FRAMES) {
            decoder.process(block, &mut stems);
            if priming == 0 { proof.hear(&stems) } else { priming -= 1 }
        }
        // Nobody listens once the song is through.
        let _ = figures.send(proof.sources.iter().map(|ratio| ratio.decibels()).collect());
    }
    writer.finish()?;
    Ok((proof, decoder.usage(), hasher.finalize()))
}
