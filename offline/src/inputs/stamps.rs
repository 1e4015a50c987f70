//! Places tracks on the song's timeline by their Broadcast WAV time stamps.

use super::folder::file_name;
use super::track::{Input, Track};
use crate::decode::passages::clock;

/// Stamps that would leave a longer silence inside a song, in seconds, are not from one timeline.
const LONGEST_GAP: f64 = 300.0;
/// The warning names no more files than this.
const MOST_NAMED: usize = 6;

/// The earliest stamp, if the stamps that `counts` picks make one song.
fn origin(tracks: &[Track], counts: fn(f64) -> bool) -> Option<f64> {
    let span = |input: &Input| Some((input.stamp.filter(|&stamp| counts(stamp))?, input.seconds().unwrap_or(0.0)));
    let mut spans: Vec<(f64, f64)> = tracks.iter().flat_map(|track| &track.inputs).filter_map(span).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let first = spans.first().map_or(0.0, |&(start, _)| start);
    let reach =
        |end: f64, &(start, seconds): &(f64, f64)| (start - end <= LONGEST_GAP).then(|| end.max(start + seconds));
    spans.iter().try_fold(first, reach).map(|_| first)
}

/// The earliest stamp is the song's start, and so is a missing one. Returns a sentence if the user should know.
pub(super) fn place(tracks: &mut [Track]) -> Option<String> {
    // A program that keeps no time writes zero.
    let origin = origin(tracks, |_| true).or_else(|| origin(tracks, |stamp| stamp > 0.0));
    let mut moved = Vec::new();
    for input in tracks.iter_mut().flat_map(|track| &mut track.inputs) {
        input.start = input.stamp.zip(origin).map_or(0.0, |(stamp, origin)| (stamp - origin).max(0.0));
        if input.start > 0.0 {
            moved.push(format!("{} at {}", file_name(&input.path), clock(input.start)));
        }
    }
    if moved.len() > MOST_NAMED {
        let more = moved.drain(MOST_NAMED..).count();
        moved.push(format!("and {more} more"));
    }
    match origin {
        None => Some("the stems' time stamps lie too far apart for one song, so all of them start together".into()),
        Some(_) if moved.is_empty() => None,
        Some(_) => Some(format!("by their time stamps some stems start late: {}", moved.join(", "))),
    }
}
