//! What can be wrong with an audio file.

const FORMATS: &str = if cfg!(target_arch = "wasm32") {
    "in a browser: WAV, Wave64, AIFF, FLAC, WavPack, MP3, Ogg, Opus or M4A"
} else {
    "WAV, Wave64, AIFF, CAF, FLAC, WavPack, MP3, Ogg, Opus, M4A or Matroska"
};

/// The result of reading or writing audio.
pub type Result<T> = std::result::Result<T, Error>;

/// What is wrong with an audio file. The caller knows the file's name, and puts it before the message.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Error {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("this is not audio that Inlay reads ({FORMATS})")]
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
}
