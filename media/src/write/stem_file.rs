//! A Native Instruments stem file, as Traktor and Mixxx play it: an MP4 with the mix and then four stems.

use std::io::{Seek, Write};

use inlay_core::Frame;
use serde_json::json;

use super::lossy_rate;
use super::mp4::{Mp4Writer, Shape};
use crate::error::Result;
use crate::layout::mp4::{StemTrack, boxed};
use crate::resample::Resampler;
use crate::tags::Tags;

/// A stem file being written. It is whole only after [`Self::finish`].
pub struct StemFileWriter<W> {
    file: Mp4Writer<W>,
    resamplers: [Resampler; 5],
    manifest: String,
}

impl<W: Write + Seek> StemFileWriter<W> {
    /// Starts a file in `output`, which is empty. By custom the stems are drums, bass, other and vocals.
    pub fn new(output: W, sample_rate: u32, stems: &[StemTrack; 4], tags: &Tags) -> Result<Self> {
        super::check_rate(sample_rate)?;
        let shape = Shape { sample_rate: lossy_rate(sample_rate), channels: 2 };
        let resamplers = std::array::from_fn(|_| Resampler::new(sample_rate, shape.sample_rate));
        Ok(Self { file: Mp4Writer::new(output, shape, resamplers.len(), tags)?, resamplers, manifest: manifest(stems) })
    }

    /// Appends the same stretch of the mix and of each stem.
    pub fn write(&mut self, tracks: [&[Frame]; 5]) -> Result<()> {
        for (track, (resampler, frames)) in self.resamplers.iter_mut().zip(tracks).enumerate() {
            let mut converted = Vec::new();
            resampler.push(frames, &mut converted);
            self.file.write(track, converted.as_flattened())?;
        }
        Ok(())
    }

    /// Completes the file.
    pub fn finish(mut self) -> Result<()> {
        for (track, resampler) in self.resamplers.iter_mut().enumerate() {
            let mut rest = Vec::new();
            resampler.finish(&mut rest);
            self.file.write(track, rest.as_flattened())?;
        }
        self.file.finish(&boxed(b"stem", &[self.manifest.as_bytes()]))
    }
}

fn manifest(stems: &[StemTrack; 4]) -> String {
    let stem = |StemTrack { name, colour }: &StemTrack| {
        let [red, green, blue] = colour.unwrap_or([128; 3]);
        json!({"name": name, "color": format!("#{red:02X}{green:02X}{blue:02X}")})
    };
    // The stems add up to the mix as they are, so the player is to leave their sum alone.
    let compressor = json!({
        "enabled": false, "ratio": 2, "threshold": 0, "attack": 0.01, "release": 0.1,
        "input_gain": 0, "output_gain": 0, "hp_cutoff": 20, "dry_wet": 100,
    });
    let limiter = json!({"enabled": false, "threshold": 0, "release": 0.1, "ceiling": 0});
    let mastering = json!({"compressor": compressor, "limiter": limiter});
    json!({"version": 1, "mastering_dsp": mastering, "stems": stems.each_ref().map(stem)}).to_string()
}
