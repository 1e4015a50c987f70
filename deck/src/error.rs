//! Errors that name the file and the cause.

use std::ffi::OsString;

use inlay_core::Malformed;

/// The result of reading a recording.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, and with which file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", file.display())]
#[non_exhaustive]
pub struct Error {
    /// The file, by the name that its [`Storage`](crate::Storage) gives it.
    pub file: OsString,
    /// What is wrong with it.
    pub fault: Fault,
}

/// What is wrong with a recording.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Fault {
    #[error("{0}")]
    Media(#[from] inlay_media::Error),
    #[error("no stems found: it carries no mark, or was edited, resampled or processed after marking")]
    NoStems,
    #[error("no stems found: lossy coding erases the mark; use the lossless original, or a sidecar")]
    LossyErased,
    #[error("it was marked by a newer version of Inlay; update to open it")]
    NewerFormat,
    #[error("cannot use this sidecar: {0}")]
    Sidecar(#[from] Malformed),
    #[error("this sidecar was made for another song, or for another master of it")]
    WrongSidecar,
    #[error("the stems inside it cannot be used: {0}")]
    Embedded(String),
    #[error("cancelled")]
    Cancelled,
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::Media(error.into())
    }
}

impl Fault {
    /// Whether the file is good audio that merely has no stems to give.
    pub(crate) fn means_no_stems(&self) -> bool {
        matches!(self, Self::NoStems | Self::LossyErased | Self::NewerFormat | Self::Embedded(_))
    }
}
