//! The fast part of what a host does to a track: a gain that runs in straight lines between a few knots.

use crate::dsp::frame::Frame;

/// Straight pieces in a window, each of about 12 ms. More follow sharper fades, and take more noise for a fade.
const PIECES: usize = 8;
const KNOTS: usize = PIECES + 1;
/// The fit looks at each sample less this much of the one before, because a filter is known least well in the bass.
const EMPHASIS: f32 = 0.95;
/// The cost of a difference between neighbouring knots, as a share of a knot's mean evidence. It carries the gain
/// through silence.
const STIFFNESS: f64 = 1e-4;

/// Fills `gains` with the curve that best turns `from` into `to`. All three are one window long.
pub(super) fn fit(from: &[Frame], to: &[Frame], gains: &mut [f32]) {
    let piece_frames = gains.len() / PIECES;
    let knots = Equations::gather(from, to, piece_frames).solve();
    for (gains, ends) in gains.chunks_mut(piece_frames).zip(knots.windows(2)) {
        let slope = ((ends[1] - ends[0]) / piece_frames as f64) as f32;
        gains.iter_mut().enumerate().for_each(|(n, gain)| *gain = ends[0] as f32 + slope * n as f32);
    }
}

/// The normal equations of the knots. Each knot touches only its neighbours, so they are tridiagonal.
#[derive(Default)]
struct Equations {
    diagonal: [f64; KNOTS],
    /// Between each knot and the next.
    between: [f64; KNOTS],
    wanted: [f64; KNOTS],
}

impl Equations {
    fn gather(from: &[Frame], to: &[Frame], piece_frames: usize) -> Self {
        let emphasised = |pair: &[Frame]| [0, 1].map(|channel| pair[1][channel] - EMPHASIS * pair[0][channel]);
        let mut equations = Self::default();
        for piece in 0..PIECES {
            let start = piece * piece_frames;
            let pairs = from[start..][..piece_frames].windows(2).zip(to[start..].windows(2));
            for (n, (from, to)) in pairs.enumerate() {
                let (from, to) = (emphasised(from), emphasised(to));
                let own = f64::from(from[0] * from[0] + from[1] * from[1]);
                let shared = f64::from(from[0] * to[0] + from[1] * to[1]);
                let late = (n + 1) as f64 / piece_frames as f64;
                let early = 1.0 - late;
                equations.diagonal[piece] += own * early * early;
                equations.diagonal[piece + 1] += own * late * late;
                equations.between[piece] += own * early * late;
                equations.wanted[piece] += shared * early;
                equations.wanted[piece + 1] += shared * late;
            }
        }
        equations
    }

    /// By Thomas's algorithm.
    fn solve(self) -> [f64; KNOTS] {
        let Self { mut diagonal, mut between, mut wanted } = self;
        let stiffness = STIFFNESS * diagonal.iter().sum::<f64>() / KNOTS as f64;
        for piece in 0..PIECES {
            diagonal[piece] += stiffness;
            diagonal[piece + 1] += stiffness;
            between[piece] -= stiffness;
        }
        diagonal.iter_mut().for_each(|entry| *entry += 1e-40);
        for knot in 1..KNOTS {
            let factor = between[knot - 1] / diagonal[knot - 1];
            diagonal[knot] -= factor * between[knot - 1];
            wanted[knot] -= factor * wanted[knot - 1];
        }
        let (mut knots, mut next) = ([0.0; KNOTS], 0.0);
        for knot in (0..KNOTS).rev() {
            next = (wanted[knot] - between[knot] * next) / diagonal[knot];
            knots[knot] = next;
        }
        knots
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_fade_with_a_corner_is_recovered() {
        let fade = |n: usize| (n as f32 / 2048.0).min(1.0) - 0.25;
        let from: Vec<_> = crate::testing::noise(4096, 0.1, 1).into_iter().map(|x| [x, -x]).collect();
        let to: Vec<_> = from.iter().enumerate().map(|(n, frame)| frame.map(|x| x * fade(n))).collect();
        let mut gains = [0.0; 4096];
        super::fit(&from, &to, &mut gains);
        assert!(gains.iter().enumerate().all(|(n, gain)| (gain - fade(n)).abs() < 1e-3));
    }
}
