//! Ties a sidecar to its mix.

use crate::dsp::frame::Frame;

/// More would tell songs apart more surely, and cost more of a short sidecar.
const FINGERPRINT_BYTES: usize = 192;
/// A match may have one bit in this many wrong, as it does after another decoder's rounding.
const TOLERANCE: usize = 16;

/// Whether the mix rises or falls at each of a stretch of frames. It identifies a song, and finds it to the sample in
/// audio from a decoder that starts a little earlier or later.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    /// The stretch's first frame.
    pub position: u64,
    pub(super) signs: [u8; FINGERPRINT_BYTES],
}

fn rises(frames: &[Frame]) -> impl Iterator<Item = bool> {
    frames.windows(2).map(|pair| pair[1][0] > pair[0][0] || (pair[1][0] == pair[0][0] && pair[1][1] > pair[0][1]))
}

impl Fingerprint {
    /// The length of the stretch.
    pub const FRAMES: usize = 8 * FINGERPRINT_BYTES + 1;

    /// Of the `frames` that start at `position`.
    pub fn new(position: u64, frames: &[Frame]) -> Self {
        let mut signs = [0; FINGERPRINT_BYTES];
        for (bit, rises) in rises(frames).take(8 * FINGERPRINT_BYTES).enumerate() {
            signs[bit / 8] |= u8::from(rises) << (bit % 8);
        }
        Self { position, signs }
    }

    /// Where in `frames` the stretch starts, if it is there. Of equal matches, the nearest to `expected` wins.
    pub fn find(&self, frames: &[Frame], expected: usize) -> Option<usize> {
        let own: Vec<bool> = (0..8 * FINGERPRINT_BYTES).map(|bit| self.signs[bit / 8] >> (bit % 8) & 1 == 1).collect();
        let heard: Vec<bool> = rises(frames).collect();
        let errors = heard.windows(own.len()).map(|heard| heard.iter().zip(&own).filter(|(a, b)| a != b).count());
        let (start, errors) = errors.enumerate().min_by_key(|&(start, errors)| (errors, start.abs_diff(expected)))?;
        (errors < own.len() / TOLERANCE).then_some(start)
    }
}
