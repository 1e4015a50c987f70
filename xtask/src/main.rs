//! Developer tasks, run as `cargo xtask`.

mod bench;
mod measure;
mod paper;
mod screenshot;
mod web;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;

/// Inlay's developer tasks.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Build the CLAP and VST3 bundles in target/bundled
    Bundle,
    /// Build the bundles and put them in your plugin folders
    Install,
    /// Make a release archive in target/dist
    Dist,
    /// Build the web player in target/web (needs Node.js)
    Web {
        /// Then show it with the demo song
        #[arg(long)]
        serve: bool,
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
        Task::Bundle => drop(inlay_bundler::bundle()?),
        Task::Install => inlay_bundler::install()?.iter().for_each(|bundle| println!("Installed {}", bundle.display())),
        Task::Dist => println!("Wrote {}", inlay_bundler::dist()?.display()),
        Task::Web { serve: false } => web::build()?,
        Task::Web { serve: true } => web::build().and_then(|()| web::serve())?,
        Task::Bench { songs } => bench::run(songs.map(|songs| here.join(songs)).as_deref())?,
        Task::Measure { songs, only } => measure::print_tables(&here.join(songs), &only)?,
        Task::Paper { song } => paper::run(song.map(|song| here.join(song)).as_deref())?,
        Task::Screenshot => screenshot::run()?,
    }
    Ok(())
}
