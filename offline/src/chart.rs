//! Finds the beats, bars, key and chords of a file.

use std::ops::Range;

use inlay_core::analyse::Chart;

use crate::decode::mix::Mix;
use crate::error::Result;
use crate::progress::Progress;

/// The chart of any audio. Its stems are used if it has them.
pub fn chart(mix: &Mix, progress: &Progress) -> Result<Chart> {
    chart_in_stage(mix, 0.0..1.0, progress)
}

pub(crate) fn chart_in_stage(mix: &Mix, stage: Range<f32>, progress: &Progress) -> Result<Chart> {
    Ok(mix.recording().chart(&|done| progress.goes_on(stage.clone(), done))?)
}
