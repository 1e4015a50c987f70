//! FLAC written as a stream: `flacenc` codes each block, and the header is filled in at the end.

use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, StreamInfo};
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

use crate::error::{Error, Result};

const BLOCK: usize = 4096;
/// `flacenc` refuses rates above 96 kHz. A block's header has no code for this rate, so it refers players to the
/// stream's header, which we write ourselves.
const UNSTATED_RATE: usize = 95_999;

pub(super) struct FlacEncoder {
    config: Verified<flacenc::config::Encoder>,
    info: StreamInfo,
    sample_rate: u32,
    block: FrameBuf,
    /// Counts blocks and keeps the MD5 sum.
    context: Context,
    pending: Vec<i32>,
}

fn failed(error: impl std::fmt::Debug) -> Error {
    Error::Unsupported(format!("this cannot be written as FLAC: {error:?}"))
}

impl FlacEncoder {
    pub(super) fn new(sample_rate: u32, channels: usize, bits: usize) -> Result<Self> {
        let stated = if sample_rate > 96_000 { UNSTATED_RATE } else { sample_rate as usize };
        Ok(Self {
            config: flacenc::config::Encoder::default().into_verified().map_err(|(_, error)| failed(error))?,
            info: StreamInfo::new(stated, channels, bits).map_err(failed)?,
            sample_rate,
            block: FrameBuf::with_size(channels, BLOCK).map_err(failed)?,
            context: Context::new(bits, channels),
            pending: Vec::new(),
        })
    }

    /// Takes interleaved samples and appends the blocks that are full to `bytes`; at the `end`, the last one too.
    pub(super) fn push(&mut self, samples: impl Iterator<Item = i32>, end: bool, bytes: &mut Vec<u8>) -> Result<()> {
        self.pending.extend(samples);
        let size = BLOCK * self.info.channels();
        let ready = if end { self.pending.len() } else { self.pending.len() / size * size };
        for samples in self.pending[..ready].chunks(size) {
            (&mut self.block, &mut self.context).fill_interleaved(samples).map_err(failed)?;
            let number = self.context.current_frame_number().unwrap_or(0);
            let mut sink = ByteSink::new();
            flacenc::encode_fixed_size_frame(&self.config, &self.block, number, &self.info)
                .map_err(failed)?
                .write(&mut sink)
                .map_err(failed)?;
            bytes.extend(sink.as_slice());
        }
        self.pending.drain(..ready);
        Ok(())
    }

    /// The marker, the stream's information, and a little padding for tags to go before.
    pub(super) fn header(&self, frames: u64) -> Vec<u8> {
        let channels = self.info.channels() as u64;
        let bits = self.info.bits_per_sample() as u64;
        // Each field's width in bits, and its value.
        let fields = [(20, self.sample_rate.into()), (3, channels - 1), (5, bits - 1), (36, frames)];
        let packed = fields.into_iter().fold(0u64, |packed, (width, value)| packed << width | value);
        let block = (BLOCK as u16).to_be_bytes();
        [
            &b"fLaC\0\0\0\x22"[..],
            &block,
            &block,
            &[0; 6],
            &packed.to_be_bytes(),
            &self.context.md5_digest(),
            &[0x81, 0, 0, 4, 0, 0, 0, 0],
        ]
        .concat()
    }
}
