//! Measures again every figure that the docs quote. The scores and the peers are Python packages and programs, so
//! the scripts in `xtask/measure` do all that does not need the library itself.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;
use inlay_bundler::{run, target_folder};

use crate::{bench, paper};

const SCRIPTS: &str = "xtask/measure";
/// They borrow its synthesised players.
const TRAINING: &str = "dsp-core/train";

/// A part of docs/measurements.md.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Section {
    Stems,
    Sidecars,
    Embedded,
    Exports,
    Callback,
    Speed,
    Motion,
    Analysis,
    Models,
    Practice,
    Partials,
}

/// Prints the tables of `sections`, or all of them if none is named.
pub(crate) fn print_tables(songs: &Path, sections: &[Section]) -> Result<()> {
    let inlay = std::path::absolute(inlay_bundler::build_command()?)?;
    for section in if sections.is_empty() { Section::value_variants() } else { sections } {
        match section {
            Section::Callback => bench::run(Some(songs))?,
            Section::Partials => paper::print_savings(songs)?,
            _ => {
                let (script, name) = (Path::new(SCRIPTS).join("main.py"), format!("{section:?}").to_lowercase());
                let mut python = Command::new(python()?);
                run(python.env("PYTHONPATH", TRAINING).arg("-B").args([&script, &inlay, songs]).arg(name))?;
            }
        }
    }
    Ok(())
}

/// An interpreter that has the scripts' packages, in an environment of its own that is made on first use.
fn python() -> Result<PathBuf> {
    let folder = target_folder().join("measure-python");
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, installed) = (Path::new(SCRIPTS).join("requirements.txt"), folder.join("installed.txt"));
    if std::fs::read(&installed).ok() != Some(std::fs::read(&wanted)?) {
        run(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        run(Command::new(&python).args(["-m", "pip", "install", "--quiet", "--no-compile", "-r"]).arg(&wanted))?;
        std::fs::copy(wanted, installed)?;
    }
    Ok(python)
}
