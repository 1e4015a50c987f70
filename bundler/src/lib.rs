//! Builds Inlay's plugin bundles, installs them, and makes release archives. Run from the workspace's root.
//!
//! Only `cargo xtask` uses it, and it may change in any release.

mod apple;
mod archive;
mod files;
mod notices;
mod plugins;
mod target;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use self::files::{copy, copy_into, remove, write};
use self::plugins::PLUGINS;
use self::target::System;
pub use self::target::{Target, run, target_folder};

/// What Cargo is asked to build. The player is built apart, so that the plugins do not link to its sound libraries.
const COMMAND: [&str; 2] = ["--package", "inlay"];
const LIBRARIES: [&str; 4] = ["--package", PLUGINS[0].package, "--package", PLUGINS[1].package];
const PLAYER: [&str; 4] = ["--package", "inlay-plugin", "--features", "inlay-plugin/standalone"];

/// Builds the `inlay` command and returns its path.
pub fn build_command() -> Result<PathBuf> {
    Target::host().build(&COMMAND)?;
    Target::host().program("inlay")
}

/// Builds the standalone player and returns its path.
pub fn build_player() -> Result<PathBuf> {
    player_for(&Target::host())
}

fn player_for(target: &Target) -> Result<PathBuf> {
    let advice = "the player does not build; on Debian or Ubuntu it needs libasound2-dev and libjack-jackd2-dev";
    // With the command selected too, more of what has been built for that is used again.
    target.build(&[&COMMAND[..], &PLAYER, &["--bin", "inlay-player"]].concat()).context(advice)?;
    target.program("inlay-player")
}

/// Builds both plugins in both formats and returns the bundles.
pub fn bundle() -> Result<Vec<PathBuf>> {
    bundle_for(&Target::host())
}

/// The same for any system.
pub fn bundle_for(target: &Target) -> Result<Vec<PathBuf>> {
    target.build(&[&COMMAND[..], &LIBRARIES].concat())?;
    let mut bundles = Vec::new();
    for plugin in PLUGINS {
        bundles.extend(plugin.wrap(&target.library(plugin.package)?, target, &target.folder().join("bundled"))?);
    }
    Ok(bundles)
}

/// Builds the bundles and puts them in the user's plugin folders. Returns where they are.
pub fn install() -> Result<Vec<PathBuf>> {
    let variable = if cfg!(windows) { "LOCALAPPDATA" } else { "HOME" };
    let base = PathBuf::from(std::env::var_os(variable).with_context(|| format!("{variable} is not set"))?);
    let place = |bundle: &PathBuf| {
        let format = bundle.extension().unwrap_or_default().to_string_lossy();
        copy_into(bundle, &plugins::users_folder(Target::host().system, &base, &format))
    };
    bundle()?.iter().map(place).collect()
}

/// Builds everything and packs it, with the manual and the notices, into one archive. Returns its path.
pub fn dist() -> Result<PathBuf> {
    dist_for(&Target::for_release()?)
}

/// The same for any system.
pub fn dist_for(target: &Target) -> Result<PathBuf> {
    let (parent, name) =
        (target_folder().join("dist"), format!("inlay-{}-{}", env!("CARGO_PKG_VERSION"), target.label()));
    let folder = parent.join(&name);
    let mut contents = bundle_for(target)?;
    contents.extend(["README.md", "LICENSE", "docs", "assets"].map(PathBuf::from));
    remove(&folder)?;
    contents.iter().try_for_each(|item| copy_into(item, &folder).map(drop))?;
    let command = copy_into(&target.program("inlay")?, &folder)?;
    let player = player_for(target)?;
    if target.system == System::Mac {
        let application = apple::Bundle { name: "Inlay", identifier: "audio.inlay.player", is_application: true };
        application.wrap(&player, &folder.join("Inlay.app"))?;
        apple::sign(&command)?;
    } else {
        copy_into(&player, &folder)?;
    }
    copy(Path::new("docs/install.md"), &folder.join("START-HERE.txt"))?;
    let notices = notices::gather(target, &[&COMMAND[..], &LIBRARIES, &PLAYER].concat())?;
    write(&folder.join("THIRD-PARTY-NOTICES.txt"), &notices)?;
    archive::pack(target.system, &parent, &name)
}
