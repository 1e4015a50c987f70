//! Copying and writing files, with errors that name them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub(crate) fn remove(path: &Path) -> Result<()> {
    let removed = match std::fs::symlink_metadata(path) {
        Ok(old) if old.is_dir() => std::fs::remove_dir_all(path),
        Ok(_) => std::fs::remove_file(path),
        Err(_) => Ok(()),
    };
    removed.with_context(|| format!("cannot replace {}; is a host using it?", path.display()))
}

pub(crate) fn create_parent(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    create_parent(path)?;
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// Copies a file or a folder. An old one is removed and not overwritten, which would crash a host that has it loaded.
pub(crate) fn copy(item: &Path, target: &Path) -> Result<()> {
    create_parent(target)?;
    remove(target)?;
    if item.is_dir() {
        return std::fs::read_dir(item)?.try_for_each(|entry| copy_into(&entry?.path(), target).map(drop));
    }
    std::fs::copy(item, target)
        .map(drop)
        .with_context(|| format!("cannot copy {} to {}", item.display(), target.display()))
}

/// The same, under its own name.
pub(crate) fn copy_into(item: &Path, folder: &Path) -> Result<PathBuf> {
    let target = folder.join(item.file_name().context("nothing to copy")?);
    copy(item, &target).map(|()| target)
}

/// Every file in a folder, however deep, in order.
pub(crate) fn all_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        found.extend(if path.is_dir() { all_in(&path)? } else { vec![path] });
    }
    found.sort();
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_bundle_replaces_the_whole_of_an_old_one() {
        let root = tempfile::tempdir().unwrap();
        for file in ["new/A.vst3/Contents/a.so", "plugins/A.vst3/stale"].map(|file| root.path().join(file)) {
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, "x").unwrap();
        }
        let installed = copy_into(&root.path().join("new/A.vst3"), &root.path().join("plugins")).unwrap();
        assert!(installed.join("Contents/a.so").is_file() && !installed.join("stale").exists());
    }
}
