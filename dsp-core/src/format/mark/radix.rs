//! Turns bytes into digits of any bases and back, so that a step of 5 carries its full 2.32 bits.

/// A byte leaves the accumulator whenever its count of possible values reaches two to this power.
const FULL_BITS: u32 = 40;

/// How many bytes have to leave for a count of `values` to fall under two to the power of `bits`.
#[inline(always)]
fn leaving(values: u64, bits: u32) -> u32 {
    (u64::BITS + 7 - values.leading_zeros()).saturating_sub(bits) / 8
}

/// Appends the bytes that `(base, digit)` pairs stand for, as far as `bytes` has room reserved.
#[inline(always)]
pub(super) fn to_bytes(digits: impl Iterator<Item = (u32, u32)>, bytes: &mut Vec<u8>) {
    let (mut value, mut values, mut length) = (0u64, 1u64, bytes.len());
    bytes.resize(bytes.capacity(), 0);
    for (base, digit) in digits {
        value = value * u64::from(base) + u64::from(digit);
        values *= u64::from(base);
        // No branch: how many bytes leave is too irregular to predict. Those that stay are written over later.
        let count = leaving(values, FULL_BITS);
        if let Some(free) = bytes.get_mut(length..).and_then(<[u8]>::first_chunk_mut) {
            *free = value.to_le_bytes();
            length += count as usize;
        }
        values >>= 8 * count;
        value = (value >> (8 * count)).min(values);
    }
    bytes.truncate(length);
    let count = (leaving(values, 8) as usize).min(bytes.capacity() - length);
    bytes.extend(&value.to_le_bytes()[..count]);
}

/// How many bytes leave after each digit. The last entry counts those that leave at the end.
fn schedule(bases: &[u32]) -> Vec<u8> {
    let mut values = 1u64;
    let mut step = |base: u32, bits: u32| {
        values *= u64::from(base);
        let count = leaving(values, bits);
        values >>= 8 * count;
        count as u8
    };
    let mut schedule: Vec<u8> = bases.iter().map(|&base| step(base, FULL_BITS)).collect();
    schedule.push(step(1, 8));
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
    for (index, count) in schedule(bases).into_iter().enumerate().rev() {
        value = bytes.by_ref().take(count.into()).fold(value, |value, &byte| value << 8 | u64::from(byte));
        if let Some(&base) = bases.get(index) {
            digits[index] = (value % u64::from(base)) as u32;
            value /= u64::from(base);
        }
    }
    digits
}
