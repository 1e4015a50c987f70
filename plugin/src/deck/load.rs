//! Opens a file for the deck: its sources, its length and an overview of its waveform.

use std::path::Path;

use inlay_core::Label;
use inlay_offline::internal::{Library, Reader, identify_any};
use inlay_offline::{Cause, Format, Mix, Progress, Result};

/// The overview has between half of this many peaks and this many.
const MOST_PEAKS: usize = 4096;

pub(crate) struct Loaded {
    pub(crate) mix: Mix,
    pub(crate) format: Format,
    pub(crate) frames: u64,
    /// Empty if the file has no stems.
    pub(crate) labels: Vec<Label>,
    /// Why it has none, or why its sidecar is not used.
    pub(crate) trouble: Option<String>,
    /// The payload's bit rate towards the end of the song.
    pub(crate) kbps: f32,
    /// The highest sample in each of some equal stretches.
    pub(crate) overview: Vec<f32>,
}

impl Loaded {
    pub(super) fn open(path: &Path, progress: &Progress) -> Result<Self> {
        let mut reader = Reader::open(path)?;
        let mut overview = Vec::new();
        let mut stretch = 64;
        let mut frames = Vec::new();
        let mut total = 0;
        while reader.read(stretch, &mut frames)? > 0 {
            progress.check(path)?;
            total += frames.len() as u64;
            overview.push(frames.drain(..).flatten().fold(0.0, |peak, x| x.abs().max(peak)));
            if overview.len() == MOST_PEAKS {
                overview = overview.chunks(2).map(|pair| pair[0].max(pair[1])).collect();
                stretch *= 2;
            }
        }

        let mut mix = Mix::at(path);
        mix.sidecar = mix.find_sidecar();
        let mut trouble = None;
        let (mut labels, no_stems) = match identify_any(&mut mix, progress) {
            // The file may still have a mark of its own.
            Err(error) if mix.sidecar.take().is_some() && !matches!(error.cause, Cause::Cancelled) => {
                trouble = Some(error);
                identify_any(&mut mix, progress)?
            }
            found => found?,
        };
        let trouble = trouble.or(no_stems).map(|error| error.cause.to_string());
        // The encoder's figures grow surer as the song goes on, so the labels from near its end are the ones to show.
        let mut library = Library::open(&mix)?;
        let rate = u64::from(reader.format().sample_rate);
        let starts = if labels.is_empty() { vec![] } else { vec![total / 2, total.saturating_sub(2 * rate)] };
        for start in starts {
            library.read(inlay_core::Lane::Mix, start, 2 * rate as usize, &mut frames, |_| {})?;
            let late = library.song().iter().flat_map(|song| song.labels).collect::<Vec<_>>();
            for (label, late) in labels.iter_mut().zip(late) {
                *label = late.filter(|late| late.name() == label.name()).unwrap_or(*label);
            }
        }
        Ok(Self {
            mix,
            format: reader.format(),
            frames: total,
            labels,
            trouble,
            kbps: library.usage().kbps(rate as u32),
            overview,
        })
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.format.sample_rate)
    }
}
