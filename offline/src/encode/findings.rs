//! What an encode would make of its stems, for the user to see before it starts.

use std::path::PathBuf;

use inlay_core::Label;

use super::EncodeJob;
use crate::error::Result;
use crate::inputs::Inputs;
use crate::inputs::track::Track;
use crate::progress::Progress;

/// One source that an encode would make.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundSource {
    /// Its name and colour.
    pub label: Label,
    /// The files that it is the sum of. One in a zip has the zip's path before its own.
    pub files: Vec<PathBuf>,
}

/// What [`survey`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Findings {
    /// In order. If they are more than [`inlay_core::MAX_SOURCES`], the encode will be refused.
    pub sources: Vec<FoundSource>,
    /// A file among the stems that is their mixdown, and so no source. It may well be the master.
    pub mixdown: Option<PathBuf>,
    /// What would be left out or moved, in sentences.
    pub warnings: Vec<String>,
}

/// Looks at a job's stems as [`encode`](crate::encode) will. It reads a few seconds of each, and writes nothing.
pub fn survey(job: &EncodeJob, progress: &Progress) -> Result<Findings> {
    let inputs = job.gather(progress)?;
    let source = |(&label, tracks): (&Label, &Vec<Track>)| FoundSource {
        label,
        files: tracks.iter().flat_map(|track| &track.inputs).map(|input| inputs.shown(&input.path)).collect(),
    };
    Ok(Findings {
        sources: inputs.labels.iter().zip(&inputs.sources).map(source).collect(),
        mixdown: inputs.mixdown.clone(),
        warnings: warnings(&inputs).map_err(|error| inputs.rename(error))?,
    })
}

pub(super) fn warnings(inputs: &Inputs) -> Result<Vec<String>> {
    let mut warnings = inputs.warnings.clone();
    for input in inputs.stems() {
        if input.is_marked()? {
            let name = inputs.shown(&input.path);
            warnings
                .push(format!("the stem {} is itself a marked mix; if it is this song's, take it out", name.display()));
        }
    }
    Ok(warnings)
}
