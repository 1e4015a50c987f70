//! Writes the tonal, transient and noise layers of any audio.

use std::path::Path;

use inlay_core::{BLOCK_FRAMES, Controls, Frame, Lane, Layer, Renderer};

use crate::audio::reader::Reader;
use crate::audio::writer::Writer;
use crate::decode::stems::{Export, Exported};
use crate::error::Result;
use crate::progress::Progress;
use crate::staging::Staging;

/// Writes `folder/tonal`, `transient` and `noise`, which add up to `audio`. A mark in it is ignored.
pub fn split(audio: &Path, folder: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    let mut reader = Reader::open(audio)?;
    let (format, mut staging) = (reader.format(), Staging::in_folder(folder, [audio], export.existing)?);
    let mut writers = Vec::new();
    for layer in Layer::ALL {
        let (target, bits) = (
            folder.join(layer.name()).with_extension(export.container.extension()),
            export.bits.unwrap_or(export.container.deepest()),
        );
        writers.push(Writer::staged(&staging.add(&target)?, &target, format.sample_rate, format.channels, bits)?);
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
        for ((renderer, controls), writer) in soloists.iter_mut().zip(&mut writers) {
            renderer.play(noise.len(), 0, controls);
            writer.write(renderer.output())?;
            noise
                .as_flattened_mut()
                .iter_mut()
                .zip(renderer.output().as_flattened())
                .for_each(|(left, taken)| *left -= taken);
        }
        writers[Layer::Noise as usize].write(&noise)?;
        done += noise.len() as u64;
        progress.advance(0.0..1.0, done, format.frames.unwrap_or(u64::MAX), audio)?;
    }
    let clipped = writers.into_iter().map(Writer::finish).sum::<Result<u64>>()?;
    Ok(Exported { files: staging.commit()?, clipped, damaged: Vec::new(), not_retuned: Vec::new() })
}
