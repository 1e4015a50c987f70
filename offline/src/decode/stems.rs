//! Writes each source of a mix to a file of its own.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};

use inlay_core::{Frame, Lane, MAX_SOURCES};

use super::passages::is_silent;
use super::stream::Mix;
use super::{Inspection, identify, scan};
use crate::audio::reader::Reader;
use crate::audio::writer::{Bits, Container, Writer};
use crate::error::{Cause, Result};
use crate::names::{default_label, file_names};
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// How audio is to be written.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// For files in a folder. A single file's name says its own.
    pub container: Container,
    /// By default the deepest that the container has.
    pub bits: Option<Bits>,
    /// What to do if an output exists.
    pub existing: Existing,
}

/// What an export wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The files.
    pub files: Vec<PathBuf>,
    /// Samples that were too loud for an integer format.
    pub clipped: u64,
    /// Passages of the mix, in seconds, that have sound but no stems.
    pub damaged: Vec<std::ops::Range<f64>>,
    /// Sources that were to be retuned, but have no such notes.
    pub not_retuned: Vec<usize>,
}

impl Exported {
    /// One file, with nothing to warn of.
    pub fn file(path: PathBuf) -> Self {
        Self { files: vec![path], clipped: 0, damaged: Vec::new(), not_retuned: Vec::new() }
    }
}

/// Writes `folder/<source name>` for each source, and `rest` if any sound belongs to none. They add up to the mix.
pub fn decode(mix: &Mix, folder: &Path, export: Export, progress: &Progress) -> Result<(Inspection, Exported)> {
    let (labels, format) = (identify(mix, progress)?, Reader::open(&mix.path)?.format());
    // A second song in the same file may have more sources than the first.
    let all: Vec<_> =
        (0..MAX_SOURCES).map(|source| labels.get(source).copied().unwrap_or_else(|| default_label(source))).collect();
    let names = file_names(all.iter().map(|label| label.name())).into_iter().chain(["rest".to_owned()]);
    let targets: Vec<PathBuf> =
        names.map(|name| folder.join(format!("{name}.{}", export.container.extension()))).collect();

    let mut staging = Staging::in_folder(folder, mix.files(), export.existing)?;
    let expected = |lane: Lane| lane == Lane::Rest || lane.index() < labels.len();
    let mut outputs = Vec::new();
    for (lane, target) in Lane::all().zip(&targets) {
        outputs.push((lane, expected(lane).then(|| staging.add(target)).transpose()?, None::<Writer>));
    }
    let (mut written, sources) = (0u64, labels.len());
    let mut write = |batch: &Batch| -> Result<()> {
        for (((lane, staged, writer), target), frames) in outputs.iter_mut().zip(&targets).zip(batch) {
            if writer.is_none() && (lane.index() < sources || !is_silent(frames)) {
                let staged = staged.take().map_or_else(|| staging.add(target), Ok)?;
                let bits = export.bits.unwrap_or(export.container.deepest());
                let writer = writer.insert(Writer::staged(&staged, target, format.sample_rate, format.channels, bits)?);
                (0..written)
                    .step_by(4096)
                    .try_for_each(|done| writer.write(&[[0.0; 2]; 4096][..(written - done).min(4096) as usize]))?;
            }
            writer.as_mut().map_or(Ok(()), |writer| writer.write(frames))?;
        }
        written += batch[0].len() as u64;
        Ok(())
    };
    // One core decodes while the other compresses and writes.
    let inspection = std::thread::scope(|scope| {
        let ((fill, filled), (recycle, recycled)) = (sync_channel(1), channel());
        let decoding = scope.spawn(move || scan_in_batches(mix, progress, &fill, &recycled));
        for batch in filled {
            write(&batch)?;
            // The decoder may have finished, and then has no use for it.
            let _ = recycle.send(batch);
        }
        decoding.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    let clipped = outputs.into_iter().filter_map(|(_, _, writer)| writer).map(Writer::finish).sum::<Result<u64>>()?;
    let damaged = inspection.damaged.clone();
    Ok((inspection, Exported { files: staging.commit()?, clipped, damaged, not_retuned: Vec::new() }))
}

/// Some frames of each source, and of the rest.
type Batch = [Vec<Frame>; MAX_SOURCES + 1];
const BATCH_FRAMES: usize = 8192;

/// Stops early if nothing receives the batches any more.
fn scan_in_batches(
    mix: &Mix,
    progress: &Progress,
    fill: &SyncSender<Batch>,
    recycled: &Receiver<Batch>,
) -> Result<Inspection> {
    let (mut batch, send) =
        (Batch::default(), |batch: Batch| fill.send(batch).map_err(|_| Cause::Cancelled.at(&mix.path)));
    let inspection = scan(mix, progress, |stems| {
        batch.iter_mut().zip(Lane::all()).for_each(|(frames, lane)| frames.extend_from_slice(stems.lane(lane)));
        if batch[0].len() >= BATCH_FRAMES {
            send(std::mem::replace(&mut batch, recycled.try_recv().unwrap_or_default()))?;
            batch.iter_mut().for_each(Vec::clear);
        }
        Ok(())
    })?;
    send(batch).map(|()| inspection)
}
