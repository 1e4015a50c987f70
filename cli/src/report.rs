//! What the command prints: tables for people, JSON for programs, and warnings.

use std::ops::Range;

use inlay_core::{Depth, Label, Usage};
use inlay_offline::{EncodeReport, Exported, Findings, Inspection, SourceReport, clock, describe_passages, printable};
use serde_json::{Value, json};

pub(crate) fn warn(message: &str) {
    eprintln!("warning: {}", printable(&crate::pipes::renamed(message)));
}

fn round(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

/// Kilobits a second of each layer, over the whole song.
fn rates(usage: &Usage, seconds: f64) -> [(&'static str, f64); 5] {
    let [partials, waveform, notes, labels] =
        [usage.partial_bytes, usage.waveform_bytes, usage.note_bytes, usage.label_bytes]
            .map(|bytes| bytes as f64 / 125.0 / seconds);
    [
        ("total", partials + waveform + notes + labels),
        ("partials", partials),
        ("waveform", waveform),
        ("notes", notes),
        ("labels", labels),
    ]
}

fn rates_line(usage: &Usage, seconds: f64) -> String {
    let [(_, total), layers @ ..] = rates(usage, seconds);
    format!("Payload: {total:.0} kbit/s ({})", layers.map(|(name, rate)| format!("{name} {rate:.1}")).join(", "))
}

/// Each source's name, and its figures under the `heading`.
fn table(heading: &str, rows: impl Iterator<Item = (Label, String)> + Clone) -> String {
    let width = rows.clone().map(|(label, _)| label.name().chars().count()).max().unwrap_or(0).max(6);
    let lines =
        rows.zip(1..).map(|((label, figure), number)| format!("  {number}  {:width$}  {figure}\n", label.name()));
    format!("     {:width$}  {heading}\n{}", "Source", lines.collect::<String>())
}

fn song_json(
    sources: impl Iterator<Item = (Label, Option<f64>)>,
    sample_rate: u32,
    frames: u64,
    usage: &Usage,
) -> Value {
    let source = |(label, sdr): (Label, Option<f64>)| {
        let [red, green, blue] = label.colour;
        json!({"name": label.name(), "colour": format!("#{red:02x}{green:02x}{blue:02x}"), "sdr_db": sdr.map(round)})
    };
    let seconds = frames as f64 / f64::from(sample_rate);
    let kbps: serde_json::Map<_, _> =
        rates(usage, seconds).into_iter().map(|(name, rate)| (name.to_owned(), round(rate).into())).collect();
    json!({"sources": sources.map(source).collect::<Vec<_>>(), "sample_rate": sample_rate, "frames": frames, "kbps": kbps})
}

fn passages_json(passages: &[Range<f64>]) -> Value {
    passages.iter().map(|passage| json!({"start": round(passage.start), "end": round(passage.end)})).collect()
}

fn bits(depth: Depth) -> u32 {
    if depth == Depth::Bits16 { 16 } else { 24 }
}

pub(crate) fn findings_text(findings: &Findings) -> String {
    let mut lines = Vec::new();
    for (source, number) in findings.sources.iter().zip(1..) {
        lines.push(format!("{number:3}  {}", source.label.name()));
        lines.extend(source.files.iter().map(|file| format!("       {}", printable(&file.to_string_lossy()))));
    }
    lines.join("\n")
}

pub(crate) fn encode_text(report: &EncodeReport) -> String {
    let figures = |source: &SourceReport| match (source.sdr_db, source.solo_db.zip(source.quality())) {
        (Some(sdr), Some((solo, quality))) => format!("{sdr:5.1} dB  {solo:5.1} dB  {quality}"),
        (Some(sdr), None) => format!("{sdr:5.1} dB"),
        (None, _) => "  silent".to_owned(),
    };
    let mut text = table("     SDR     Alone", report.sources.iter().map(|source| (source.label, figures(source))));
    text += &rates_line(&report.usage, report.frames as f64 / f64::from(report.sample_rate));
    if let Some((depth, under)) = report.mark {
        text += &format!("\nMark: {under:.1} dB under the music, in {} bits at {} Hz", bits(depth), report.sample_rate);
    }
    if let Some(offset) = report.master_offset {
        text += &format!("\nMaster: the stems start at {offset:.4} s in it");
    }
    text
}

pub(crate) fn encode_json(report: &EncodeReport) -> Value {
    let mut value = song_json(
        report.sources.iter().map(|source| (source.label, source.sdr_db)),
        report.sample_rate,
        report.frames,
        &report.usage,
    );
    for (index, source) in report.sources.iter().enumerate() {
        value["sources"][index]["solo_db"] = json!(source.solo_db.map(round));
        value["sources"][index]["quality"] = json!(source.quality().map(|quality| quality.to_string()));
    }
    value["bits"] = json!(report.mark.map(|(depth, _)| bits(depth)));
    value["mark_db"] = json!(report.mark.map(|(_, under)| round(under)));
    value["gain_db"] = json!(round(report.gain_db));
    value["master_offset"] = json!(report.master_offset);
    value["weak"] = passages_json(&report.weak);
    value["warnings"] = json!(report.warnings);
    value
}

pub(crate) fn info_text(found: &Inspection) -> String {
    let seconds = found.frames as f64 / f64::from(found.format.sample_rate);
    let figure = |label: &Label| label.sdr_db.map_or("-".to_owned(), |sdr| format!("{sdr} dB"));
    let channels = if found.format.channels == 1 { "mono" } else { "stereo" };
    let sources = table("     SDR", found.labels.iter().map(|label| (*label, format!("{:>8}", figure(label)))));
    format!(
        "{}, {channels}, {} Hz\n{sources}{}",
        clock(seconds),
        found.format.sample_rate,
        rates_line(&found.usage, seconds)
    )
}

pub(crate) fn info_json(found: &Inspection) -> Value {
    let sources = found.labels.iter().map(|label| (*label, label.sdr_db.map(f64::from)));
    let mut value = song_json(sources, found.format.sample_rate, found.frames, &found.usage);
    value["channels"] = json!(found.format.channels);
    value["songs"] = json!(found.songs);
    value["damaged"] = passages_json(&found.damaged);
    value
}

/// Warns of passages without stems, and says what became of them.
pub(crate) fn warn_of_damage(found: &Inspection, consequence: &str) {
    if !found.damaged.is_empty() {
        warn(&format!(
            "no stems from {}: the mix was edited or cut there{consequence}",
            describe_passages(&found.damaged)
        ));
    }
    if found.songs > 1 {
        warn(&format!("{} songs follow each other in this file; the sources have the first one's names", found.songs));
    }
}

pub(crate) fn written(exported: &Exported) -> String {
    if exported.clipped > 0 {
        warn(&format!(
            "{} samples were above full scale and were clipped; 32-bit WAV would keep them",
            exported.clipped
        ));
    }
    exported
        .files
        .iter()
        .map(|file| format!("Wrote {}", printable(&file.to_string_lossy())))
        .collect::<Vec<_>>()
        .join("\n")
}
