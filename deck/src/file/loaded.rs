//! Opens a file for the deck: its sources, its length and an overview of its waveform.

use inlay_core::{Label, Lane};
use inlay_media::Format;

use super::audio::Audio;
use super::lanes::LaneReader;
use super::recording::Recording;
use super::stream::Carrier;
use crate::error::{Fault, Result};

/// The overview has between half of this many peaks and this many.
const MOST_PEAKS: usize = 1 << 16;
/// Every label comes round within this many seconds, with some to spare.
const LABEL_SECONDS: u64 = 2;

/// A recording that has been read through once.
#[non_exhaustive]
pub struct Loaded {
    /// The recording, set to take its stems from where they were found.
    pub recording: Recording,
    /// What the file says about itself.
    pub format: Format,
    /// Its true length.
    pub frames: u64,
    /// Empty if the file has no stems.
    pub labels: Vec<Label>,
    /// Why it has none, or why its sidecar is not used.
    pub trouble: Option<String>,
    /// The payload's bit rate towards the end of the song.
    pub kbps: f32,
    /// The highest sample in each of some equal stretches.
    pub overview: Vec<f32>,
}

impl Loaded {
    /// Audio without stems is no error. It gives up once `cancelled` says so.
    pub(crate) fn open(recording: Recording, cancelled: &dyn Fn() -> bool) -> Result<Self> {
        let mut audio = Audio::open(&recording.storage)?;
        let format = audio.format();
        let mut loaded =
            Self { recording, format, frames: 0, labels: Vec::new(), trouble: None, kbps: 0.0, overview: Vec::new() };
        match format.frames.filter(|_| !loaded.recording.wants_overview) {
            Some(frames) => loaded.frames = frames,
            None => loaded.survey(&mut audio, cancelled)?,
        }
        loaded.find_stems(cancelled)?;
        if !loaded.labels.is_empty() {
            loaded.read_late_figures()?;
        }
        Ok(loaded)
    }

    /// The length in seconds.
    pub fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.format.sample_rate)
    }

    /// Finds the length and draws the overview.
    fn survey(&mut self, audio: &mut Audio, cancelled: &dyn Fn() -> bool) -> Result<()> {
        let (mut frames_per_peak, mut frames) = (64, Vec::new());
        while audio.read(frames_per_peak, &mut frames)? > 0 {
            self.recording.check(cancelled)?;
            self.frames += frames.len() as u64;
            self.overview.push(frames.drain(..).flatten().fold(0.0, |peak, x| x.abs().max(peak)));
            if self.overview.len() == MOST_PEAKS {
                self.overview = self.overview.chunks(2).map(|pair| pair[0].max(pair[1])).collect();
                frames_per_peak *= 2;
            }
        }
        Ok(())
    }

    /// Tries the sidecar, then the file itself.
    fn find_stems(&mut self, cancelled: &dyn Fn() -> bool) -> Result<()> {
        while self.labels.is_empty() && self.recording.carrier != Carrier::Nothing {
            match self.recording.identify(cancelled) {
                Ok(labels) => self.labels = labels,
                Err(error) => {
                    self.recording.carrier = match self.recording.carrier {
                        Carrier::Sidecar if !matches!(error.fault, Fault::Cancelled) => Carrier::Itself,
                        _ if error.fault.means_no_stems() => Carrier::Nothing,
                        _ => return Err(error),
                    };
                    self.trouble.get_or_insert_with(|| error.fault.to_string());
                }
            }
        }
        Ok(())
    }

    /// The encoder's figures grow surer as the song goes on, so the labels from near its end are the ones to show.
    fn read_late_figures(&mut self) -> Result<()> {
        let mut reader = LaneReader::open(&self.recording)?;
        let length = LABEL_SECONDS * u64::from(self.format.sample_rate);
        for start in [self.frames / 2, self.frames.saturating_sub(length)] {
            reader.read(Lane::Mix, start, length as usize, &mut Vec::new(), |_| {})?;
            let late_labels = reader.song().into_iter().flat_map(|song| song.labels);
            for (label, late) in self.labels.iter_mut().zip(late_labels) {
                *label = late.filter(|late| late.name() == label.name()).unwrap_or(*label);
            }
        }
        self.kbps = reader.usage().kbps(self.format.sample_rate);
        Ok(())
    }
}
