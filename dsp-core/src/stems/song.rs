//! What the decoder has learnt about the song.

use super::label::Label;
use super::layout::MAX_SOURCES;

/// What the packets have said about the song so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SongInfo {
    /// Differs between songs, as a rule.
    pub id: u16,
    /// The version of the format that it was written in.
    pub version: u8,
    /// How many sources it has.
    pub sources: usize,
    /// False for a mono file.
    pub stereo: bool,
    /// Each source's label. All have come within a second of any point in the song.
    pub labels: [Option<Label>; MAX_SOURCES],
}

impl SongInfo {
    /// Each source's label, with stand-ins for any that have not come.
    pub fn shown_labels(&self) -> Vec<Label> {
        let labels = self.labels.iter().take(self.sources).enumerate();
        labels.map(|(source, label)| label.unwrap_or_else(|| Label::stand_in(source))).collect()
    }
}

/// What the packets read so far have spent their bytes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Frames of audio that those packets lay in.
    pub frames: u64,
    /// Informed partials.
    pub partial_bytes: u64,
    /// Envelopes and corrections.
    pub waveform_bytes: u64,
    /// Notes.
    pub note_bytes: u64,
    /// Names and colours.
    pub label_bytes: u64,
}

impl Usage {
    /// What has been added since the `earlier` totals of the same decoder.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            frames: self.frames.saturating_sub(earlier.frames),
            partial_bytes: self.partial_bytes.saturating_sub(earlier.partial_bytes),
            waveform_bytes: self.waveform_bytes.saturating_sub(earlier.waveform_bytes),
            note_bytes: self.note_bytes.saturating_sub(earlier.note_bytes),
            label_bytes: self.label_bytes.saturating_sub(earlier.label_bytes),
        }
    }

    /// Kilobits a second in all, over the passages that have packets.
    pub fn kbps(&self, sample_rate: u32) -> f32 {
        (self.partial_bytes + self.waveform_bytes + self.note_bytes + self.label_bytes) as f32 / 125.0
            * sample_rate as f32
            / self.frames.max(1) as f32
    }
}
