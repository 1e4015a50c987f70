//! Writes the tonal, transient and noise layers of any audio.

use std::path::Path;

use inlay_core::{Frame, Layer, LayerSplitter};

use crate::audio::reader::Reader;
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;

/// Audio is read this much at a time.
const STEP_FRAMES: usize = 4096;

/// Writes `folder/tonal`, `transient` and `noise`, which add up to `audio`. A mark in it is ignored.
pub fn split(audio: &Path, folder: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    let mut reader = Reader::open(audio)?;
    let format = reader.format();
    let mut outputs = Outputs::in_folder(folder, [audio], export, format.sample_rate, format.channels)?;
    for layer in Layer::ALL {
        outputs.claim(folder.join(layer.name()).with_extension(export.container.extension()))?;
    }
    let (mut splitter, mut layers) = (LayerSplitter::new(format.sample_rate), Default::default());
    let (mut frames, mut done) = (Vec::new(), 0);
    while reader.read(STEP_FRAMES, &mut frames)? > 0 {
        splitter.push(&frames, &mut layers);
        write(&mut layers, &mut outputs)?;
        done += frames.drain(..).len() as u64;
        progress.advance(0.0..1.0, done, format.frames.unwrap_or(u64::MAX), audio)?;
    }
    splitter.finish(&mut layers);
    write(&mut layers, &mut outputs)?;
    outputs.commit()
}

/// Moves each layer's frames to its file.
fn write(layers: &mut [Vec<Frame>; 3], outputs: &mut Outputs) -> Result<()> {
    layers.iter_mut().enumerate().try_for_each(|(file, frames)| outputs.write(file, frames.drain(..).as_slice()))
}
