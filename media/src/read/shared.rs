//! An input that a reader can start on again, although Symphonia has taken it.

use std::io::{Read, Result, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use symphonia::core::io::MediaSource;

use super::Input;

/// Its clones are one input, with one position. The lock is never contended: a reader uses one clone at a time.
#[derive(Clone)]
pub(super) struct SharedInput(Arc<Mutex<Box<dyn Input>>>);

impl SharedInput {
    pub(super) fn new(input: impl Input + 'static) -> Self {
        Self(Arc::new(Mutex::new(Box::new(input))))
    }

    fn lock(&self) -> MutexGuard<'_, Box<dyn Input>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for SharedInput {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        self.lock().read(bytes)
    }
}

impl Seek for SharedInput {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        self.lock().seek(to)
    }
}

impl MediaSource for SharedInput {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        let mut input = self.lock();
        let position = input.stream_position().ok()?;
        let length = input.seek(SeekFrom::End(0)).ok()?;
        input.seek(SeekFrom::Start(position)).ok().map(|_| length)
    }
}
