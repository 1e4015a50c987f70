//! A song's beats and bars as a MIDI file's tempo map, so that a DAW's grid lies on the music.

use inlay_core::Beats;
use inlay_core::analyse::Chart;
use midly::MetaMessage;

pub(super) const TICKS_PER_BEAT: u16 = 960;
const SIXTEENTH: u64 = TICKS_PER_BEAT as u64 / 4;
/// The period of a song with no beat, in seconds.
const USUAL_PERIOD: f64 = 0.5;
/// One tempo holds for as long as no beat is further from it than this, in seconds, and for at most so many beats.
const TOLERANCE: f64 = 0.02;
const LONGEST_RUN: usize = 1024;
/// A longer stretch between two downbeats, in sixteenths, is filled with bars of four beats.
const LONGEST_BAR: u64 = 28;

/// A time, in both units.
#[derive(Clone, Copy, Default)]
struct Anchor {
    tick: u64,
    seconds: f64,
}

impl Anchor {
    fn seconds_per_tick(self, later: Self) -> f64 {
        (later.seconds - self.seconds) / (later.tick - self.tick) as f64
    }
}

pub(super) struct TempoMap {
    /// Where each tempo starts, and its microseconds to a beat. There is at least one.
    tempi: Vec<(Anchor, u32)>,
    /// The tick at which each metre starts, and its sixteenths to a bar.
    metres: Vec<(u64, u64)>,
}

impl TempoMap {
    pub(super) fn new(chart: &Chart) -> Self {
        let period = chart.bpm.map_or(USUAL_PERIOD, |bpm| 60.0 / bpm);
        let (mut anchors, mut bar_lines) = (vec![Anchor::default()], vec![0]);
        // A very short upbeat fits whole sixteenths only at a wild tempo, which is worth it only for a bar line.
        let earliest = |beat: usize| if chart.is_downbeat(beat) { 2.0 * TOLERANCE } else { period };
        for (beat, &seconds) in chart.beats.iter().enumerate().skip_while(|&(beat, &at)| at <= earliest(beat)) {
            let last = anchors[anchors.len() - 1];
            let beats = (seconds - last.seconds) / period;
            // What comes before the first beat is an upbeat of any length. Later, only a long gap is more than a beat.
            let sixteenths = match last.tick {
                0 => (4.0 * beats).round().max(1.0),
                _ if beats > 2.8 => 4.0 * beats.round(),
                _ => 4.0,
            };
            let tick = last.tick + sixteenths as u64 * SIXTEENTH;
            anchors.push(Anchor { tick, seconds });
            if chart.is_downbeat(beat) {
                bar_lines.push(tick);
            }
        }
        Self { tempi: tempi(&anchors, period), metres: metres(&bar_lines) }
    }

    pub(super) fn tick(&self, seconds: f64) -> u64 {
        let (start, microseconds) =
            self.tempi[self.tempi.partition_point(|(start, _)| start.seconds <= seconds).max(1) - 1];
        start.tick + ((seconds - start.seconds) / seconds_per_tick(microseconds)).round() as u64
    }

    pub(super) fn events(&self) -> impl Iterator<Item = (u64, MetaMessage<'static>)> {
        let signature = |&(tick, sixteenths): &(u64, u64)| {
            let halvings = sixteenths.trailing_zeros().min(2);
            (tick, MetaMessage::TimeSignature((sixteenths >> halvings) as u8, 4 - halvings as u8, 24, 8))
        };
        let tempi =
            self.tempi.iter().map(|&(start, microseconds)| (start.tick, MetaMessage::Tempo(microseconds.into())));
        self.metres.iter().map(signature).chain(tempi)
    }
}

fn seconds_per_tick(microseconds: u32) -> f64 {
    f64::from(microseconds) * 1e-6 / f64::from(TICKS_PER_BEAT)
}

/// Few tempi that pass near every anchor.
fn tempi(anchors: &[Anchor], period: f64) -> Vec<(Anchor, u32)> {
    let (mut tempi, mut start, mut rest) = (Vec::new(), anchors[0], &anchors[1..]);
    while !rest.is_empty() {
        let fits = |&last: &usize| {
            let pace = start.seconds_per_tick(rest[last]);
            let error = |anchor: &Anchor| start.seconds + pace * (anchor.tick - start.tick) as f64 - anchor.seconds;
            rest[..last].iter().all(|anchor| error(anchor).abs() < TOLERANCE)
        };
        let last = (0..rest.len().min(LONGEST_RUN)).rfind(fits).unwrap_or(0);
        let microseconds = (start.seconds_per_tick(rest[last]) / seconds_per_tick(1)).round() as u32;
        tempi.push((start, microseconds));
        // From the rounded tempo, so that no error adds up.
        let seconds = start.seconds + seconds_per_tick(microseconds) * (rest[last].tick - start.tick) as f64;
        (start, rest) = (Anchor { tick: rest[last].tick, seconds }, &rest[last + 1..]);
    }
    if tempi.is_empty() {
        tempi.push((start, (period * 1e6) as u32));
    }
    tempi
}

fn metres(bar_lines: &[u64]) -> Vec<(u64, u64)> {
    let mut metres = Vec::new();
    for bar in bar_lines.windows(2) {
        match (bar[1] - bar[0]) / SIXTEENTH {
            length @ ..=LONGEST_BAR => metres.push((bar[0], length)),
            length => metres.extend([(bar[0], length % 16), (bar[0] + length % 16 * SIXTEENTH, 16)]),
        }
    }
    // With no whole bar to go by, four beats follow the upbeat.
    if bar_lines.len() < 3 {
        metres.push((bar_lines[bar_lines.len() - 1], 16));
    }
    metres.retain(|&(_, length)| length > 0);
    metres.dedup_by_key(|&mut (_, length)| length);
    metres
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bar_lines_fall_on_the_downbeats_of_a_song_that_speeds_up() {
        let mut chart = Chart::default();
        chart.beats = (0..60).map(f64::from).map(|beat| 0.3 + 0.6 * beat - 0.0008 * beat * beat).collect();
        chart.downbeats = chart.beats.iter().copied().skip(1).step_by(3).collect();
        chart.bpm = Some(108.0);
        let map = TempoMap::new(&chart);
        assert_eq!(map.metres, [(0, 6), (6 * SIXTEENTH, 12)]);
        assert!((3..15).contains(&map.tempi.len()));
        for (bar, &seconds) in chart.downbeats.iter().enumerate() {
            assert!(map.tick(seconds).abs_diff((6 + 12 * bar as u64) * SIXTEENTH) < 40, "bar {bar}");
        }
        assert_eq!(TempoMap::new(&Chart::default()).tick(1.0), 1920);
    }

    #[test]
    fn a_beat_just_after_the_start_leaves_the_first_tempo_near_the_songs() {
        let mut chart = Chart::default();
        chart.beats = (0..16).map(|beat| 0.05 + 0.5 * f64::from(beat)).collect();
        chart.downbeats = chart.beats.iter().copied().skip(1).step_by(4).collect();
        chart.bpm = Some(120.0);
        assert!(TempoMap::new(&chart).tempi[0].1.abs_diff(500_000) < 60_000);
    }
}
