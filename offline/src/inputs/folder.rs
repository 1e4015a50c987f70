//! Lists the audio in files, folders and zips, and whatever looks like audio but will not be used.

use std::path::{Path, PathBuf};

use inlay_media::{StemTrack, stem_tracks};

use super::Request;
use super::archive::Archives;
use super::track::{Input, Track};
use crate::audio::reader::{Reader, open_file};
use crate::audio::{has_extension, is_named_as_audio, looks_like_audio};
use crate::decode::identify;
use crate::decode::mix::Mix;
use crate::error::{At, Cause, Result};
use crate::progress::Progress;

/// Folders nest no deeper than this, which also ends a loop of links.
const DEEPEST: usize = 8;
/// All of them are open at once.
const MOST_TRACKS: usize = 500;

#[derive(Default)]
pub(super) struct Listing {
    pub(super) tracks: Vec<Track>,
    /// The master inside a stem file.
    pub(super) own_master: Option<Input>,
    /// Each with the rest of a sentence that says why.
    pub(super) skipped: Vec<(PathBuf, &'static str)>,
}

impl Listing {
    pub(super) fn of(request: &Request<'_>, archives: &mut Archives, progress: &Progress) -> Result<Self> {
        let mut listing = Self::default();
        for stem in request.stems {
            let before = listing.tracks.len();
            if stem.is_dir() {
                listing.add_folder(stem, &[], request, progress)?;
            } else if has_extension(stem, &["zip"]) {
                let folder = archives.unpack(stem, progress)?;
                listing.add_folder(&folder, &[], request, progress)?;
            } else {
                listing.add_file(stem, &[])?;
            }
            if listing.tracks.len() == before {
                return Err(Cause::NoAudioFiles.at(stem));
            }
        }
        Ok(listing)
    }

    /// `within` is the subfolders that lead to `folder`.
    fn add_folder(
        &mut self,
        folder: &Path,
        within: &[PathBuf],
        request: &Request<'_>,
        progress: &Progress,
    ) -> Result<()> {
        if within.len() > DEEPEST {
            return Err(Cause::Unsupported(format!("folders are nested more than {DEEPEST} deep here")).at(folder));
        }
        for entry in entries(folder)? {
            progress.check(folder)?;
            let is_hidden = file_name(&entry).starts_with('.');
            if entry.is_dir() {
                if !is_hidden {
                    self.add_folder(&entry, &[within, std::slice::from_ref(&entry)].concat(), request, progress)?;
                }
            } else if request.master.is_some_and(|master| is_same_file(&entry, master)) {
                continue;
            } else if is_same_file(&entry, request.output) && identify(&Mix::at(&entry), progress).is_ok() {
                // It would double every source.
                self.skipped.push((entry, "is an earlier result, and was not taken as a stem"));
            } else if is_named_as_audio(&entry) && !is_hidden {
                self.add_file(&entry, within)?;
            } else if looks_like_audio(&entry) {
                let why = match is_hidden {
                    true => "is hidden, and was not taken as a stem",
                    false => "was not taken as a stem; if it is one, export it as a .wav or .flac file",
                };
                self.skipped.push((entry, why));
            }
        }
        Ok(())
    }

    fn add_file(&mut self, path: &Path, folders: &[PathBuf]) -> Result<()> {
        if self.tracks.len() >= MOST_TRACKS {
            let excess = format!("a song may have {MOST_TRACKS} files, and this is one more; name only its stems");
            return Err(Cause::Unsupported(excess).at(path));
        }
        let track = |name, colour, input| Track { name, colour, inputs: vec![input], folders: folders.to_vec() };
        let (first, stems) = (Input::open(path, 0)?, open_file(path).and_then(stem_tracks).at(path)?);
        if stems.is_empty() {
            self.tracks.push(track(file_name(&path.with_extension("")), None, first));
            if has_extension(path, &["mka", "mkv", "m4a", "mp4", "mov"]) && Reader::open_track(path, 1).is_ok() {
                self.skipped.push((path.to_owned(), "has several audio tracks, and only the first was taken"));
            }
            return Ok(());
        }
        self.own_master = Some(first);
        for (index, StemTrack { name, colour }) in stems.into_iter().enumerate() {
            self.tracks.push(track(name, colour, Input::open(path, index + 1)?));
        }
        Ok(())
    }
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn is_same_file(path: &Path, other: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| other.canonicalize().is_ok_and(|other| other == real))
}

/// What macOS leaves beside a file, under that file's own extension.
fn is_clutter(name: &str) -> bool {
    name.starts_with("._") || name == "__MACOSX"
}

/// A folder's files and subfolders in natural order.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).at(folder)?.map(|entry| Ok(entry?.path()));
    let mut entries = entries.collect::<std::io::Result<Vec<_>>>().at(folder)?;
    entries.retain(|path| !is_clutter(&file_name(path)));
    let title = |path: &Path| if path.is_dir() { file_name(path) } else { file_name(&path.with_extension("")) };
    entries.sort_by(|a, b| natord::compare_ignore_case(&title(a), &title(b)).then_with(|| a.cmp(b)));
    Ok(entries)
}
