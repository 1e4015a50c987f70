//! The ways that a file holds its audio.

use std::ops::Range;

/// In hertz. A header that states any other rate is taken to be damaged.
pub(crate) const SAMPLE_RATES: Range<u32> = 1000..1_000_000;

/// What a file says about its audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Format {
    /// In hertz.
    pub sample_rate: u32,
    /// 1 or 2.
    pub channels: usize,
    /// Whether its samples have more than 16 bits.
    pub deep: bool,
    /// Whether it has been through a perceptual codec.
    pub lossy: bool,
    /// Its length, where it says. A lossy file may only estimate it.
    pub frames: Option<u64>,
}

/// How audio is to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// The kind of file.
    pub container: Container,
    /// In hertz. A lossy file is converted to 44.1 or 48 kHz, and Opus always to 48.
    pub sample_rate: u32,
    /// 1 or 2. One channel takes the frames' left.
    pub channels: usize,
    /// The kind of sample.
    pub bits: Bits,
}

/// A kind of file that Inlay writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// WAV, which becomes RF64 past 4 GiB.
    #[default]
    Wav,
    /// FLAC.
    Flac,
    /// AIFF.
    Aiff,
    /// MP3 at 320 kbit/s.
    Mp3,
    /// AAC in MP4, at 160 kbit/s a channel.
    M4a,
    /// Opus in Ogg, at 96 kbit/s a channel.
    Opus,
}

impl Container {
    /// The kind that a file's extension stands for, in any letter case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_lowercase().as_str() {
            "wav" | "wave" => Some(Self::Wav),
            "flac" => Some(Self::Flac),
            "aif" | "aiff" => Some(Self::Aiff),
            "mp3" => Some(Self::Mp3),
            "m4a" => Some(Self::M4a),
            "opus" => Some(Self::Opus),
            _ => None,
        }
    }

    /// Its usual extension.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Wav => "wav",
            Self::Flac => "flac",
            Self::Aiff => "aiff",
            Self::Mp3 => "mp3",
            Self::M4a => "m4a",
            Self::Opus => "opus",
        }
    }

    /// Whether it is written with a perceptual codec, which erases a mark and has no use for [`Bits`].
    pub fn is_lossy(self) -> bool {
        matches!(self, Self::Mp3 | Self::M4a | Self::Opus)
    }

    /// The deepest samples that it is written with.
    pub fn deepest(self) -> Bits {
        if self == Self::Wav { Bits::Float } else { Bits::Int24 }
    }
}

/// The kind of sample written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bits {
    /// 16-bit integers.
    Int16,
    /// 24-bit integers.
    Int24,
    /// 32-bit floats; WAV only.
    Float,
}

impl Bits {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float => 4,
        }
    }
}
