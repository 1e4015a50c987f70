//! A song's chart, as text and as JSON.

use inlay_core::analyse::{Chart, Chord};
use inlay_core::dsp::Semitones;
use inlay_offline::clock;
use serde_json::json;

const BARS_PER_LINE: usize = 4;

fn thousandths(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

fn cents(tuning: Semitones) -> i32 {
    (100.0 * tuning.0).round() as i32
}

pub(crate) fn json(chart: &Chart) -> String {
    let times = |seconds: &[f64]| seconds.iter().copied().map(thousandths).collect::<Vec<_>>();
    let chord = |chord: &Chord| json!({"start": thousandths(chord.start), "end": thousandths(chord.end), "chord": chord.to_string()});
    let value = json!({
        "beats": times(&chart.beats),
        "downbeats": times(&chart.downbeats),
        "bpm": chart.bpm.map(thousandths),
        "key": chart.key.map(|key| key.to_string()),
        "tuning_cents": chart.tuning.map(cents),
        "chords": chart.chords.iter().map(chord).collect::<Vec<_>>(),
    });
    value.to_string()
}

/// The tempo, the key and the tuning, as far as they are known.
pub(crate) fn summary(chart: &Chart) -> String {
    let tuning = |tuning: Semitones| format!("A = {:.1} Hz ({:+} cents)", 440.0 * tuning.ratio(), cents(tuning));
    let parts = [
        Some(chart.bpm.map_or("no beat".into(), |bpm| format!("{bpm:.1} BPM"))),
        chart.key.map(|key| key.to_string()),
        chart.tuning.map(tuning),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// The summary, then the chords bar by bar. Without a beat, each chord stands for a bar.
pub(crate) fn text(chart: &Chart) -> String {
    let starts = match chart.downbeats.is_empty() {
        true => chart.chords.iter().map(|chord| chord.start).collect(),
        false => chart.downbeats.clone(),
    };
    let ends = starts.iter().copied().skip(1).chain([f64::INFINITY]);
    let bar = |(start, end): (&f64, f64)| {
        let chords = chart.chords.iter().filter(|chord| chord.start < end && chord.end > *start);
        format!("| {:<9} ", chords.map(Chord::to_string).collect::<Vec<_>>().join(" "))
    };
    let bars: Vec<String> = starts.iter().zip(ends).map(bar).collect();
    let lines = starts.iter().step_by(BARS_PER_LINE).zip(bars.chunks(BARS_PER_LINE));
    lines.fold(summary(chart), |text, (&start, bars)| format!("{text}\n{:>8}  {}|", clock(start), bars.concat()))
}
