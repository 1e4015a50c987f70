//! What it takes a pass over a whole recording to learn: its chart and its notes.

use inlay_core::analyse::{Chart, ChartFinder, Note, NoteFinder, Score};
use inlay_core::dsp::LOUDNESS_EXPONENT;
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

    /// The notes of all its sources, in order of their starts. Audio without stems counts as source 0.
    pub fn notes(&self, go_on: &dyn Fn(f32) -> bool) -> Result<Vec<Note>> {
        let mut stream = self.stream()?;
        let rate = stream.format().sample_rate;
        let (mut carried, mut heard, mut finder) =
            (Score::new(rate), Score::new(rate), NoteFinder::new(rate, LOUDNESS_EXPONENT));
        while let Some(stems) = stream.next_block()? {
            finder.push(Some(stems.lane(Lane::Rest)), &mut heard);
            stream.snapshots().for_each(|snapshot| carried.push(snapshot.position, snapshot.notes()));
            self.report(&stream, go_on)?;
        }
        finder.push(None, &mut heard);
        Ok(if carried.notes().is_empty() { heard } else { carried }.notes().to_vec())
    }

    fn report(&self, stream: &StemStream, go_on: &dyn Fn(f32) -> bool) -> Result<()> {
        let done = stream.position() as f32 / stream.format().frames.unwrap_or(u64::MAX).max(1) as f32;
        self.check(&|| !go_on(done.min(1.0)))
    }
}
