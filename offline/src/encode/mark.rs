//! Writes a marked mix: one thread reads and analyses the song, while another marks it, writes it and decodes it again.

use std::path::Path;
use std::sync::mpsc::{Receiver, sync_channel};

use inlay_core::encode::{Marker, Scout, Scouted, Song};
use inlay_core::{BLOCK_FRAMES, Decoder, Depth, Frame, Stems, Usage};
use inlay_media::{Bits, Tags};

use super::EncodeJob;
use super::proof::Proof;
use super::session::Session;
use super::tracks::Chunk;
use crate::audio::reader::Reader;
use crate::audio::writer::Writer;
use crate::error::{Cause, Result};

/// The first thread may be this many chunks ahead. More rides out longer stalls in the second, in more memory.
const LEAD_CHUNKS: usize = 16;

pub(super) fn write(
    session: &Session<'_>,
    job: &EncodeJob,
    depth: Depth,
    tags: &Tags,
    staged: &Path,
    from: f32,
) -> Result<(Proof, Usage)> {
    let song = &session.song;
    let bits = if depth == Depth::Bits16 { Bits::Int16 } else { Bits::Int24 };
    let writer = Writer::staged(staged, &job.output, song.sample_rate, 1 + usize::from(song.stereo), bits, tags)?;
    let (proof, usage, written) = std::thread::scope(|scope| {
        let (queue, chunks) = sync_channel(LEAD_CHUNKS);
        let marking = scope.spawn(move || mark(song, Marker::new(song.clone(), depth, job.strength), chunks, writer));
        let mut scout = Scout::new(song, depth, job.strength);
        // If the other thread has failed, this stops the song, and that thread's error is the one reported.
        let mut send = move |chunk: Chunk| {
            let scouted = scout.hear(&chunk.mix, &chunk.source_slices());
            queue.send((chunk, scouted)).map_err(|_| Cause::Cancelled.at(&job.output))
        };
        let sent = session.play(from..0.99, &mut send).and_then(|()| send(Chunk::default()));
        drop(send);
        let marked = marking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        sent.map(|()| marked)
    })?;

    // The proof was of the samples in memory, so the file has to hold exactly those.
    let mut reader = Reader::open(staged)?;
    let mut frames = Vec::new();
    let mut read = crc32fast::Hasher::new();
    while reader.read(1 << 14, &mut frames)? > 0 {
        digest(&mut read, &frames);
        frames.clear();
    }
    if read.finalize() == written { Ok((proof, usage)) } else { Err(Cause::Unproven(0.0).at(&job.output)) }
}

fn digest(hasher: &mut crc32fast::Hasher, frames: &[Frame]) {
    // Adding zero turns negative zero, which PCM cannot hold, into plain zero.
    hasher.update(&frames.as_flattened().iter().flat_map(|sample| (sample + 0.0).to_le_bytes()).collect::<Vec<u8>>());
}

/// Returns how the marked mix decodes, and the checksum of its samples.
fn mark(
    song: &Song,
    mut marker: Marker,
    chunks: Receiver<(Chunk, Scouted)>,
    mut writer: Writer,
) -> Result<(Proof, Usage, u32)> {
    let mut decoder = Decoder::new(song.sample_rate);
    let mut stems = Stems::default();
    let mut proof = Proof::new(song);
    let mut hasher = crc32fast::Hasher::new();
    let mut priming = decoder.latency() / BLOCK_FRAMES;
    for (truth, scouted) in chunks {
        let mut marked = Vec::new();
        marker.push(scouted, &mut marked);
        writer.write(&marked)?;
        digest(&mut hasher, &marked);
        if truth.mix.is_empty() {
            marked.resize(marked.len() + decoder.latency(), [0.0; 2]);
        } else {
            proof.expect(truth);
        }
        for block in marked.chunks(BLOCK_FRAMES) {
            decoder.process(block, &mut stems);
            if priming == 0 { proof.hear(&stems) } else { priming -= 1 }
        }
        for (source, ratio) in proof.sources.iter().enumerate() {
            ratio.decibels().into_iter().for_each(|decibels| marker.report_sdr(source, decibels as f32));
        }
    }
    writer.finish()?;
    Ok((proof, decoder.usage(), hasher.finalize()))
}
