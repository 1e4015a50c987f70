//! Writes each source of a mix to a file of its own.

use std::path::Path;

use inlay_core::{BLOCK_FRAMES, Label, Lane, MAX_SOURCES};
use inlay_deck::is_silent;

use super::mix::Mix;
use super::{Inspection, identify, scan, stem_file};
use crate::audio::reader::Reader;
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::names::file_names;
use crate::progress::Progress;

/// Writes `folder/<source name>` for each source, and `rest` if any sound belongs to none. They add up to the mix.
///
/// If `folder` is named like `song.stem.mp4`, it becomes one Native Instruments stem file instead.
pub fn decode(mix: &Mix, folder: &Path, export: Export, progress: &Progress) -> Result<(Inspection, Exported)> {
    if stem_file::is_stem_file_name(folder) {
        return stem_file::write(mix, folder, export.existing, progress);
    }
    let labels = identify(mix, progress)?;
    let format = Reader::open(&mix.path)?.format();
    // A second song in the same file may have more sources than the first.
    let all: Vec<_> = labels.iter().copied().chain((labels.len()..MAX_SOURCES).map(Label::stand_in)).collect();
    let mut names = file_names(all.iter().map(|label| label.name()));
    names.push("rest".into());
    let target = |lane: Lane| folder.join(&names[lane.index()]).with_added_extension(export.container.extension());

    let mut outputs = Outputs::in_folder(folder, mix.files(), export, format.sample_rate, format.channels)?;
    // Each lane, its file's number, and the frames written to that.
    let mut files = Vec::new();
    for lane in Lane::all().take(names.len()) {
        let expected = lane == Lane::Rest || lane.index() < labels.len();
        files.push((lane, expected.then(|| outputs.claim(target(lane))).transpose()?, 0));
    }
    let inspection = scan(mix, progress, |position, stems| {
        for (lane, number, written) in &mut files {
            let frames = stems.lane(*lane);
            if *written == 0 && lane.index() >= labels.len() && is_silent(frames) {
                continue;
            }
            let number = *number.insert(number.map_or_else(|| outputs.claim(target(*lane)), Ok)?);
            (*written..position)
                .step_by(BLOCK_FRAMES)
                .try_for_each(|_| outputs.write(number, &[[0.0; 2]; BLOCK_FRAMES]))?;
            outputs.write(number, frames)?;
            *written = position + frames.len() as u64;
        }
        Ok(())
    })?;
    let exported = Exported { damaged: inspection.damaged.clone(), ..outputs.commit()? };
    Ok((inspection, exported))
}
