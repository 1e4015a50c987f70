//! Writes each source of a mix to a file of its own.

use std::path::{Path, PathBuf};

use inlay_core::{Lane, MAX_SOURCES};

use super::passages::is_silent;
use super::stream::Mix;
use super::{Inspection, identify, scan};
use crate::audio::reader::Reader;
use crate::audio::writer::{Bits, Container, Writer};
use crate::error::Result;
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
}

impl Exported {
    /// One file, with nothing to warn of.
    pub fn file(path: PathBuf) -> Self {
        Self { files: vec![path], clipped: 0, damaged: Vec::new() }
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
    let mut written = 0u64;
    let inspection = scan(mix, progress, |stems| {
        for ((lane, staged, writer), target) in outputs.iter_mut().zip(&targets) {
            let frames = stems.lane(*lane);
            if writer.is_none() && (lane.index() < labels.len() || !is_silent(frames)) {
                let staged = staged.take().map_or_else(|| staging.add(target), Ok)?;
                let bits = export.bits.unwrap_or(export.container.deepest());
                let writer = writer.insert(Writer::staged(&staged, target, format.sample_rate, format.channels, bits)?);
                (0..written)
                    .step_by(4096)
                    .try_for_each(|done| writer.write(&[[0.0; 2]; 4096][..(written - done).min(4096) as usize]))?;
            }
            writer.as_mut().map_or(Ok(()), |writer| writer.write(frames))?;
        }
        written += stems.mix().len() as u64;
        Ok(())
    })?;
    let clipped = outputs.into_iter().filter_map(|(_, _, writer)| writer).map(Writer::finish).sum::<Result<u64>>()?;
    let damaged = inspection.damaged.clone();
    Ok((inspection, Exported { files: staging.commit()?, clipped, damaged }))
}
