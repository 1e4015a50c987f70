//! Reads audio between its samples, with a windowed sinc. Nothing here filters for aliasing: the vocoder does that.

use std::f64::consts::PI;

use crate::dsp::frame::Frame;

/// Frames that one reading takes in, half before the place and half after it.
pub(crate) const TAPS: usize = 32;
const PHASES: usize = 128;

/// Each tap stands twice, once for each channel.
type Kernel = [f32; 2 * TAPS];

pub(crate) struct Interpolator {
    kernels: Vec<Kernel>,
}

impl Interpolator {
    pub(crate) fn new() -> Self {
        let tap = |distance: f64| {
            let turn = 2.0 * PI * distance / TAPS as f64;
            let blackman = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
            if distance == 0.0 { 1.0 } else { (blackman * (PI * distance).sin() / (PI * distance)) as f32 }
        };
        let kernel = |phase: usize| {
            std::array::from_fn(|i| tap((i / 2 + 1) as f64 - (TAPS / 2) as f64 - phase as f64 / PHASES as f64))
        };
        Self { kernels: (0..=PHASES).map(kernel).collect() }
    }

    /// The audio `fraction` of a frame after `around[TAPS / 2 - 1]`.
    #[inline(always)]
    pub(crate) fn read(&self, around: &[Frame], fraction: f32) -> Frame {
        if fraction == 0.0 {
            return around[TAPS / 2 - 1];
        }
        let place = fraction * PHASES as f32;
        let phase = (place as usize).min(PHASES - 1);
        let blend = place - phase as f32;
        let [below, above] = [phase, phase + 1].map(|phase| self.kernels[phase].as_chunks::<8>().0);
        let mut sums = [0.0; 8];
        for ((samples, below), above) in around[..TAPS].as_flattened().as_chunks::<8>().0.iter().zip(below).zip(above) {
            sums = std::array::from_fn(|i| sums[i] + samples[i] * (below[i] + blend * (above[i] - below[i])));
        }
        [0, 1].map(|channel| (sums[channel] + sums[channel + 4]) + (sums[channel + 2] + sums[channel + 6]))
    }
}

/// `samples` played `ratio` times as fast. Allocates.
pub(crate) fn resample(samples: &[f32], ratio: f64) -> Vec<f32> {
    static INTERPOLATOR: std::sync::LazyLock<Interpolator> = std::sync::LazyLock::new(Interpolator::new);
    let padding = std::iter::repeat_n([0.0; 2], TAPS);
    let padded: Vec<Frame> =
        padding.clone().skip(TAPS / 2 + 1).chain(samples.iter().map(|&sample| [sample; 2])).chain(padding).collect();
    let places = (0..(samples.len() as f64 / ratio) as usize).map(|n| n as f64 * ratio);
    places.map(|place| INTERPOLATOR.read(&padded[place as usize..], place.fract() as f32)[0]).collect()
}
