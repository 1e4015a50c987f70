//! A song's loops as a person works on them. Times are in seconds.

use std::ops::Range;

use crate::state::SHORTEST_LOOP_SECONDS;

/// With no bars known, a new loop is this long, and a step is a second.
const USUAL_SECONDS: f64 = 8.0;
const USUAL_BARS: f64 = 4.0;

/// A song's length and bar lines. It turns seconds into bars and back, so that loops follow a changing tempo.
#[derive(Clone, Copy, Debug)]
pub struct Bars<'a> {
    /// Where each bar starts, in order. With fewer than two, the song is taken to have none.
    pub starts: &'a [f64],
    /// The song's length.
    pub seconds: f64,
}

impl Bars<'_> {
    /// Whether there are any.
    pub fn are_known(&self) -> bool {
        self.starts.len() > 1
    }

    /// The bars from the first bar line to a time. Outside the known ones, the nearest one's length goes on.
    pub fn at(&self, seconds: f64) -> f64 {
        let (bar, Range { start, end }) = self.bar(self.starts.partition_point(|&start| start <= seconds) as f64 - 1.0);
        bar + (seconds - start) / (end - start)
    }

    /// The reverse of [`Self::at`], held within the song.
    pub fn time_of(&self, bars: f64) -> f64 {
        let (bar, Range { start, end }) = self.bar(bars);
        (start + (bars - bar) * (end - start)).min(self.seconds).max(0.0)
    }

    /// The number and the times of the known bar that is nearest to this one.
    fn bar(&self, number: f64) -> (f64, Range<f64>) {
        let index = (number as usize).min(self.starts.len().saturating_sub(2));
        match self.starts[index..] {
            [start, end, ..] if start < end => (index as f64, start..end),
            _ => (0.0, 0.0..USUAL_SECONDS / USUAL_BARS),
        }
    }
}

/// The part that is marked, whether it repeats, and the parts that have names.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Loops {
    /// It stays when the loop is switched off.
    pub region: Option<Range<f64>>,
    /// Whether the region repeats.
    pub is_on: bool,
    /// Whether edges go where they are put. Otherwise they go to the nearest bar line.
    pub is_free: bool,
    /// In the order of their starts.
    pub named: Vec<(String, Range<f64>)>,
}

impl Loops {
    /// What the deck should repeat.
    pub fn active(&self) -> Option<Range<f64>> {
        self.region.clone().filter(|_| self.is_on)
    }

    /// Where an edge goes that is put at this time.
    pub fn snapped(&self, seconds: f64, bars: Bars<'_>) -> f64 {
        if self.is_free || !bars.are_known() {
            seconds.min(bars.seconds).max(0.0)
        } else {
            bars.time_of(bars.at(seconds).round())
        }
    }

    /// Makes this the region, and switches it on. Returns false, and does nothing, if it is too short to repeat.
    pub fn mark(&mut self, region: Range<f64>) -> bool {
        let is_valid = region.start >= 0.0 && region.end - region.start >= SHORTEST_LOOP_SECONDS;
        if is_valid {
            (self.region, self.is_on) = (Some(region), true);
        }
        is_valid
    }

    /// With no region yet, four bars from the one that holds the `playhead` become it.
    pub fn switch(&mut self, playhead: f64, bars: Bars<'_>) {
        match self.region {
            Some(_) => self.is_on = !self.is_on,
            None => self.start_at(bars.time_of(bars.at(playhead).floor()), bars),
        }
    }

    /// Moves the start. If that passes the end, the loop becomes four bars from there.
    pub fn start_at(&mut self, start: f64, bars: Bars<'_>) {
        if !self.region.clone().is_some_and(|region| self.mark(start..region.end)) {
            self.mark(start..bars.time_of(bars.at(start) + USUAL_BARS));
        }
    }

    /// Moves the end. If that passes the start, the loop becomes the four bars before it.
    pub fn end_at(&mut self, end: f64, bars: Bars<'_>) {
        if !self.region.clone().is_some_and(|region| self.mark(region.start..end)) {
            self.mark(bars.time_of(bars.at(end) - USUAL_BARS)..end);
        }
    }

    /// Multiplies its length in bars, from its start.
    pub fn scale(&mut self, factor: f64, bars: Bars<'_>) {
        if let Some(Range { start, end }) = self.region {
            let first = bars.at(start);
            self.mark(start..bars.time_of(first + factor * (bars.at(end) - first)));
        }
    }

    /// Moves it by some bars, but never out of the song.
    pub fn shift(&mut self, by: f64, bars: Bars<'_>) {
        if let Some(Range { start, end }) = self.region {
            let (first, last) = (bars.at(start), bars.at(end));
            let (least, most) = (bars.at(0.0) - first, bars.at(bars.seconds) - last);
            // A loop that is on bar lines stays on them.
            let (least, most) =
                if self.is_free { (least, most) } else { ((least - 1e-6).ceil(), (most + 1e-6).floor()) };
            let by = by.min(most).max(least);
            self.mark(bars.time_of(first + by)..bars.time_of(last + by));
        }
    }

    /// The region's length in bars.
    pub fn length(&self, bars: Bars<'_>) -> Option<f64> {
        self.region.as_ref().map(|region| bars.at(region.end) - bars.at(region.start))
    }

    /// The region's name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.named.iter().find(|(_, region)| Some(region) == self.region.as_ref()).map(|(name, _)| name.as_str())
    }

    /// Keeps the region under a name, in place of any other of that name. An empty one forgets it.
    pub fn set_name(&mut self, name: &str) {
        let (Some(region), name) = (self.region.clone(), name.trim()) else { return };
        self.named.retain(|(other, place)| other != name && *place != region);
        self.named.extend((!name.is_empty()).then(|| (name.to_owned(), region)));
        self.named.sort_by(|a, b| a.1.start.total_cmp(&b.1.start));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It speeds up.
    const BARS: Bars<'_> = Bars { starts: &[1.0, 3.0, 5.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0], seconds: 12.5 };

    #[test]
    fn a_loop_keeps_to_its_bars_as_it_is_halved_moved_and_doubled() {
        let mut loops = Loops::default();
        loops.switch(4.9, BARS);
        assert_eq!(loops.active(), Some(3.0..9.0));
        loops.scale(0.5, BARS);
        loops.shift(2.0, BARS);
        assert_eq!(loops.active(), Some(7.0..9.0));
        loops.scale(2.0, BARS);
        loops.shift(4.0, BARS);
        assert_eq!(loops.active(), Some(8.0..12.0), "it stops at the last whole bar");
        loops.switch(0.0, BARS);
        assert_eq!((loops.active(), loops.length(BARS)), (None, Some(4.0)));
    }

    #[test]
    fn edges_snap_only_where_there_are_bars() {
        let (loops, none) = (Loops::default(), Bars { starts: &[], ..BARS });
        assert_eq!([loops.snapped(4.2, BARS), loops.snapped(4.2, none), loops.snapped(99.0, none)], [5.0, 4.2, 12.5]);
        assert_eq!(Loops { is_free: true, ..loops }.snapped(4.2, BARS), 4.2);
    }
}
