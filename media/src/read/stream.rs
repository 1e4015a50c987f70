//! What the reader of each format does.

use crate::error::Result;
use crate::format::Format;

pub(super) trait Stream: Send + Sync {
    fn format(&self) -> Format;

    /// Replaces `samples` with the next ones, interleaved; with none at the end.
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()>;

    /// Moves to `frame` or before it, and says where. The samples there are those of a read from the start.
    fn seek(&mut self, frame: u64) -> Result<u64>;
}
