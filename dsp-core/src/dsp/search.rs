//! Bisection.

/// The lowest value from `low` to `high`, to within `tolerance`, for which `holds`; it holds for all higher ones.
pub(crate) fn lowest_where(mut low: f32, mut high: f32, tolerance: f32, mut holds: impl FnMut(f32) -> bool) -> f32 {
    while high - low > tolerance {
        let middle = (low + high) / 2.0;
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
