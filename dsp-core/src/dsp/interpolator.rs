//! Reads audio between its samples, with a sinc under a Kaiser window. Nothing here filters for aliasing.

use std::f64::consts::PI;

use crate::dsp::frame::Frame;
use crate::dsp::simd::{fold, weigh};

/// Places between two frames that have a kernel of their own. The others are blended from two of these.
const PHASES: usize = 128;
/// Leaves images 90 dB down. More would need more taps for the same band.
const KAISER_BETA: f64 = 9.0;

/// One reading takes in `TAPS` frames, half before the place and half after it. `TAPS` is even.
pub(crate) struct Interpolator<const TAPS: usize> {
    kernels: Vec<Kernel<TAPS>>,
}

/// Each tap stands twice, once for each channel.
struct Kernel<const TAPS: usize> {
    taps: [Frame; TAPS],
    /// The difference to the next phase's taps.
    slopes: [Frame; TAPS],
}

/// The modified Bessel function of order zero, by its series.
fn bessel(x: f64) -> f64 {
    let terms = (1..30).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

impl<const TAPS: usize> Interpolator<TAPS> {
    pub(crate) fn new() -> Self {
        let tap = |phase: usize, index: usize| {
            let distance = (index + 1) as f64 - (TAPS / 2) as f64 - phase as f64 / PHASES as f64;
            let inside = 1.0 - (2.0 * distance / TAPS as f64).powi(2);
            let window = bessel(KAISER_BETA * inside.sqrt()) / bessel(KAISER_BETA);
            if distance == 0.0 { 1.0 } else { (window * (PI * distance).sin() / (PI * distance)) as f32 }
        };
        let kernel = |phase: usize| Kernel {
            taps: std::array::from_fn(|index| [tap(phase, index); 2]),
            slopes: std::array::from_fn(|index| [tap(phase + 1, index) - tap(phase, index); 2]),
        };
        Self { kernels: (0..PHASES).map(kernel).collect() }
    }

    /// The audio at `place` among `frames`, which must reach half the taps beyond it on either side.
    #[inline(always)]
    pub(crate) fn read(&self, frames: &[Frame], place: f64) -> Frame {
        // The place in fixed point needs more bits than WebAssembly's `usize` has.
        const BLENDS: u64 = 1 << 16;
        const STEPS: u64 = PHASES as u64 * BLENDS;
        let fixed = (place * STEPS as f64) as i64 as u64;
        let (frame, phase) = ((fixed / STEPS) as usize, (fixed % STEPS / BLENDS) as usize);
        let blend = (fixed % BLENDS) as f32 / BLENDS as f32;
        let Kernel { taps, slopes } = &self.kernels[phase];
        let samples = &frames[frame + 1 - TAPS / 2..][..TAPS];
        let (fixed_part, sloped_part) = (weigh(samples, taps), weigh(samples, slopes));
        fold(fixed_part + sloped_part * blend)
    }
}

/// `samples` played `ratio` times as fast. Allocates.
pub(crate) fn resample(samples: &[f32], ratio: f64) -> Vec<f32> {
    const TAPS: usize = 32;
    static INTERPOLATOR: std::sync::LazyLock<Interpolator<TAPS>> = std::sync::LazyLock::new(Interpolator::new);
    if ratio == 1.0 {
        return samples.to_vec();
    }
    let padding = std::iter::repeat_n([0.0; 2], TAPS);
    let padded: Vec<Frame> = padding.clone().chain(samples.iter().map(|&sample| [sample; 2])).chain(padding).collect();
    let places = (0..(samples.len() as f64 / ratio) as usize).map(|n| TAPS as f64 + n as f64 * ratio);
    places.map(|place| INTERPOLATOR.read(&padded, place)[0]).collect()
}
