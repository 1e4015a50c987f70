//! Chooses where a curve has to be sampled for straight lines to follow it (*Bayesian harmonic models*, section VI-A).

/// No line spans more points than this, which keeps the search linear in time.
const LONGEST: usize = 48;

/// The indices to keep out of `count`, the first and last among them. `fits(from, to)` says whether a line between
/// those two does for the points in between.
pub(super) fn choose(count: usize, mut fits: impl FnMut(usize, usize) -> bool) -> Vec<usize> {
    let (mut kept, mut from) = (vec![0; count.min(1)], 0);
    while from + 1 < count {
        from = (from + 2..count.min(from + LONGEST)).take_while(|&to| fits(from, to)).last().unwrap_or(from + 1);
        kept.push(from);
    }
    kept
}

/// The value at `at` on the line between two points.
pub(super) fn between((from, low): (usize, f32), (to, high): (usize, f32), at: usize) -> f32 {
    low + (high - low) * (at - from) as f32 / (to - from).max(1) as f32
}
