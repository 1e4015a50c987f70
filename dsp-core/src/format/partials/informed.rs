//! Correcting an estimate with the low bits of the true value: section 2.2.1 of *Informed spectral analysis*.
//!
//! Values are cell numbers of `depth` bits, and they wrap around, as phase does. The side information is the lowest
//! `width` bits: the unreliable part, and the last reliable bit above it, which shows when a carry went astray.

/// Algorithm 1. Returns the true value for any unrounded estimate less than `2^(width - 1)` cells from it.
pub(crate) fn correct(estimate: f32, information: u32, width: u32, depth: u32) -> u32 {
    let wrap = |value: u32| value & ((1 << depth) - 1);
    let cell = estimate.round() as u32;
    if width == 0 {
        return wrap(cell);
    }
    let check_bit = 1 << (width - 1);
    let substituted = cell & !(check_bit - 1) | information & (check_bit - 1);
    if (substituted ^ information) & check_bit == 0 {
        wrap(substituted)
    } else if (substituted as f32) < estimate {
        wrap(substituted + check_bit)
    } else {
        wrap(substituted.wrapping_sub(check_bit))
    }
}

/// The least width that corrects every estimate within `margin` of `estimate`, both in unrounded cells.
pub(crate) fn width_needed(value: u32, estimate: f32, margin: f32, depth: u32) -> u32 {
    let cells = (1u32 << depth) as f32;
    let distance = (estimate - value as f32).rem_euclid(cells);
    let half_cells = (2.0 * (distance.min(cells - distance) + margin).min(cells)) as u32;
    half_cells.checked_ilog2().map_or(0, |log| (log + 1).min(depth))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]
        #[test]
        fn every_estimate_inside_the_interval_is_corrected(depth in 1..=10u32, width in 1..=10u32, value in 0..1024u32) {
            let (width, value) = (width.min(depth), value % (1 << depth));
            let reach = (4i32 << (width - 1)) - 1;
            for quarters in -reach..=reach {
                let estimate = (value as f32 + quarters as f32 / 4.0).rem_euclid((1 << depth) as f32);
                prop_assert_eq!(correct(estimate, value % (1 << width), width, depth), value);
            }
        }

        #[test]
        fn the_width_asked_for_covers_the_margin(value in 0..256u32, estimate in 0.0..256.0f32, margin in 0.0..9.0f32, side in -1.0..1.0f32) {
            let width = width_needed(value, estimate, margin, 8);
            let heard = (estimate + side * margin).rem_euclid(256.0);
            prop_assert_eq!(correct(heard, value % (1 << width), width, 8), value);
        }
    }
}
