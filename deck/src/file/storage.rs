//! Where a recording's bytes are kept.

use std::ffi::OsString;
use std::io::Cursor;
use std::sync::Arc;

use inlay_media::Input;

use crate::error::{Error, Fault};

/// One of a recording's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The mix.
    Audio,
    /// Its stems, where they are not in a mark.
    Sidecar,
}

/// A recording's files: on a disk, in memory, or anywhere else that they can be read from more than once.
pub trait Storage: Send + Sync {
    /// Opens a part at its start, apart from any earlier opening.
    fn open(&self, part: Part) -> inlay_media::Result<Box<dyn Input>>;

    /// Whether there is a [`Part::Sidecar`].
    fn has_sidecar(&self) -> bool;

    /// What errors call a part.
    fn name(&self, part: Part) -> OsString;
}

impl dyn Storage {
    /// An error that names the part.
    pub(crate) fn blame(&self, part: Part, fault: impl Into<Fault>) -> Error {
        Error { file: self.name(part), fault: fault.into() }
    }
}

/// An audio file in memory.
#[derive(Clone, Debug)]
pub struct InMemory {
    name: String,
    bytes: Arc<[u8]>,
}

impl InMemory {
    /// Errors will call it `name`.
    pub fn new(name: &str, bytes: impl Into<Arc<[u8]>>) -> Self {
        Self { name: name.to_owned(), bytes: bytes.into() }
    }
}

impl Storage for InMemory {
    fn open(&self, _: Part) -> inlay_media::Result<Box<dyn Input>> {
        Ok(Box::new(Cursor::new(Arc::clone(&self.bytes))))
    }

    fn has_sidecar(&self) -> bool {
        false
    }

    fn name(&self, _: Part) -> OsString {
        self.name.clone().into()
    }
}
