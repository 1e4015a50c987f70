//! Run-time choice of vector instructions, for every hot loop.
//!
//! Both paths are compiled from the same source, and Rust neither reorders nor fuses floating-point operations, so
//! they give the same bits.

use multiversion::multiversion;

/// Evaluates an expression with AVX2 if the CPU has it. Of the functions that it calls, only the inlined ones gain.
macro_rules! vectorised {
    ($kernel:expr) => {
        $crate::simd::run(
            #[inline(always)]
            || $kernel,
        )
    };
}
pub(crate) use vectorised;

#[inline(always)]
pub(crate) fn run<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(test)]
    if tests::BASELINE.get() {
        return kernel();
    }
    dispatch(kernel)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn dispatch<T, Kernel: FnOnce() -> T>(kernel: Kernel) -> T {
    kernel()
}

/// The sum of the squares of `values`, whose length is a multiple of 16.
pub(crate) fn energy(values: &[f32]) -> f32 {
    let mut sums = [0.0; 16];
    vectorised!({
        for chunk in values.as_chunks::<16>().0 {
            for (sum, value) in sums.iter_mut().zip(chunk) {
                *sum += value * value;
            }
        }
    });
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    thread_local!(pub(super) static BASELINE: Cell<bool> = const { Cell::new(false) });
}
