//! Packs a folder as each system's users expect it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::files::{all_in, remove};
use crate::target::{System, run};

/// Packs the folder `name`, which lies in `parent`, into an archive beside it.
pub(crate) fn pack(system: System, parent: &Path, name: &str) -> Result<PathBuf> {
    // Apple's notary takes a zip, and no tar.
    let file = format!("{name}.{}", if system == System::Linux { "tar.gz" } else { "zip" });
    remove(&parent.join(&file))?;
    match system {
        System::Linux => run(Command::new("tar").current_dir(parent).args(["-c", "-z", "-f", &file, name]))?,
        System::Mac => run(Command::new("ditto").current_dir(parent).args(["-c", "-k", "--keepParent", name, &file]))?,
        System::Windows => zip(parent, name, &parent.join(&file)).with_context(|| format!("cannot write {file}"))?,
    }
    Ok(parent.join(file))
}

fn zip(parent: &Path, name: &str, archive: &Path) -> Result<()> {
    let mut writer = ZipWriter::new(File::create(archive)?);
    for file in all_in(&parent.join(name))? {
        writer.start_file_from_path(file.strip_prefix(parent)?, SimpleFileOptions::default())?;
        std::io::copy(&mut File::open(file)?, &mut writer)?;
    }
    Ok(writer.finish().map(drop)?)
}
