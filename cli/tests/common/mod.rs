//! A scratch folder to run the command in, and a few seconds of the demo song.
#![allow(dead_code)]

#[path = "../../../dsp-core/tests/common/audio.rs"]
mod audio;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

pub use audio::*;
use inlay_core::Frame;
use inlay_offline::{Bits, Existing, Writer, read_whole};

pub const RATE: u32 = 44_100;
pub const NAMES: [&str; 4] = ["drums", "bass", "keys", "lead"];

pub static STEMS: LazyLock<Vec<Audio>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let paths = inlay_offline::write_demo_stems(folder.path(), Existing::Keep).unwrap();
    paths.iter().map(|path| read(path)[..3 * RATE as usize].to_vec()).collect()
});

pub fn read(path: &Path) -> Audio {
    read_whole(path).unwrap()
}

pub fn scaled(audio: &[Frame], gain: f32) -> Audio {
    audio.iter().map(|frame| frame.map(|x| gain * x)).collect()
}

/// The command that Cargo has built.
pub const OWN: &str = env!("CARGO_BIN_EXE_inlay");

/// The command that the tests run. `INLAY_COMMAND` may name another, such as a script that starts an emulator.
pub fn tested() -> String {
    std::env::var("INLAY_COMMAND").unwrap_or(OWN.into())
}

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the demo's stems in `song`.
    pub fn with_song() -> Self {
        let desk = Self::new();
        NAMES.iter().zip(&*STEMS).for_each(|(name, stem)| desk.write(&format!("song/{name}.wav"), stem));
        desk
    }

    /// With them hidden in `mix.wav` too.
    pub fn with_mix() -> Self {
        let desk = Self::with_song();
        desk.run("encode song -o mix.wav --bits 16");
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, audio: &[Frame]) {
        self.write_as(name, audio, RATE, 2, Bits::Float);
    }

    pub fn write_as(&self, name: &str, audio: &[Frame], rate: u32, channels: usize, bits: Bits) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let mut writer = Writer::create(&self.path(name), rate, channels, bits).unwrap();
        writer.write(audio).unwrap();
        writer.finish().unwrap();
    }

    pub fn read(&self, name: &str) -> Audio {
        read(&self.path(name))
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        self.command_of(&tested(), line)
    }

    fn command_of(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).args(line.split(' '));
        command
    }

    /// All that a successful run prints.
    pub fn run(&self, line: &str) -> String {
        self.run_with(&tested(), line)
    }

    pub fn run_with(&self, program: &str, line: &str) -> String {
        let output = self.command_of(program, line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", text(&output));
        text(&output)
    }

    /// The run fails, says each of `words`, and leaves the folder as it was.
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let before = self.list("");
        let output = self.command(line).output().unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {}", text(&output));
        assert!(words.iter().all(|word| text(&output).contains(word)), "{line}: {}", text(&output));
        assert_eq!(self.list(""), before);
    }
}

pub fn text(output: &Output) -> String {
    String::from_utf8([&output.stdout[..], &output.stderr].concat()).unwrap()
}
