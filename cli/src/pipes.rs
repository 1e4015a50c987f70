//! `-` as standard input or output.
//!
//! Jobs read their input more than once and go back to finish their output, so both pass through a temporary file.

use std::fs::File;
use std::io::{ErrorKind, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result, bail, ensure};
use inlay_offline::{Cause, Progress};
use tempfile::TempDir;

use crate::args::Command;

const INPUT: &str = "standard input";
const OUTPUT: &str = "standard output.wav";
/// An endless stream is refused here, before it fills the disk. This is three hours of 32-bit stereo at 96 kHz.
const MOST_INPUT_GIB: u64 = 8;

/// The temporary folder, and whether standard output is kept for audio.
static IN_USE: OnceLock<(String, bool)> = OnceLock::new();

/// Whether messages have to stay out of standard output.
pub(crate) fn output_is_audio() -> bool {
    IN_USE.get().is_some_and(|&(_, is_audio)| is_audio)
}

/// A message in which the temporary files are called what they stand for.
pub(crate) fn renamed(message: &str) -> String {
    let Some((folder, _)) = IN_USE.get() else { return message.to_owned() };
    message.replace(&format!("{folder}{}", std::path::MAIN_SEPARATOR), "").replace(OUTPUT, "standard output")
}

pub(crate) struct Pipes(Option<TempDir>);

fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

impl Pipes {
    /// Puts a temporary file in the place of each `-` in `command`, and reads standard input into one.
    pub(crate) fn open(command: &mut Command, progress: &Progress) -> Result<Self> {
        if command.other_output().is_some_and(|path| is_pipe(path)) {
            bail!("-: only one audio file can go to standard output; name a file or folder");
        }
        let (mut inputs, output) = command.audio_paths();
        inputs.retain(|path| is_pipe(path));
        let output = output.filter(|path| is_pipe(path));
        if inputs.is_empty() && output.is_none() {
            return Ok(Self(None));
        }
        ensure!(inputs.len() <= 1, "-: standard input can be only one of the inputs");
        ensure!(inputs.is_empty() || !std::io::stdin().is_terminal(), "-: standard input is a terminal; pipe audio in");
        ensure!(output.is_none() || !std::io::stdout().is_terminal(), "-: standard output is a terminal; pipe it on");

        let folder = tempfile::Builder::new().prefix("inlay-").tempdir().context("cannot make a temporary folder")?;
        IN_USE.get_or_init(|| (folder.path().to_string_lossy().into_owned(), output.is_some()));
        if let Some(output) = output {
            *output = folder.path().join(OUTPUT);
        }
        for input in inputs {
            *input = folder.path().join(INPUT);
            save_input(input.clone(), progress)?;
        }
        Ok(Self(Some(folder)))
    }

    /// Sends the output on. A reader that has gone away, such as `head`, is no error.
    pub(crate) fn finish(self) -> Result<()> {
        let written = self.0.as_ref().map(|folder| folder.path().join(OUTPUT));
        let Some(path) = written.filter(|path| path.exists()) else { return Ok(()) };
        let mut output = std::io::stdout().lock();
        match std::io::copy(&mut File::open(path)?, &mut output).and_then(|_| output.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => bail!("standard output: {error}"),
            _ => Ok(()),
        }
    }
}

/// A read may wait for ever, so it has a thread of its own, which Ctrl-C does not wait for.
fn save_input(path: PathBuf, progress: &Progress) -> Result<()> {
    let mut file = File::create(&path)?;
    let (done, outcome) = std::sync::mpsc::channel();
    let most = MOST_INPUT_GIB << 30;
    std::thread::spawn(move || done.send(std::io::copy(&mut std::io::stdin().take(most), &mut file)));
    while !progress.is_cancelled() {
        if let Ok(copied) = outcome.recv_timeout(std::time::Duration::from_millis(50)) {
            let bytes = copied.map_err(|error| Cause::Io(error).at(&path))?;
            ensure!(bytes < most, "{INPUT}: it is longer than {MOST_INPUT_GIB} GiB; save it as a file first");
            return Ok(());
        }
    }
    Err(Cause::Cancelled.at(&path).into())
}
