//! Finds a project's file again after both have been moved. Hosts do not say where a project is, so this looks for the
//! end of the old path, such as `audio/song.flac`, in the likely places.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// The search gives up after looking into this many folders, and goes no deeper than this under a likely place.
const MOST_FOLDERS: usize = 3000;
const DEEPEST: usize = 3;
/// A project keeps its audio no more folders down than this.
const LONGEST_ENDING: usize = 5;

pub(super) fn size_of_file(path: &Path) -> Option<u64> {
    path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
}

/// Where the file that was at `old`, and had that many `bytes`, is now; `None` if it is still there, or nowhere.
pub(super) fn find(old: &Path, bytes: Option<u64>, cancelled: &dyn Fn() -> bool) -> Option<PathBuf> {
    if old.exists() {
        return None;
    }
    let endings = endings(old, bytes.is_some());
    let is_it = |path: &PathBuf| size_of_file(path).is_some_and(|size| bytes.is_none_or(|bytes| bytes == size));
    let mut folders: VecDeque<_> = likely_places(old).collect();
    for _ in 0..MOST_FOLDERS {
        let (folder, depth) = folders.pop_front().filter(|_| !cancelled())?;
        if let Some(found) = endings.iter().map(|ending| folder.join(ending)).find(is_it) {
            return Some(found);
        }
        if depth > 0 {
            let room = MOST_FOLDERS.saturating_sub(folders.len());
            folders.extend(subfolders(&folder).take(room).map(|subfolder| (subfolder, depth - 1)));
        }
    }
    None
}

/// The longest first. Without a size to check, the name alone proves too little.
fn endings(path: &Path, has_size: bool) -> Vec<&Path> {
    let folders = path.ancestors().take(1 + LONGEST_ENDING).skip(if has_size { 1 } else { 2 });
    let mut endings: Vec<_> = folders.filter_map(|folder| path.strip_prefix(folder).ok()).collect();
    endings.reverse();
    endings
}

/// Each with how deep to look under it: what is left of the old path, the folder above that, and the host's own.
fn likely_places(old: &Path) -> impl Iterator<Item = (PathBuf, usize)> {
    let remains = old.ancestors().filter(|folder| folder.is_dir()).take(2).map(|folder| (folder.to_owned(), DEEPEST));
    let hosts = [std::env::current_dir().ok(), std::env::home_dir()].into_iter().flatten().map(|folder| (folder, 1));
    remains.chain(hosts).filter(|(folder, _)| folder.parent().is_some())
}

/// Not hidden ones, and not links, which may lead to another machine.
fn subfolders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let visible = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    visible.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())).map(|entry| entry.path())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_file_is_found_and_its_namesake_is_not() {
        let root = tempfile::tempdir().unwrap();
        let at = |path: &str| root.path().join("home").join(path);
        for (path, text) in [("work/other/audio/song.flac", "no"), ("done/2026/renamed/audio/song.flac", "yes")] {
            std::fs::create_dir_all(at(path).parent().unwrap()).unwrap();
            std::fs::write(at(path), text).unwrap();
        }
        let old = at("work/project/audio/song.flac");
        assert_eq!(find(&old, Some(3), &|| false), Some(at("done/2026/renamed/audio/song.flac")));
        assert_eq!(find(&old, Some(4), &|| false), None);
        assert_eq!(find(&at("work/project/takes/song.flac"), None, &|| false), None);
    }
}
