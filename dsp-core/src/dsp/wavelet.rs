//! The periodic orthonormal wavelet transform, with Daubechies' eight-tap least-asymmetric filter.
//!
//! Coefficients lie coarse to fine, so the children of the one at `n` are at `2n` and `2n + 1`.

const LOW: [f32; 8] =
    [0.032_223_1, -0.012_603_97, -0.099_219_54, 0.297_857_8, 0.803_738_8, 0.497_618_67, -0.029_635_528, -0.075_765_71];
/// The filters are centred, so that a parent and its children describe the same moment.
const LEAD: usize = 3;

fn taps(size: usize, pair: usize) -> impl Iterator<Item = (usize, f32, f32)> {
    (0..LOW.len()).map(move |tap| {
        let index = 2 * pair + tap + size - LEAD;
        let high = if tap % 2 == 0 { LOW[LOW.len() - 1 - tap] } else { -LOW[LOW.len() - 1 - tap] };
        (
            if index < size {
                index
            } else if index < 2 * size {
                index - size
            } else {
                index % size
            },
            LOW[tap],
            high,
        )
    })
}

/// `values.len()` is a multiple of `2^levels`, and at least eight times that.
pub(crate) fn forward(values: &mut [f32], levels: u32) {
    for size in (0..levels).map(|level| values.len() >> level).collect::<Vec<_>>() {
        let input = values[..size].to_vec();
        for pair in 0..size / 2 {
            (values[pair], values[size / 2 + pair]) =
                taps(size, pair).fold((0.0, 0.0), |(s, d), (n, low, high)| (s + low * input[n], d + high * input[n]));
        }
    }
}

pub(crate) fn inverse(values: &mut [f32], levels: u32) {
    for size in (0..levels).rev().map(|level| values.len() >> level).collect::<Vec<_>>() {
        let input = values[..size].to_vec();
        values[..size].fill(0.0);
        for pair in 0..size / 2 {
            taps(size, pair).for_each(|(n, low, high)| values[n] += low * input[pair] + high * input[size / 2 + pair]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_its_defining_sum_keeps_energy_and_inverts() {
        let input = crate::testing::noise(256, 1.0, 1);
        let mut values = input.clone();
        forward(&mut values, 4);
        for k in 0..128 {
            let detail: f32 =
                (0..8).map(|l| (-1f32).powi(l as i32) * LOW[7 - l] * input[(2 * k + l + 253) % 256]).sum();
            assert!((detail - values[128 + k]).abs() < 1e-5);
        }
        let energy = |values: &[f32]| values.iter().map(|x| x * x).sum::<f32>();
        assert!((energy(&values) / energy(&input) - 1.0).abs() < 1e-5);
        inverse(&mut values, 4);
        assert!(values.iter().zip(&input).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}
