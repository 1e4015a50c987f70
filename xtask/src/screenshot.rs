//! Redraws the README's picture from the real player, on a display of its own.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use inlay_offline::{EncodeJob, Existing, Progress};

const SIZE: [u32; 2] = [1240, 800];
/// Long enough for the picture of the partials to fill.
const PLAYING: Duration = Duration::from_secs(11);

/// A process that ends when this is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub(crate) fn run() -> Result<()> {
    let player = inlay_bundler::build_player()?;
    let scratch = tempfile::tempdir()?;
    let song = scratch.path().join("Demo song.wav");
    inlay_offline::encode(
        &EncodeJob::new(inlay_offline::write_demo_stems(scratch.path(), Existing::Keep)?, song.clone()),
        &Progress::default(),
    )?;

    let screen = format!("{}x{}x24", SIZE[0], SIZE[1]);
    let server = Command::new("Xvfb")
        .args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", &screen])
        .stdout(Stdio::piped())
        .spawn();
    let mut server = Running(server.context("cannot run Xvfb")?);
    let mut number = String::new();
    BufReader::new(server.0.stdout.take().context("Xvfb did not start")?).read_line(&mut number)?;
    let on_display = |program: &std::ffi::OsStr| {
        let mut command = Command::new(program);
        command.env("DISPLAY", format!(":{}", number.trim())).env("XDG_CONFIG_HOME", scratch.path());
        command
    };
    let _player = Running(on_display(player.as_ref()).arg(&song).args(["--backend", "dummy"]).spawn()?);
    std::thread::sleep(PLAYING);
    inlay_bundler::run(on_display("import".as_ref()).args(["-window", "root", "-strip", "assets/editor.png"]))?;
    println!("Wrote assets/editor.png");
    Ok(())
}
