//! A zip of stems, unpacked into a temporary folder.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Component, Path, PathBuf};

use tempfile::TempDir;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::audio::is_named_as_audio;
use crate::audio::reader::open_file;
use crate::error::{At, Cause, Result};
use crate::names::allowed_on_windows;
use crate::progress::Progress;

const MOST_ENTRIES: usize = 5000;
/// Of audio, once unpacked. A hundred stems of five minutes at 96 kHz and 24 bits take about half of this.
const MOST_GIB: u64 = 32;
/// Of any other file, only enough is unpacked to tell whether it looks like audio.
const SNIFFED_BYTES: u64 = 64;
/// A cancel is noticed after at most this much.
const STEP_BYTES: u64 = 1 << 22;

/// Each folder, with the zip that it came from. The folders go when this is dropped.
#[derive(Default)]
pub(super) struct Archives(Vec<(TempDir, PathBuf)>);

fn cause(error: ZipError) -> Cause {
    match error {
        ZipError::Io(error) => Cause::Io(error),
        ZipError::InvalidArchive(how) => Cause::Damaged(format!("it is not a whole zip ({how})")),
        other => {
            Cause::Unsupported(format!("this cannot be unpacked ({other}); unpack it yourself, and name the folder"))
        }
    }
}

/// Where an entry goes in the folder. `None` if its name would lead anywhere else.
fn inner_path(name: &str) -> Option<PathBuf> {
    // Old programs on Windows write its separator.
    let path = PathBuf::from(name.replace('\\', "/"));
    let usable = |part: Component<'_>| match part {
        Component::Normal(name) if cfg!(windows) => Some(allowed_on_windows(&name.to_string_lossy()).into()),
        Component::Normal(name) => Some(name.to_owned()),
        _ => None,
    };
    path.components().filter(|&part| part != Component::CurDir).map(usable).collect()
}

impl Archives {
    /// Returns the folder.
    pub(super) fn unpack(&mut self, zip: &Path, progress: &Progress) -> Result<PathBuf> {
        let refusal = |why: String| Err(Cause::Unsupported(why).at(zip));
        let mut archive = ZipArchive::new(BufReader::new(open_file(zip).at(zip)?)).map_err(cause).at(zip)?;
        if archive.len() > MOST_ENTRIES {
            return refusal(format!("it has {} entries, and a zip of stems may have {MOST_ENTRIES}", archive.len()));
        }
        // Each entry to be unpacked: its index, its place, and how many bytes of it.
        let mut plan = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(cause).at(zip)?;
            let name = entry.name().map_err(cause).at(zip)?;
            let Some(inner) = inner_path(&name) else {
                return refusal(format!("its entry {name:?} would be unpacked outside its folder"));
            };
            if entry.is_symlink() && is_named_as_audio(&inner) {
                return refusal(format!("its entry {name:?} is a link, and not the audio itself"));
            }
            if entry.is_file() {
                let bytes = if is_named_as_audio(&inner) { entry.size() } else { entry.size().min(SNIFFED_BYTES) };
                plan.push((index, inner, bytes));
            }
        }
        if plan.iter().fold(0, |total: u64, &(.., bytes)| total.saturating_add(bytes)) > MOST_GIB << 30 {
            return refusal(format!("its audio would take more than {MOST_GIB} GiB, the most that is unpacked"));
        }

        let folder = tempfile::Builder::new().prefix("inlay-").tempdir().at(&std::env::temp_dir())?;
        for (index, inner, bytes) in plan {
            let (target, shown) = (folder.path().join(&inner), zip.join(&inner));
            let mut entry = archive.by_index(index).map_err(cause).at(&shown)?;
            target.parent().map_or(Ok(()), std::fs::create_dir_all).at(&shown)?;
            let mut file = File::create_new(target).at(&shown)?;
            let mut stated = entry.by_ref().take(bytes);
            while std::io::copy(&mut stated.by_ref().take(STEP_BYTES), &mut file).at(&shown)? > 0 {
                progress.check(zip)?;
            }
            // Reading to the end is also what has the checksum compared.
            if is_named_as_audio(&inner) && entry.read(&mut [0]).at(&shown)? > 0 {
                return Err(Cause::Damaged("it is longer than the zip says".into()).at(&shown));
            }
        }
        let path = folder.path().to_owned();
        self.0.push((folder, zip.to_owned()));
        Ok(path)
    }

    pub(super) fn shown(&self, path: &Path) -> PathBuf {
        let in_zip = |(folder, zip): &(TempDir, PathBuf)| Some(zip.join(path.strip_prefix(folder).ok()?));
        self.0.iter().find_map(in_zip).unwrap_or_else(|| path.to_owned())
    }
}
