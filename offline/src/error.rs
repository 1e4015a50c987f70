//! Errors that name the file and the cause.

use std::path::{Path, PathBuf};

use inlay_core::{Label, MAX_SOURCES, Malformed, Unsuitable};
use inlay_deck::Fault;

/// A job's result.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, and with which file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", printable(&path.to_string_lossy()))]
#[non_exhaustive]
pub struct Error {
    /// The file or folder concerned.
    pub path: PathBuf,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with a file. Each message says what to do about it where that is not plain.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Cause {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("{}", inlay_media::Error::NotAudio)]
    NotAudio,
    #[error("the file is cut short; export or copy it again")]
    Truncated,
    #[error("the file is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("it has {0} channels, and Inlay takes mono or stereo; mix it down first")]
    Channels(usize),
    #[error("it holds NaN or infinity at frame {0}; export it again")]
    NotFinite(u64),
    #[error("there are no audio files in this folder")]
    NoAudioFiles,
    #[error(
        "that makes {0} sources, and a mix carries at most {MAX_SOURCES}; gather related stems in a group or a subfolder, which becomes one source"
    )]
    TooManySources(usize),
    #[error("cannot encode this: {0}")]
    Unsuitable(#[from] Unsuitable),
    #[error(
        "lossy coding would erase a mark; name a .wav, .flac or .aiff file, or give a bit rate for stems inside the {0}"
    )]
    LossyOutput(String),
    #[error("cannot tell the format from this name; end it in .wav, .flac, .aiff, .mp3, .m4a or .opus")]
    UnknownOutput,
    #[error("it exists already")]
    Exists,
    #[error("it is an input, and inputs are never replaced; choose another name")]
    IsInput,
    #[error("{}", Fault::NoStems)]
    NoStems,
    #[error("{}", Fault::LossyErased)]
    LossyErased,
    #[error("{}", Fault::NewerFormat)]
    NewerFormat,
    #[error("it has no source named \"{}\"; its sources are: {known}", printable(name))]
    UnknownSource { name: String, known: String },
    #[error("this master is not the song that the stems make, or starts more than {0} seconds apart from them")]
    WrongMaster(u32),
    #[error("this master carries stems already; use the unmarked master, so that two marks do not add up")]
    MarkedMaster,
    #[error("cannot use this sidecar: {0}")]
    Sidecar(Malformed),
    #[error("cannot play this as a model file: {0}")]
    Model(Malformed),
    #[error("{}", Fault::WrongSidecar)]
    WrongSidecar,
    #[error("{}", Fault::Embedded(.0.clone()))]
    Embedded(String),
    #[error("the result failed its own check at {0:.2} s, so nothing was written; please report this")]
    Unproven(f64),
    #[error("cancelled; nothing was written")]
    Cancelled,
}

impl From<inlay_media::Error> for Cause {
    fn from(error: inlay_media::Error) -> Self {
        use inlay_media::Error as Media;
        match error {
            Media::Io(error) => Self::Io(error),
            Media::Empty => Self::Empty,
            Media::NotAudio => Self::NotAudio,
            Media::Truncated => Self::Truncated,
            Media::Damaged(how) => Self::Damaged(how),
            Media::Unsupported(what) => Self::Unsupported(what),
            Media::Channels(count) => Self::Channels(count),
            Media::NotFinite(frame) => Self::NotFinite(frame),
        }
    }
}

impl From<inlay_deck::Error> for Error {
    fn from(error: inlay_deck::Error) -> Self {
        let cause = match error.fault {
            Fault::Media(error) => error.into(),
            Fault::NoStems => Cause::NoStems,
            Fault::LossyErased => Cause::LossyErased,
            Fault::NewerFormat => Cause::NewerFormat,
            Fault::Sidecar(how) => Cause::Sidecar(how),
            Fault::WrongSidecar => Cause::WrongSidecar,
            Fault::Embedded(why) => Cause::Embedded(why),
            Fault::Cancelled => Cause::Cancelled,
        };
        Self { path: error.file.into(), cause }
    }
}

impl Error {
    /// Whether the file is good audio that merely has no stems to give.
    pub fn means_no_stems(&self) -> bool {
        matches!(self.cause, Cause::NoStems | Cause::LossyErased | Cause::NewerFormat | Cause::Embedded(_))
    }
}

impl Cause {
    /// No source among `labels` has this `name`.
    pub fn unknown_source(name: &str, labels: &[Label]) -> Self {
        let known: Vec<&str> = labels.iter().map(Label::name).collect();
        Self::UnknownSource { name: name.to_owned(), known: known.join(", ") }
    }

    /// This cause, in the file at `path`.
    pub fn at(self, path: &Path) -> Error {
        Error { path: path.to_owned(), cause: self }
    }
}

/// Gives a failure its file.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Cause>> At<T> for std::result::Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| cause.into().at(path))
    }
}

/// `text` with no character that could steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect()
}
