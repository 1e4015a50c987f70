//! Developer tasks, run as `cargo xtask`.

mod bench;
mod measure;
mod paper;
mod screenshot;
mod web;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use inlay_bundler::Target;

/// Inlay's developer tasks.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Build the CLAP and VST3 bundles in target/bundled
    Bundle {
        /// Another system, as one of Rust's targets or universal-apple-darwin. Its bundles go in target/TRIPLE/bundled
        #[arg(long, value_name = "TRIPLE", value_parser = Target::named)]
        target: Option<Target>,
    },
    /// Build the bundles and put them in your plugin folders
    Install,
    /// Build the web player in target/web (needs Node.js)
    Web {
        /// Then show it with the demo song
        #[arg(long)]
        serve: bool,
    },
    /// Make a release archive in target/dist
    Dist {
        /// Another system, as one of Rust's targets. On a Mac the default is universal-apple-darwin
        #[arg(long, value_name = "TRIPLE", value_parser = Target::named)]
        target: Option<Target>,
    },
    /// Measure quality and speed on a folder with one folder of stems for each song, and time the callback
    Bench {
        /// By default the built-in song
        songs: Option<PathBuf>,
    },
    /// Measure every figure in docs/measurements.md, peers' too (needs Python, ffmpeg, flac, rubberband and GNU time)
    Measure {
        /// A folder with one folder of WAV or FLAC stems for each song
        songs: PathBuf,
        /// Only these sections
        #[arg(long, value_name = "SECTION", value_delimiter = ',')]
        only: Vec<measure::Section>,
    },
    /// Repeat the experiments of *Informed spectral analysis*, and plot them in docs/plots
    Paper {
        /// A folder of stems; by default the built-in song
        song: Option<PathBuf>,
    },
    /// Redraw assets/editor.png from the running player (Linux; needs Xvfb and ImageMagick)
    Screenshot,
}

fn main() -> Result<()> {
    let (task, here) = (Task::parse(), std::env::current_dir()?);
    std::env::set_current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))?;
    match task {
        Task::Bundle { target } => drop(inlay_bundler::bundle_for(&target.unwrap_or_else(Target::host))?),
        Task::Install => inlay_bundler::install()?.iter().for_each(|bundle| println!("Installed {}", bundle.display())),
        Task::Web { serve: false } => web::build()?,
        Task::Web { serve: true } => web::build().and_then(|()| web::serve())?,
        Task::Dist { target } => {
            let archive = target.map_or_else(inlay_bundler::dist, |target| inlay_bundler::dist_for(&target))?;
            println!("Wrote {}", archive.display());
        }
        Task::Bench { songs } => bench::run(songs.map(|songs| here.join(songs)).as_deref())?,
        Task::Measure { songs, only } => measure::print_tables(&here.join(songs), &only)?,
        Task::Paper { song } => paper::run(song.map(|song| here.join(song)).as_deref())?,
        Task::Screenshot => screenshot::run()?,
    }
    Ok(())
}
