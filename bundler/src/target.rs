//! The system that is built for, and Cargo's part in that.

use std::env::consts;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

/// Not a target of Rust's: it stands for both of [`APPLE_TRIPLES`] in one binary.
const UNIVERSAL: &str = "universal-apple-darwin";
const APPLE_TRIPLES: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];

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

pub(crate) fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum System {
    Linux,
    Mac,
    Windows,
}

/// A system and a kind of processor.
#[derive(Clone, Debug)]
pub struct Target {
    /// `None` for this computer.
    triple: Option<String>,
    pub(crate) system: System,
    pub(crate) architecture: String,
}

impl Target {
    /// This computer.
    pub fn host() -> Self {
        let system = match consts::OS {
            "macos" => System::Mac,
            "windows" => System::Windows,
            _ => System::Linux,
        };
        Self { triple: None, system, architecture: consts::ARCH.into() }
    }

    /// One of Rust's targets, or `universal-apple-darwin`.
    pub fn named(triple: &str) -> Result<Self> {
        let system = match triple {
            _ if triple.ends_with("-apple-darwin") => System::Mac,
            _ if triple.contains("-windows-") => System::Windows,
            _ if triple.contains("-linux-") => System::Linux,
            _ => bail!("{triple} is no target for Linux, macOS or Windows"),
        };
        let architecture = triple.split('-').next().unwrap_or_default().into();
        Ok(Self { triple: Some(triple.into()), system, architecture })
    }

    /// What a release that is made on this computer is for. A Mac's is for every Mac.
    pub fn for_release() -> Result<Self> {
        if Self::host().system == System::Mac { Self::named(UNIVERSAL) } else { Ok(Self::host()) }
    }

    /// As in an archive's name.
    pub(crate) fn label(&self) -> String {
        let system = match self.system {
            System::Linux => "linux",
            System::Mac => "macos",
            System::Windows => "windows",
        };
        format!("{system}-{}", self.architecture)
    }

    fn triples(&self) -> Vec<&str> {
        match self.triple.as_deref() {
            Some(UNIVERSAL) => APPLE_TRIPLES.into(),
            other => other.into_iter().collect(),
        }
    }

    /// For Cargo.
    pub(crate) fn arguments(&self) -> Vec<&str> {
        self.triples().into_iter().flat_map(|triple| ["--target", triple]).collect()
    }

    pub(crate) fn folder(&self) -> PathBuf {
        self.triple.iter().fold(target_folder(), |folder, triple| folder.join(triple))
    }

    pub(crate) fn build(&self, arguments: &[&str]) -> Result<()> {
        run(cargo().args(["build", "--release", "--locked"]).args(self.arguments()).args(arguments))
    }

    pub(crate) fn program(&self, name: &str) -> Result<PathBuf> {
        self.built(&if self.system == System::Windows { format!("{name}.exe") } else { name.into() })
    }

    pub(crate) fn library(&self, package: &str) -> Result<PathBuf> {
        let name = package.replace('-', "_");
        self.built(&match self.system {
            System::Linux => format!("lib{name}.so"),
            System::Mac => format!("lib{name}.dylib"),
            System::Windows => format!("{name}.dll"),
        })
    }

    /// Where a file lies that has been built. A universal one is joined from its halves first.
    fn built(&self, file: &str) -> Result<PathBuf> {
        let path = self.folder().join("release").join(file);
        if self.triple.as_deref() == Some(UNIVERSAL) {
            crate::files::create_parent(&path)?;
            let halves = APPLE_TRIPLES.map(|triple| target_folder().join(triple).join("release").join(file));
            run(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(&path))?;
        }
        Ok(path)
    }
}
