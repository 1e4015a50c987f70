//! Renders a mix through the listener's controls, to a file.

use std::path::Path;

use inlay_core::{BLOCK_FRAMES, Controls, Lane, Renderer};

use super::library::Library;
use super::passages::{Passages, is_silent};
use super::stems::{Export, Exported};
use super::stream::Mix;
use crate::audio::writer::{Container, Writer};
use crate::error::Result;
use crate::progress::Progress;
use crate::staging::Staging;

/// Writes the remix of a mix that has this many `sources`, or 0 if it has none. It lasts as long as its longest
/// audible source. A freeze would never end, so it is left out.
pub fn remix(
    mix: &Mix,
    sources: usize,
    controls: &Controls,
    output: &Path,
    export: Export,
    progress: &Progress,
) -> Result<Exported> {
    let bits = export.bits.unwrap_or(Container::of(output)?.deepest());
    let mut library = Library::open(mix)?;
    let (staging, staged) = Staging::for_file(output, mix.files(), export.existing)?;
    let mut controls = *controls;
    controls
        .sources
        .iter_mut()
        .map(|source| &mut source.motion)
        .chain([&mut controls.all])
        .for_each(|motion| motion.freeze = false);

    let audible = |source: &usize| controls.audible_gain(*source, sources) != 0.0 && !controls.original;
    let stretches = (0..sources).filter(audible).map(|source| Lane::Source(source).motion(&controls).stretch);
    let stretch = stretches.reduce(f64::max).unwrap_or(Lane::Mix.motion(&controls).stretch);
    let lanes: Vec<Lane> =
        Lane::all().filter(|lane| !matches!(lane, Lane::Source(source) if !audible(source))).collect();

    let format = library.format();
    let panned = controls
        .sources
        .iter()
        .take(sources)
        .map(|source| &source.fader)
        .chain(&controls.layers)
        .any(|fader| fader.pan != 0.0);
    let mut writer =
        Writer::staged(&staged, output, format.sample_rate, if panned { 2 } else { format.channels }, bits)?;
    let (mut renderer, mut read, mut frames, mut done) =
        (Renderer::ahead(format.sample_rate), [0; Lane::COUNT], Vec::new(), 0);
    let stretched = |frames: u64| (frames as f64 * stretch).round() as u64;
    let mut damaged = Passages::new(format.sample_rate);
    let mut not_retuned: Vec<usize> =
        (0..sources).filter(|source| audible(source) && controls.sources[*source].retune != [0.0; 12]).collect();
    loop {
        for &lane in &lanes {
            while renderer.wants(lane) {
                frames.clear();
                let partials = |snapshot: &inlay_core::Snapshot| {
                    let moves = |source: usize, key: u8| controls.sources[source].retune[usize::from(key % 12)] != 0.0;
                    not_retuned.retain(|&source| {
                        !snapshot.notes.iter().any(|note| note.source == source && moves(source, note.key))
                    });
                    renderer.record_snapshot(lane, snapshot.position as i64, snapshot)
                };
                library.read(lane, read[lane.index()], 4 * BLOCK_FRAMES, &mut frames, partials)?;
                renderer.record(lane, &frames);
                if lane == Lane::Rest && !is_silent(&frames) {
                    damaged.add(read[lane.index()]..read[lane.index()] + frames.len() as u64);
                }
                read[lane.index()] += frames.len() as u64;
            }
        }
        // Every lane is read ahead of its playhead, so the end is known before it is reached.
        let left = library.length().map_or(u64::MAX, |length| stretched(length).saturating_sub(done));
        if left == 0 {
            break;
        }
        renderer.play(left.min(BLOCK_FRAMES as u64) as usize, sources, &controls);
        writer.write(renderer.output())?;
        done += renderer.output().len() as u64;
        progress.advance(0.0..1.0, done, format.frames.map_or(u64::MAX, stretched), output)?;
    }
    let clipped = writer.finish()?;
    Ok(Exported { files: staging.commit()?, clipped, damaged: damaged.seconds(), not_retuned })
}
