//! Run-time choice of vector instructions, for every hot loop, and the small kernels that several stages share.
//!
//! Both paths are compiled from the same source, and Rust neither reorders nor fuses floating-point operations, so
//! they give the same bits. NEON and WebAssembly's SIMD need no choice: they are the baseline of their targets. Loops
//! that the compiler would not vectorise are written on `wide`'s vectors, which map to all three.

use multiversion::multiversion;
use rustfft::num_complex::Complex32;
use wide::f32x4;

use super::frame::Frame;

/// Evaluates an expression with AVX2 if the CPU has it. Of the functions that it calls, only the inlined ones gain.
macro_rules! vectorised {
    ($kernel:expr) => {
        $crate::dsp::simd::run(
            #[inline(always)]
            || $kernel,
        )
    };
}
pub(crate) use vectorised;

#[inline(always)]
pub(crate) fn run<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(test)]
    if BASELINE.get() {
        return kernel();
    }
    dispatch(kernel)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn dispatch<T, Kernel: FnOnce() -> T>(kernel: Kernel) -> T {
    kernel()
}

/// Rounds to the nearest integer, ties to even, without a library call. Exact below 2^51.
#[inline(always)]
pub(crate) fn round(value: f64) -> f64 {
    const SHIFT: f64 = (3u64 << 51) as f64;
    (value + SHIFT) - SHIFT
}

/// A choice that compiles to a blend and not to a branch.
#[inline(always)]
pub(crate) fn choose(first: bool, a: Complex32, b: Complex32) -> Complex32 {
    Complex32::new(if first { a.re } else { b.re }, if first { a.im } else { b.im })
}

/// The sums of the products of an even number of frames with their weights: for the even frames, and for the odd.
#[inline(always)]
pub(crate) fn weigh(frames: &[Frame], weights: &[Frame]) -> f32x4 {
    let pairs = frames.as_flattened().as_chunks().0.iter().zip(weights.as_flattened().as_chunks().0);
    let products = pairs.map(|(&frames, &weights)| f32x4::new(frames) * f32x4::new(weights));
    products.reduce(|sum, product| sum + product).unwrap_or_default()
}

/// The sum of two frames.
#[inline(always)]
pub(crate) fn fold(frames: f32x4) -> Frame {
    let [left, right, next_left, next_right] = frames.to_array();
    [left + next_left, right + next_right]
}

/// The sum of the squares of `values`.
pub fn energy(values: &[f32]) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    let sums = vectorised!({
        let mut sums = [0.0; 16];
        for chunk in chunks {
            sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += f64::from(value).powi(2));
        }
        sums
    });
    sums.into_iter().chain(rest.iter().map(|&value| f64::from(value).powi(2))).sum()
}

#[cfg(test)]
thread_local! {
    /// Makes this thread take the path without vector instructions.
    pub(crate) static BASELINE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}
