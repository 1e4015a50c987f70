//! Sums and measures of audio. The other crates' tests take this file in too.

use inlay_core::Frame;

pub type Audio = Vec<Frame>;

pub fn mean_square(audio: &[Frame]) -> f64 {
    audio.iter().flatten().map(|&x| f64::from(x).powi(2)).sum::<f64>() / (2 * audio.len()) as f64
}

pub fn sdr(truth: &[Frame], estimate: &[Frame]) -> f64 {
    assert_eq!(truth.len(), estimate.len());
    let error: Audio = truth.iter().zip(estimate).map(|(a, b)| [a[0] - b[0], a[1] - b[1]]).collect();
    10.0 * (mean_square(truth) / mean_square(&error)).log10()
}

pub fn sum(sources: &[Audio]) -> Audio {
    (0..sources[0].len()).map(|n| [0, 1].map(|c| sources.iter().map(|source| source[n][c]).sum())).collect()
}
