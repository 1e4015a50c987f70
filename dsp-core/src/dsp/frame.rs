//! Stereo audio, by instant or by channel.

/// One instant of audio: left, then right. Mono audio has the same value in both.
pub type Frame = [f32; 2];

/// The channels of some audio, apart: left, then right.
pub(crate) type Planes = [Vec<f32>; 2];

pub(crate) fn planes(length: usize) -> Planes {
    [vec![0.0; length], vec![0.0; length]]
}
