//! A file that is written from front to back in large pieces, and kept out of the system's cache.
//!
//! A song's stems can take gigabytes. Left in the cache they push out everything else, and finding memory for them
//! costs more than decoding them does.

use std::fs::File;
use std::io::{Result, Seek, SeekFrom, Write};
use std::path::Path;

/// Pieces are this long, and aligned. Longer ones take fewer calls, and more memory for each open file.
const PIECE_BYTES: usize = 1 << 19;
/// The system is told to write the file out after this many bytes. More would keep more of it cached.
const EVICT_BYTES: usize = 4 * PIECE_BYTES;

pub(super) struct Spool {
    file: File,
    /// What has not yet gone to the system.
    pending: Vec<u8>,
    since_eviction: usize,
}

impl Spool {
    pub(super) fn create(path: &Path) -> Result<Self> {
        Ok(Self { file: File::create(path)?, pending: Vec::new(), since_eviction: 0 })
    }

    /// Writes the pieces that are whole.
    fn spill(&mut self) -> Result<()> {
        let whole = self.pending.len() / PIECE_BYTES * PIECE_BYTES;
        self.file.write_all(&self.pending[..whole])?;
        self.pending.drain(..whole);
        self.since_eviction += whole;
        if self.since_eviction >= EVICT_BYTES {
            self.since_eviction = 0;
            // It is only advice, so a system that refuses it loses nothing.
            #[cfg(target_os = "linux")]
            let _ = rustix::fs::fadvise(&self.file, 0, None, rustix::fs::Advice::DontNeed);
        }
        Ok(())
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.pending.extend_from_slice(bytes);
        self.spill()?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_all(&self.pending)?;
        self.pending.clear();
        Ok(())
    }
}

impl Seek for Spool {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        self.flush()?;
        self.file.seek(to)
    }
}
