//! Makes any value of a control a safe one.

use std::ops::RangeInclusive;

/// `value` held within `range`, or `neutral` if it is not a number.
pub(super) fn within<T: PartialOrd + Copy>(value: T, range: RangeInclusive<T>, neutral: T) -> T {
    match value {
        _ if value < *range.start() => *range.start(),
        _ if value > *range.end() => *range.end(),
        _ if range.contains(&value) => value,
        _ => neutral,
    }
}
