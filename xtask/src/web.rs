//! Builds the web player, and shows it. The scripts in `web/scripts` do the work, so that CI can run them alone.

use std::process::Command;

use anyhow::{Context, Result};
use inlay_bundler::{run, target_folder};
use inlay_offline::{EncodeJob, Existing, Progress};

const NPM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const DEMO_SONG: &str = "Demo song.flac";

pub(crate) fn build() -> Result<()> {
    let install = ["ci", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"];
    run(Command::new(NPM).args(install).current_dir("web")).context("the page needs Node.js 20 or later, with npm")?;
    run(Command::new("node").arg("web/scripts/build.js"))
}

/// Puts the demo song in the site, and serves that until it is interrupted.
pub(crate) fn serve() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let stems = inlay_offline::write_demo_stems(scratch.path(), Existing::Keep)?;
    inlay_offline::encode(&EncodeJob::new(stems, target_folder().join("web").join(DEMO_SONG)), &Progress::default())?;
    scratch.close()?;
    run(Command::new("node").args(["web/scripts/serve.js", DEMO_SONG]))
}
