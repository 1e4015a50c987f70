//! An audio file, and what is known of where its stems are.

use std::sync::Arc;

use inlay_core::{Label, SongInfo};

use super::storage::{Part, Storage};
use super::stream::{Carrier, StemStream};
use crate::error::{Error, Fault, Result};

/// An audio file that may have stems. Making one reads nothing.
#[derive(Clone)]
pub struct Recording {
    pub(crate) storage: Arc<dyn Storage>,
    pub(super) carrier: Carrier,
    pub(super) wants_overview: bool,
}

impl Recording {
    /// The stems are looked for in the sidecar if there is one, and otherwise in the audio file: embedded, or in its mark.
    pub fn new(storage: impl Storage + 'static) -> Self {
        let carrier = if storage.has_sidecar() { Carrier::Sidecar } else { Carrier::Itself };
        Self { storage: Arc::new(storage), carrier, wants_overview: true }
    }

    /// The same audio, not to be searched for stems.
    #[must_use]
    pub fn plain(self) -> Self {
        Self { carrier: Carrier::Nothing, ..self }
    }

    /// The same audio, which a deck will not read through before it plays, if the file states its length.
    #[must_use]
    pub fn without_overview(self) -> Self {
        Self { wants_overview: false, ..self }
    }

    /// Whether the stems are taken from the sidecar.
    pub fn uses_sidecar(&self) -> bool {
        self.carrier == Carrier::Sidecar
    }

    /// Starts decoding from the beginning.
    pub fn stream(&self) -> Result<StemStream> {
        StemStream::open(&self.storage, self.carrier)
    }

    /// The sources of the first song, from as little of the file as will tell. It gives up once `cancelled` says so.
    pub fn identify(&self, cancelled: &dyn Fn() -> bool) -> Result<Vec<Label>> {
        let (mut stream, mut first) = (self.stream()?, None::<SongInfo>);
        while !stream.is_plain() && stream.next_block()?.is_some() {
            self.check(cancelled)?;
            match stream.decoder().song() {
                Some(song) if first.is_some_and(|first| first.id != song.id) => break,
                Some(song) if song.labels[..song.sources].iter().all(Option::is_some) => return Ok(song.shown_labels()),
                song => first = song.copied(),
            }
        }
        first.as_ref().map(SongInfo::shown_labels).ok_or_else(|| stream.no_stems())
    }

    pub(super) fn check(&self, cancelled: &dyn Fn() -> bool) -> std::result::Result<(), Error> {
        if cancelled() { Err(self.storage.blame(Part::Audio, Fault::Cancelled)) } else { Ok(()) }
    }
}
