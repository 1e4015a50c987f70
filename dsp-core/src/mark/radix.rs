//! Turns bytes into digits of any bases and back, so that a step of 5 carries its full 2.32 bits.

/// A byte leaves the accumulator whenever its count of possible values reaches this.
const FULL: u64 = 1 << 40;

/// Appends the bytes that `(base, digit)` pairs stand for, as far as `bytes` has room reserved.
pub(super) fn to_bytes(digits: impl Iterator<Item = (u32, u32)>, bytes: &mut Vec<u8>) {
    let (mut value, mut values) = (0u64, 1u64);
    let mut drain = |value: &mut u64, values: &mut u64, down_to: u64| {
        while *values >= down_to {
            if bytes.len() < bytes.capacity() {
                bytes.push(*value as u8);
            }
            *values >>= 8;
            *value = (*value >> 8).min(*values);
        }
    };
    for (base, digit) in digits {
        value = value * u64::from(base) + u64::from(digit);
        values *= u64::from(base);
        drain(&mut value, &mut values, FULL);
    }
    drain(&mut value, &mut values, 256);
}

/// How many bytes leave after each digit. The last entry counts those that leave at the end.
fn schedule(bases: &[u32]) -> Vec<u8> {
    let mut values = 1u64;
    let mut step = |base: u32, down_to: u64| {
        values *= u64::from(base);
        let leaving = (0..8).take_while(|bytes| values >> (8 * bytes) >= down_to).count();
        values >>= 8 * leaving;
        leaving as u8
    };
    let mut schedule: Vec<u8> = bases.iter().map(|&base| step(base, FULL)).collect();
    schedule.push(step(1, 256));
    schedule
}

/// How many bytes digits of these bases hold.
pub(super) fn capacity(bases: &[u32]) -> usize {
    schedule(bases).iter().map(|&bytes| usize::from(bytes)).sum()
}

/// The digits for exactly [`capacity`] bytes.
pub(super) fn to_digits(bases: &[u32], bytes: &[u8]) -> Vec<u32> {
    let mut bytes = bytes.iter().rev();
    let mut digits = vec![0; bases.len()];
    let mut value = 0u64;
    for (index, leaving) in schedule(bases).into_iter().enumerate().rev() {
        value = bytes.by_ref().take(leaving.into()).fold(value, |value, &byte| value << 8 | u64::from(byte));
        if let Some(&base) = bases.get(index) {
            digits[index] = (value % u64::from(base)) as u32;
            value /= u64::from(base);
        }
    }
    digits
}
