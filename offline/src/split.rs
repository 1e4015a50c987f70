//! Writes the tonal, transient and noise layers of any audio.

use std::path::Path;

use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, Layer, Renderer};

use crate::audio::reader::Reader;
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;

/// Writes `folder/tonal`, `transient` and `noise`, which add up to `audio`. A mark in it is ignored.
pub fn split(audio: &Path, folder: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    let mut reader = Reader::open(audio)?;
    let format = reader.format();
    let mut outputs = Outputs::in_folder(folder, [audio], export, format.sample_rate, format.channels)?;
    for layer in Layer::ALL {
        outputs.claim(folder.join(layer.name()).with_extension(export.container.extension()))?;
    }
    // Two layers are soloed, each on a renderer of its own, and the third is what they leave.
    let mut soloists = [Layer::Tonal, Layer::Transient].map(|layer| {
        let mut controls = Controls::default();
        controls.layers[layer as usize].solo = true;
        (Renderer::ahead(format.sample_rate), controls)
    });
    let (mut waiting, mut done) = (Vec::<Frame>::new(), 0);
    loop {
        while soloists[0].0.wants(Lane::Rest) {
            let mut frames = Vec::new();
            reader.read(4 * BLOCK_FRAMES, &mut frames)?;
            waiting.extend(&frames);
            frames.resize(4 * BLOCK_FRAMES, [0.0; 2]);
            soloists.iter_mut().for_each(|(renderer, _)| renderer.record(Lane::Rest, &frames));
        }
        let mut noise: Vec<Frame> = waiting.drain(..waiting.len().min(BLOCK_FRAMES)).collect();
        if noise.is_empty() {
            break;
        }
        for (layer, (renderer, controls)) in soloists.iter_mut().enumerate() {
            renderer.play(noise.len(), 0, controls);
            outputs.write(layer, renderer.output())?;
            for (left, taken) in noise.as_flattened_mut().iter_mut().zip(renderer.output().as_flattened()) {
                *left -= taken;
            }
        }
        outputs.write(Layer::Noise as usize, &noise)?;
        done += noise.len() as u64;
        progress.advance(0.0..1.0, done, format.frames.unwrap_or(u64::MAX), audio)?;
    }
    outputs.commit()
}
