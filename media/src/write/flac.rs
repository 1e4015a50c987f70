//! FLAC, by `flac-codec` at settings like those of `flac -5`. It stays in the streamable subset wherever the rate allows.

use std::io::{Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::Block;

use super::quantise;
use crate::error::{Error, Result};
use crate::format::{Bits, Encoding};
use crate::tags::Tags;

/// The seek table is put in this much padding at the end, a point to every ten seconds: enough for 75 minutes.
const PADDING_BYTES: u32 = 8192;
const BATCH_BYTES: usize = 1 << 16;

/// The encoder writes a byte at a time, and neither flushes its output nor gives it back. So it gets a second handle on
/// the output, which passes its bytes on in batches.
struct Handle<W: Write> {
    output: Arc<Mutex<Output<W>>>,
    batch: Vec<u8>,
}

struct Output<W> {
    file: W,
    /// The outcome of the last batch, which is written when the handle is dropped.
    last: std::io::Result<()>,
}

fn lock<W>(output: &Mutex<Output<W>>) -> MutexGuard<'_, Output<W>> {
    output.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<W: Write> Handle<W> {
    fn pass_on(&mut self) -> std::io::Result<()> {
        let written = lock(&self.output).file.write_all(&self.batch);
        self.batch.clear();
        written
    }
}

impl<W: Write> Write for Handle<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.batch.extend_from_slice(bytes);
        if self.batch.len() >= BATCH_BYTES {
            self.pass_on()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.pass_on()?;
        lock(&self.output).file.flush()
    }
}

impl<W: Write + Seek> Seek for Handle<W> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.pass_on()?;
        lock(&self.output).file.seek(to)
    }
}

impl<W: Write> Drop for Handle<W> {
    fn drop(&mut self) {
        let flushed = self.flush();
        lock(&self.output).last = flushed;
    }
}

pub(super) struct FlacWriter<W: Write + Seek> {
    encoder: FlacSampleWriter<Handle<W>>,
    output: Arc<Mutex<Output<W>>>,
    bits: Bits,
}

fn failed(error: flac_codec::Error) -> Error {
    match error {
        flac_codec::Error::Io(error) => Error::Io(error),
        other => Error::Unsupported(format!("this cannot be written as FLAC: {other}")),
    }
}

impl<W: Write + Seek> FlacWriter<W> {
    pub(super) fn new(output: W, encoding: Encoding, tags: &Tags) -> Result<Self> {
        let Encoding { sample_rate, channels, bits, .. } = encoding;
        // Trying all four ways to pair the channels is slow. It pays only at 24 bits, where a mark leaves low bits empty
        // and a mid channel would fill one of them.
        let guesses_pairing = bits == Bits::Int16;
        let mut options =
            Options::default().padding(PADDING_BYTES).unwrap_or_default().fast_channel_correlation(guesses_pairing);
        for block in tags.blocks() {
            match block {
                Block::VorbisComment(block) => options.add_block(block),
                Block::Picture(block) => options.add_block(block),
                Block::Cuesheet(block) => options.add_block(block),
                Block::Application(block) => options.add_block(block),
                Block::Streaminfo(_) | Block::Padding(_) | Block::SeekTable(_) => continue,
            };
        }
        let output = Arc::new(Mutex::new(Output { file: output, last: Ok(()) }));
        let handle = Handle { output: Arc::clone(&output), batch: Vec::new() };
        let encoder =
            FlacSampleWriter::new(handle, options, sample_rate, 8 * bits.bytes() as u32, channels as u8, None);
        Ok(Self { encoder: encoder.map_err(failed)?, output, bits })
    }

    pub(super) fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.encoder.write(&quantise(samples, self.bits).collect::<Vec<_>>()).map_err(failed)
    }

    pub(super) fn finish(self) -> Result<()> {
        self.encoder.finalize().map_err(failed)?;
        Ok(std::mem::replace(&mut lock(&self.output).last, Ok(()))?)
    }
}
