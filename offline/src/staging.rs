//! Outputs that appear whole or not at all: they are written in a hidden folder beside their place, then moved.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::error::{At, Cause, Result};

/// A longer chain of symbolic links is taken to be a loop.
const MOST_LINKS: usize = 40;

/// Whether existing files may be replaced. Inputs never are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Refuse to start.
    #[default]
    Keep,
    /// Replace them once the new ones are whole. A file keeps its permissions, and a symbolic link is written through.
    Replace,
}

/// A hidden folder that vanishes, with all that is in it, unless it is committed.
pub(crate) struct Staging {
    folder: TempDir,
    inputs: Vec<PathBuf>,
    existing: Existing,
    /// Final places, in the order of their staged files' numbers.
    targets: Vec<PathBuf>,
}

impl Staging {
    /// For outputs in `folder`, which need not exist yet.
    pub(crate) fn in_folder<'a>(
        folder: &Path,
        inputs: impl IntoIterator<Item = &'a Path>,
        existing: Existing,
    ) -> Result<Self> {
        let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        if !nearest.is_dir() {
            return Err(Cause::Unsupported("this is a file, where a folder is needed".into()).at(nearest));
        }
        // The library's error would name the hidden folder, which means nothing to the user.
        let hidden = tempfile::Builder::new()
            .prefix(".inlay-")
            .tempdir_in(nearest)
            .map_err(|error| std::io::Error::from(error.kind()));
        let inputs = inputs.into_iter().filter_map(|input| input.canonicalize().ok()).collect();
        Ok(Self { folder: hidden.at(folder)?, inputs, existing, targets: Vec::new() })
    }

    /// For the one output `target`. Returns where to write it.
    pub(crate) fn for_file<'a>(
        target: &Path,
        inputs: impl IntoIterator<Item = &'a Path>,
        existing: Existing,
    ) -> Result<(Self, PathBuf)> {
        let mut staging = Self::in_folder(target.parent().unwrap_or(target), inputs, existing)?;
        let staged = staging.add(target)?;
        Ok((staging, staged))
    }

    /// Claims `target` and returns where to write it. If nothing is written there, committing removes an old `target`.
    pub(crate) fn add(&mut self, target: &Path) -> Result<PathBuf> {
        self.check(target)?;
        self.targets.push(target.to_owned());
        Ok(self.staged(self.targets.len() - 1))
    }

    /// Where to put a file that the job needs only while it runs.
    pub(crate) fn scratch(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn staged(&self, number: usize) -> PathBuf {
        self.folder.path().join(number.to_string()).with_extension(self.targets[number].extension().unwrap_or_default())
    }

    fn check(&self, target: &Path) -> Result<()> {
        match target.canonicalize() {
            Ok(real) if self.inputs.contains(&real) => Err(Cause::IsInput.at(target)),
            Ok(real) if !real.is_file() => {
                Err(Cause::Unsupported("this exists and is not an ordinary file".into()).at(target))
            }
            Ok(_) if self.existing == Existing::Keep => Err(Cause::Exists.at(target)),
            #[cfg(windows)]
            Ok(real) if is_locked(&real) => {
                Err(Cause::Unsupported("another program has this open; close it there, and try again".into())
                    .at(target))
            }
            Err(_) if target.is_symlink() && self.existing == Existing::Keep => Err(Cause::Exists.at(target)),
            _ => Ok(()),
        }
    }

    /// Moves everything into place, and returns the files written.
    pub(crate) fn commit(self) -> Result<Vec<PathBuf>> {
        self.targets.iter().try_for_each(|target| self.check(target))?;
        let mut written = Vec::new();
        for (number, target) in self.targets.iter().enumerate() {
            if self.staged(number).exists() {
                target.parent().map_or(Ok(()), std::fs::create_dir_all).at(target)?;
                replace(&self.staged(number), &through_links(target)).at(target)?;
                written.push(target.clone());
            } else if target.exists() {
                std::fs::remove_file(target).at(target)?;
            }
        }
        Ok(written)
    }
}

/// Where a chain of symbolic links ends, whether or not anything is there.
fn through_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

fn replace(staged: &Path, target: &Path) -> std::io::Result<()> {
    if let Ok(old) = target.metadata() {
        std::fs::set_permissions(staged, old.permissions())?;
    }
    match std::fs::rename(staged, target) {
        // A link may lead to another disk, and a move is whole only within one.
        Err(error) if error.kind() == std::io::ErrorKind::CrossesDevices => {
            let copy = tempfile::Builder::new().prefix(".inlay-").tempfile_in(target.parent().unwrap_or(target))?;
            std::fs::copy(staged, &copy)?;
            Ok(copy.into_temp_path().persist(target)?)
        }
        // Some of Windows' file systems move nothing onto a file that is open, but do move that file away.
        Err(error) if cfg!(windows) && error.kind() == std::io::ErrorKind::PermissionDenied && target.is_file() => {
            let move_aside = |aside: &Path| std::fs::rename(target, aside);
            let old =
                tempfile::Builder::new().prefix(".inlay-").make_in(target.parent().unwrap_or(target), move_aside)?;
            std::fs::rename(staged, target).or_else(|error| std::fs::rename(old.path(), target).and(Err(error)))
        }
        moved => moved,
    }
}

/// Whether a program has opened the file in a way that lets nobody replace it.
#[cfg(windows)]
fn is_locked(file: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ACCESS: u32 = 0x1_0000;
    const SHARING_VIOLATION: i32 = 32;
    let opened = std::fs::File::options().access_mode(DELETE_ACCESS).open(file);
    opened.is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
}
