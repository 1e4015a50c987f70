//! Builds Inlay's plugin bundles, installs them, and makes release archives. Run from the workspace's root.
//!
//! Only `cargo xtask` uses it, and it may change in any release.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The packages that become bundles, with the names that `bundler.toml` gives them.
const PLUGINS: [(&str, &str); 2] = [("inlay-main", "Inlay"), ("inlay-multi", "Inlay Multi")];

/// Where Cargo puts what it builds.
pub fn target_folder() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| "target".into(), PathBuf::from)
}

/// Runs a program, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

fn build(arguments: &[&str]) -> Result<()> {
    run(Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release", "--locked"])
        .args(arguments))
}

fn program(name: &str) -> PathBuf {
    target_folder().join("release").join(name).with_extension(std::env::consts::EXE_EXTENSION)
}

/// Builds the `inlay` command and returns its path.
pub fn build_command() -> Result<PathBuf> {
    build(&["--package", "inlay"])?;
    Ok(program("inlay"))
}

/// Builds the standalone player and returns its path.
pub fn build_player() -> Result<PathBuf> {
    build(&["--package", "inlay-plugin", "--features", "standalone"])
        .context("on Debian or Ubuntu the player needs libasound2-dev and libjack-jackd2-dev")?;
    Ok(program("inlay-player"))
}

/// Builds both plugins in both formats and returns the bundles.
pub fn bundle() -> Result<Vec<PathBuf>> {
    build(&PLUGINS.map(|(package, _)| ["--package", package]).concat())?;
    let mut bundles = Vec::new();
    for (package, name) in PLUGINS {
        nice_plug_xtask::bundle(&target_folder(), package, &["--release".to_owned()], false)?;
        bundles
            .extend(["clap", "vst3"].map(|format| target_folder().join("bundled").join(name).with_extension(format)));
    }
    Ok(bundles)
}

/// Where hosts on `system` look for one user's plugins of a `format`, given that user's own base folder.
fn plugin_folder(system: &str, base: &Path, format: &str) -> PathBuf {
    match system {
        "macos" => base.join("Library/Audio/Plug-Ins").join(format.to_uppercase()),
        "windows" => base.join("Programs/Common").join(format.to_uppercase()),
        _ => base.join(format!(".{format}")),
    }
}

/// Builds the bundles and puts them in the user's plugin folders. Returns where they are.
pub fn install() -> Result<Vec<PathBuf>> {
    let variable = if cfg!(windows) { "LOCALAPPDATA" } else { "HOME" };
    let base = PathBuf::from(std::env::var_os(variable).with_context(|| format!("{variable} is not set"))?);
    let place = |bundle: &PathBuf| {
        copy_into(
            bundle,
            &plugin_folder(std::env::consts::OS, &base, &bundle.extension().unwrap_or_default().to_string_lossy()),
        )
    };
    bundle()?.iter().map(place).collect()
}

/// Builds everything and packs it, with the manual, into one archive. Returns its path.
pub fn dist() -> Result<PathBuf> {
    let name = format!("inlay-{}-{}-{}", env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH);
    let folder = target_folder().join("dist");
    let mut contents = bundle()?;
    contents.extend([build_command()?, build_player()?]);
    contents.extend(["README.md", "LICENSE", "docs", "assets"].map(PathBuf::from));
    remove(&folder.join(&name))?;
    contents.iter().try_for_each(|item| copy_into(item, &folder.join(&name)).map(drop))?;
    // All three systems ship a `tar`, and Windows' own writes zip files.
    let archive = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    run(Command::new("tar").current_dir(&folder).args(["-c", "-a", "-f", &archive, &name]))?;
    Ok(folder.join(archive))
}

fn remove(path: &Path) -> Result<()> {
    let removed = match std::fs::symlink_metadata(path) {
        Ok(old) if old.is_dir() => std::fs::remove_dir_all(path),
        Ok(_) => std::fs::remove_file(path),
        Err(_) => Ok(()),
    };
    removed.with_context(|| format!("cannot replace {}; is a host using it?", path.display()))
}

/// Copies a file or a folder. An old one is removed and not overwritten, which would crash a host that has it loaded.
fn copy_into(item: &Path, folder: &Path) -> Result<PathBuf> {
    let target = folder.join(item.file_name().context("nothing to copy")?);
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    remove(&target)?;
    if item.is_dir() {
        std::fs::read_dir(item)?.try_for_each(|entry| copy_into(&entry?.path(), &target).map(drop))?;
    } else {
        std::fs::copy(item, &target)
            .with_context(|| format!("cannot copy {} to {}", item.display(), target.display()))?;
    }
    Ok(target)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_folders() {
        let folder = |system, format| plugin_folder(system, Path::new("base"), format);
        assert_eq!(folder("linux", "vst3"), Path::new("base/.vst3"));
        assert_eq!(folder("macos", "clap"), Path::new("base/Library/Audio/Plug-Ins/CLAP"));
        assert_eq!(folder("windows", "vst3"), Path::new("base/Programs/Common/VST3"));
    }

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
