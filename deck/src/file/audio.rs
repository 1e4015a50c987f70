//! A recording's plain audio. Errors name its file.

use std::sync::Arc;

use inlay_core::Frame;
use inlay_media::{Format, Reader};

use super::storage::{Part, Storage};
use crate::error::{Error, Fault, Result};

pub(crate) struct Audio {
    storage: Arc<dyn Storage>,
    reader: Reader,
}

impl Audio {
    pub(crate) fn open(storage: &Arc<dyn Storage>) -> Result<Self> {
        let reader = storage.open(Part::Audio).and_then(Reader::open);
        Ok(Self { reader: reader.map_err(|error| storage.blame(Part::Audio, error))?, storage: Arc::clone(storage) })
    }

    pub(crate) fn format(&self) -> Format {
        self.reader.format()
    }

    /// Appends up to `count` frames to `frames` and says how many: fewer only at the end.
    pub(crate) fn read(&mut self, count: usize, frames: &mut Vec<Frame>) -> Result<usize> {
        self.reader.read(count, frames).map_err(|error| self.blame(error))
    }

    pub(crate) fn seek(&mut self, frame: u64) -> Result<()> {
        self.reader.seek(frame).map_err(|error| self.blame(error))
    }

    pub(crate) fn blame(&self, fault: impl Into<Fault>) -> Error {
        self.storage.blame(Part::Audio, fault)
    }
}
