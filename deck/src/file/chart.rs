//! The chart of a whole recording.

use inlay_core::analyse::{Chart, ChartFinder};
use inlay_core::{Lane, MAX_SOURCES};

use super::recording::Recording;
use super::stream::StemStream;
use crate::error::Result;

impl Recording {
    /// Its beats, bars, key and chords. `go_on` is told the share that is done, and cancels by returning false.
    pub fn chart(&self, go_on: &dyn Fn(f32) -> bool) -> Result<Chart> {
        let mut stream = self.stream()?;
        let (mut finder, mut sources) = (ChartFinder::new(stream.format().sample_rate), 0);
        while let Some(stems) = stream.next_block()? {
            if stems.presence().iter().any(|&presence| presence > 0.0) {
                sources = MAX_SOURCES;
            }
            let lanes: Vec<_> = (0..sources).map(|source| stems.lane(Lane::Source(source))).collect();
            finder.push(stems.mix(), &lanes);
            self.report(&stream, go_on)?;
        }
        Ok(finder.finish())
    }

    /// Tells `go_on` how far a pass has come, and fails if it cancels.
    pub(super) fn report(&self, stream: &StemStream, go_on: &dyn Fn(f32) -> bool) -> Result<()> {
        let done = stream.position() as f32 / stream.format().frames.unwrap_or(u64::MAX).max(1) as f32;
        self.check(&|| !go_on(done.min(1.0)))
    }
}
