//! A mix on disk, and its sidecar.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use inlay_core::Label;
use inlay_deck::{Part, Recording, Storage};
use inlay_media::Input;

use crate::audio::reader::open_file;

/// A mix to be opened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mix {
    /// The audio file.
    pub path: PathBuf,
    /// Where its stems are, if they are not in the file itself.
    pub sidecar: Option<PathBuf>,
    /// Whether it has been searched for a mark in vain.
    pub(crate) plain: bool,
    /// The sources that were found in the file itself, once it has been searched.
    pub(crate) labels: Option<Vec<Label>>,
}

impl Mix {
    /// A mix that carries its own stems.
    pub fn at(path: &Path) -> Self {
        Self { path: path.to_owned(), sidecar: None, plain: false, labels: None }
    }

    /// The same mix, with its stems taken from `sidecar` if there is one.
    #[must_use]
    pub fn beside(self, sidecar: Option<PathBuf>) -> Self {
        Self { sidecar, ..self }
    }

    /// A sidecar named after the file, as `song.inlay` or `song.mp3.inlay`, if there is one.
    pub fn find_sidecar(&self) -> Option<PathBuf> {
        [self.path.with_added_extension("inlay"), self.path.with_extension("inlay")]
            .into_iter()
            .find(|path| path.is_file())
    }

    /// The mix, for a deck to read.
    pub fn recording(&self) -> Recording {
        let recording = Recording::new(OnDisk(self.clone()));
        if self.plain && self.sidecar.is_none() { recording.plain() } else { recording }
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(self.path.as_path()).chain(self.sidecar.as_deref())
    }
}

struct OnDisk(Mix);

impl OnDisk {
    fn path(&self, part: Part) -> &Path {
        self.0.sidecar.as_deref().filter(|_| part == Part::Sidecar).unwrap_or(&self.0.path)
    }
}

impl Storage for OnDisk {
    fn open(&self, part: Part) -> inlay_media::Result<Box<dyn Input>> {
        Ok(Box::new(open_file(self.path(part))?))
    }

    fn has_sidecar(&self) -> bool {
        self.0.sidecar.is_some()
    }

    fn name(&self, part: Part) -> OsString {
        self.path(part).into()
    }
}
