//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use inlay_core::dsp::LOUDNESS_EXPONENT;
use inlay_core::{Depth, MOST_COUNTED, ModelKind, STRETCH_RATIOS, Strength};
use inlay_offline::{Bits, Container, Existing, Export, Group, Hearing, Mix};

use crate::values::{Setting, choice, number, retuning, semitones, setting, time};

const AFTER_HELP: &str = "Try `inlay demo` first. Each command has its own --help. \
                          In place of an audio file, `-` is standard input, or standard output as WAV.";

/// Hides stems in an ordinary WAV or FLAC, and gets them back.
#[derive(Parser)]
#[command(name = "inlay", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print only warnings and errors
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make a short song, encode it, decode it and remix it
    Demo {
        /// The folder to write to
        #[arg(short, long, value_name = "DIR", default_value = "demo")]
        output: PathBuf,
        #[command(flatten)]
        force: Force,
    },
    /// Hide stems in their mix, put them inside an MP3, M4A or Ogg, or write them to a sidecar
    Encode(Encode),
    /// Write each source of a mix to a file of its own, or all of them to a stem file for Traktor and Mixxx
    Decode {
        #[command(flatten)]
        mix: MixArgs,
        #[command(flatten)]
        output: FolderArgs,
    },
    /// Write a new mix with sources soloed, muted, moved or shifted
    Remix(Box<Remix>),
    /// List a mix's sources and what its bits went to
    Info {
        #[command(flatten)]
        mix: MixArgs,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check that every passage of a mix has its stems; exit with status 1 if not
    Verify {
        #[command(flatten)]
        mix: MixArgs,
    },
    /// Split any audio into tonal, transient and noise layers that add up to it
    Split {
        /// The audio file
        audio: PathBuf,
        #[command(flatten)]
        output: FolderArgs,
    },
    /// Find the beats, bars, key and chords of any audio
    Beats {
        #[command(flatten)]
        mix: MixArgs,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Write the notes of a recording, or of a mix's sources, as a MIDI file
    Notes {
        #[command(flatten)]
        mix: MixArgs,
        /// The MIDI file to write
        #[arg(short, long, value_name = "FILE.mid")]
        output: PathBuf,
        /// Only this source of a marked mix [default: each source on a track of its own]
        #[arg(long, value_name = "NAME")]
        source: Option<String>,
        /// Where the notes come from: listen is surer; carried is quicker, and what --retune moves [default: listen, but
        /// carried for a mix of format version 1]
        #[arg(long, value_name = "METHOD", conflicts_with = "exponent")]
        #[arg(value_parser = choice([("listen", Hearing::Anew), ("carried", Hearing::Carried)]))]
        method: Option<Hearing>,
        /// Add pitch bends for slides, vibrato and the recording's tuning
        #[arg(long, conflicts_with = "exponent")]
        bends: bool,
        #[command(flatten)]
        exponent: Exponent,
        #[command(flatten)]
        force: Force,
    },
    /// Code a sound at a very low bit rate with a model of it, and play it back
    #[command(subcommand)]
    Model(Model),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// The audio files that it reads, and the one that it writes: those that may be `-`.
    pub(crate) fn audio_paths(&mut self) -> (Vec<&mut PathBuf>, Option<&mut PathBuf>) {
        match self {
            Self::Encode(Encode { stems, master, output, .. }) => {
                (stems.iter_mut().chain(master).collect(), output.as_mut())
            }
            Self::Remix(options) => (vec![&mut options.mix.mix], Some(&mut options.output)),
            Self::Beats { mix, .. }
            | Self::Decode { mix, .. }
            | Self::Info { mix, .. }
            | Self::Verify { mix }
            | Self::Notes { mix, .. } => (vec![&mut mix.mix], None),
            Self::Split { audio, .. } | Self::Model(Model::Encode { audio, .. }) => (vec![audio], None),
            Self::Model(Model::Decode { output, .. }) => (Vec::new(), Some(output)),
            Self::Demo { .. } | Self::Completions { .. } => (Vec::new(), None),
        }
    }

    /// What it writes that is not one audio file, and so may not be `-`.
    pub(crate) fn other_output(&self) -> Option<&PathBuf> {
        match self {
            Self::Encode(options) => options.sidecar.as_ref(),
            Self::Decode { output, .. } | Self::Split { output, .. } => Some(&output.output),
            Self::Demo { output, .. } | Self::Notes { output, .. } | Self::Model(Model::Encode { output, .. }) => {
                Some(output)
            }
            _ => None,
        }
    }
}

#[derive(Subcommand)]
pub(crate) enum Model {
    /// Write a model file
    Encode {
        /// The audio file, of six minutes or less
        audio: PathBuf,
        /// The model file to write
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        /// sines: winds, bowed strings, voices; hybrid: bells, pianos; notes: any pitched sound; string: a plucked line
        #[arg(long, value_parser = choice(KINDS))]
        kind: ModelKind,
        /// The most kilobits a second: about 16 for sines and hybrid, 2 to 8 for notes, 2.5 for string
        #[arg(long, value_name = "N", value_parser = |text: &str| number(text, 0.1..=256.0))]
        kbps: f64,
        #[command(flatten)]
        exponent: Exponent,
        #[command(flatten)]
        force: Force,
    },
    /// Turn a model file back into audio
    Decode {
        /// The model file
        file: PathBuf,
        /// The file to write: .wav, .flac, .aiff, .mp3, .m4a or .opus
        #[arg(short, long, value_name = "AUDIO")]
        output: PathBuf,
        /// Shift the pitch, by -24 to 24 semitones
        #[arg(long, value_name = "SEMITONES", default_value = "0", allow_negative_numbers = true)]
        #[arg(value_parser = |text: &str| number(text, semitones()))]
        pitch: f64,
        /// Make it last 0.25 to 4 times as long
        #[arg(long, value_name = "RATIO", default_value = "1")]
        #[arg(value_parser = |text: &str| number(text, STRETCH_RATIOS))]
        stretch: f64,
        #[command(flatten)]
        export: ExportArgs,
    },
}

const KINDS: [(&str, ModelKind); 4] = [
    ("sines", ModelKind::Sines),
    ("hybrid", ModelKind::Hybrid),
    ("notes", ModelKind::Notes),
    ("string", ModelKind::String),
];

#[derive(Args, Clone, Copy)]
pub(crate) struct Exponent {
    /// What counts as a large error: 0.25 goes by loudness, 0 by detectability, 1 by power. With it, `notes` uses the
    /// harmonic model; the string model has no use for it
    #[arg(long, default_value_t = LOUDNESS_EXPONENT)]
    #[arg(value_parser = |text: &str| number(text, 0.0..=1.0).map(|number| number as f32))]
    pub(crate) exponent: f32,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Force {
    /// Replace existing files; an input is never replaced
    #[arg(short, long)]
    force: bool,
}

impl Force {
    pub(crate) fn existing(self) -> Existing {
        if self.force { Existing::Replace } else { Existing::Keep }
    }
}

#[derive(Args)]
pub(crate) struct MixArgs {
    /// The audio file
    mix: PathBuf,
    /// Take the stems from this sidecar
    #[arg(long, value_name = "FILE")]
    sidecar: Option<PathBuf>,
}

impl MixArgs {
    pub(crate) fn mix(&self) -> Mix {
        Mix::at(&self.mix).beside(self.sidecar.clone())
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct ExportArgs {
    /// Bits a sample of a lossless file; 32 is floating point [default: 32 for WAV, else 24]
    #[arg(long, value_parser = choice([("16", Bits::Int16), ("24", Bits::Int24), ("32", Bits::Float)]))]
    bits: Option<Bits>,
    #[command(flatten)]
    force: Force,
}

impl ExportArgs {
    pub(crate) fn export(self) -> Export {
        let mut export = Export::default();
        (export.bits, export.existing) = (self.bits, self.force.existing());
        export
    }
}

const FORMATS: [Container; 6] =
    [Container::Wav, Container::Flac, Container::Aiff, Container::Mp3, Container::M4a, Container::Opus];

#[derive(Args)]
pub(crate) struct FolderArgs {
    /// The folder to write to; for `decode`, NAME.stem.mp4 is one stem file instead
    #[arg(short, long, value_name = "DIR")]
    pub(crate) output: PathBuf,
    /// The kind of file to write
    #[arg(long, default_value = "wav")]
    #[arg(value_parser = choice(FORMATS.map(|format| (format.extension(), format))))]
    format: Container,
    #[command(flatten)]
    export: ExportArgs,
}

impl FolderArgs {
    pub(crate) fn export(&self) -> Export {
        let mut export = self.export.export();
        export.container = self.format;
        export
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum MarkArg {
    /// Further under the masking threshold, for exposed recordings
    Quiet,
    /// At least 41 dB under music at an ordinary level, or 36 dB where dense stems need the room
    Balanced,
    /// Nearer to the masking threshold, for the cleanest stems
    Strong,
}

impl From<MarkArg> for Strength {
    fn from(mark: MarkArg) -> Self {
        match mark {
            MarkArg::Quiet => Self::Quiet,
            MarkArg::Balanced => Self::Balanced,
            MarkArg::Strong => Self::Strong,
        }
    }
}

#[derive(Args)]
pub(crate) struct Encode {
    /// Audio files, a folder or .zip of them (a subfolder becomes one source), or a .stem.mp4
    #[arg(required = true, value_name = "STEM")]
    pub(crate) stems: Vec<PathBuf>,
    /// The marked mix to write: .wav, .flac or .aiff; or, with --kbps, an .mp3, .m4a, .opus or an Ogg master's .ogg
    /// with the stems inside
    #[arg(short, long, value_name = "MIX", required_unless_present_any = ["sidecar", "dry_run"])]
    pub(crate) output: Option<PathBuf>,
    /// The released mix: it is what gets marked, and the stems are made to sound as they do in it
    #[arg(long, value_name = "FILE")]
    pub(crate) master: Option<PathBuf>,
    /// Make one source of the tracks whose names fit a pattern, such as 'Drums=kit*'; may be repeated
    #[arg(long, value_name = "NAME=PATTERN")]
    pub(crate) group: Vec<Group>,
    /// Take each file as a stem that starts with the song: join no .L/.R pairs, follow no time stamps, leave out no mixdown
    #[arg(long)]
    pub(crate) as_is: bool,
    /// List the sources that would be made, and their files; write nothing
    #[arg(long, conflicts_with = "json")]
    pub(crate) dry_run: bool,
    /// Bits a sample [default: 16, unless an input is deeper]
    #[arg(long, value_parser = choice([("16", Depth::Bits16), ("24", Depth::Bits24)]))]
    pub(crate) bits: Option<Depth>,
    /// A quieter mark, or cleaner stems
    #[arg(long, value_enum, default_value = "balanced")]
    pub(crate) mark: MarkArg,
    /// Leave the master as it is, and write the stems to this file
    #[arg(long, value_name = "FILE.inlay", requires_all = ["master", "kbps"])]
    #[arg(conflicts_with_all = ["output", "bits", "mark"])]
    pub(crate) sidecar: Option<PathBuf>,
    /// The bit rate of all stems together, in a sidecar or inside a lossy file; 32 to 64 a source is a good start
    #[arg(long, value_name = "N", conflicts_with_all = ["bits", "mark"])]
    #[arg(value_parser = |text: &str| number(text, 1.0..=10_000.0))]
    pub(crate) kbps: Option<f64>,
    /// Leave the sources' notes out
    #[arg(long)]
    pub(crate) no_notes: bool,
    /// Print the report as JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) force: Force,
}

#[derive(Args)]
#[command(
    after_help = "Every option with a NAME may be repeated, and NAME may be `all`. Audio with no stems has the layers `tonal`, \
                  `transient` and `noise` in their place. Inside a source, --gain and --mute reach \
                  NAME:tonal, NAME:transient and NAME:noise."
)]
pub(crate) struct Remix {
    #[command(flatten)]
    pub(crate) mix: MixArgs,
    /// The file to write: .wav, .flac, .aiff, .mp3, .m4a or .opus
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: PathBuf,
    /// Play only this source, and any other that is soloed
    #[arg(long, value_name = "NAME")]
    pub(crate) solo: Vec<String>,
    /// Leave this source out
    #[arg(long, value_name = "NAME")]
    pub(crate) mute: Vec<String>,
    /// Change a source's level, by -120 to 24 dB
    #[arg(long, value_name = "NAME=DB", value_parser = |text: &str| setting(text, -120.0..=24.0))]
    pub(crate) gain: Vec<Setting>,
    /// Move a source, from -1 (left) to 1 (right)
    #[arg(long, value_name = "NAME=PAN", value_parser = |text: &str| setting(text, -1.0..=1.0))]
    pub(crate) pan: Vec<Setting>,
    /// Filter a source, from -1 (only its bass is left) to 1 (only its treble)
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = |text: &str| setting(text, -1.0..=1.0))]
    pub(crate) filter: Vec<Setting>,
    /// Shift a source's pitch, by -24 to 24 semitones
    #[arg(long, value_name = "NAME=SEMITONES", value_parser = |text: &str| setting(text, semitones()))]
    pub(crate) pitch: Vec<Setting>,
    /// Shift everything but the sources that are named like drums, by -24 to 24 semitones
    #[arg(long, value_name = "SEMITONES", allow_negative_numbers = true, value_parser = |text: &str| number(text, semitones()))]
    pub(crate) key: Option<f64>,
    /// Change the level of all the music, by -120 to 24 dB
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = |text: &str| number(text, -120.0..=24.0))]
    pub(crate) volume: Option<f64>,
    /// Make a source last 0.25 to 4 times as long
    #[arg(long, value_name = "NAME=RATIO", value_parser = |text: &str| setting(text, STRETCH_RATIOS))]
    pub(crate) stretch: Vec<Setting>,
    /// Keep a source's character when its pitch moves
    #[arg(long, value_name = "NAME")]
    pub(crate) keep_formants: Vec<String>,
    /// Move one pitch class of a source by -12 to 12 semitones, and leave the rest of the chord: keys:E=-1
    #[arg(long, value_name = "NAME:NOTE=SEMITONES", value_parser = retuning)]
    pub(crate) retune: Vec<(Setting, usize)>,
    /// Add a click on each beat
    #[arg(long)]
    pub(crate) click: bool,
    /// Count this many beats before the first, up to 16
    #[arg(long, value_name = "BEATS", value_parser = clap::value_parser!(u32).range(..=i64::from(MOST_COUNTED)))]
    pub(crate) count_in: Option<u32>,
    /// Start here in the song: seconds, or minutes and seconds as 1:30.5
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub(crate) from: Option<f64>,
    /// End here in the song
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub(crate) to: Option<f64>,
    #[command(flatten)]
    pub(crate) export: ExportArgs,
}
