//! Times and stretches of a song, as text.

use std::ops::Range;

/// A time as `m:ss.cc`.
pub fn clock(seconds: f64) -> String {
    let hundredths = (seconds.max(0.0) * 100.0).round() as u64;
    format!("{}:{:02}.{:02}", hundredths / 6000, hundredths / 100 % 60, hundredths % 100)
}

/// Passages as a line of text; of many, the first few.
pub fn describe_passages(passages: &[Range<f64>]) -> String {
    const MOST: usize = 8;
    let listed: Vec<String> = passages
        .iter()
        .take(MOST)
        .map(|passage| format!("{} to {}", clock(passage.start), clock(passage.end)))
        .collect();
    match passages.len().saturating_sub(MOST) {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}
