//! Reads the audio file at a path. Errors name it.

use std::fs::File;
use std::path::{Path, PathBuf};

use inlay_core::Frame;
pub use inlay_media::Format;

use crate::error::{At, Result};

/// An [`inlay_media::Reader`] on a file.
pub struct Reader {
    path: PathBuf,
    audio: inlay_media::Reader,
}

impl Reader {
    /// Opens the file's first audio track.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_track(path, 0)
    }

    pub(crate) fn open_track(path: &Path, track: usize) -> Result<Self> {
        let audio = inlay_media::Reader::open_track(open_file(path).at(path)?, track).at(path)?;
        Ok(Self { path: path.to_owned(), audio })
    }

    /// What the file says about itself.
    pub fn format(&self) -> Format {
        self.audio.format()
    }

    /// Appends up to `count` frames to `frames` and says how many: fewer only at the end. Mono goes to both channels.
    pub fn read(&mut self, count: usize, frames: &mut Vec<Frame>) -> Result<usize> {
        self.audio.read(count, frames).at(&self.path)
    }

    /// Makes `frame` the next one read.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        self.audio.seek(frame).at(&self.path)
    }
}

/// All the audio in a file.
pub fn read_whole(path: &Path) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    Reader::open(path)?.read(usize::MAX, &mut frames)?;
    Ok(frames)
}

/// Opening a pipe would wait for ever, and most jobs read their input more than once, so only ordinary files will do.
pub(crate) fn open_file(path: &Path) -> inlay_media::Result<File> {
    if std::fs::metadata(path)?.is_file() {
        Ok(File::open(path)?)
    } else {
        Err(inlay_media::Error::Unsupported("this is not an ordinary file".into()))
    }
}
