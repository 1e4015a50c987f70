//! A range coder. It ends on a byte and reads without allocating, which matters for sections of a few bytes.
//!
//! Both directions are one trait, so that each part of the format is a single function that reads or writes.

/// Probabilities are fractions of `1 << PROBABILITY_BITS`.
pub(crate) const PROBABILITY_BITS: u32 = 15;
/// Symbols in an alphabet.
pub(crate) const ALPHABET: usize = 32;
/// A reader starts its search for a symbol from one of this many equal parts of the probabilities.
const GUESSES: usize = 256;

/// The probabilities of an alphabet.
#[derive(Clone, Copy)]
pub(crate) struct Table {
    /// Where each symbol's interval starts, rising strictly from zero, and then the total.
    starts: [u16; ALPHABET + 1],
    /// The symbol at the start of each part.
    guesses: [u8; GUESSES],
}

impl Table {
    pub(crate) const fn new(starts: [u16; ALPHABET + 1]) -> Self {
        let (mut guesses, mut part, mut symbol) = ([0; GUESSES], 0, 0);
        while part < GUESSES {
            while starts[symbol + 1] as usize * GUESSES <= part << PROBABILITY_BITS {
                symbol += 1;
            }
            guesses[part] = symbol as u8;
            part += 1;
        }
        Self { starts, guesses }
    }

    /// The start and the width of a symbol's interval.
    #[inline(always)]
    pub(crate) fn interval(&self, symbol: usize) -> (u32, u32) {
        let [start, end] = [0, 1].map(|next| u32::from(self.starts[symbol % ALPHABET + next]));
        (start, end - start)
    }
}

/// Writes the value that it is given, or ignores it and reads one. Either way it returns what the stream holds.
pub(crate) trait Coder {
    /// A symbol with the given probabilities.
    fn symbol(&mut self, table: &Table, symbol: usize) -> usize;

    /// The low `count` bits of `value`, at most 24, all equally likely.
    fn bits(&mut self, count: u32, value: u32) -> u32;

    fn flag(&mut self, value: bool) -> bool {
        self.bits(1, value.into()) == 1
    }
}

/// The range is topped up by 32 bits whenever it falls below this.
const REFILL_BELOW: u64 = 1 << 32;

pub(crate) struct Writer {
    low: u64,
    range: u64,
    bytes: Vec<u8>,
}

impl Writer {
    pub(crate) fn new() -> Self {
        Self { low: 0, range: u64::MAX, bytes: Vec::new() }
    }

    /// The shortest bytes that read back as what was written, given that zeros follow them.
    pub(crate) fn finish(mut self) -> Vec<u8> {
        let free = (1u64 << self.range.ilog2()) - 1;
        self.raise(free);
        self.bytes.extend((self.low & !free).to_be_bytes());
        self.bytes.truncate(self.bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        self.bytes
    }

    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let mut carry;
        (self.low, carry) = self.low.overflowing_add(amount);
        if carry {
            for byte in self.bytes.iter_mut().rev() {
                (*byte, carry) = byte.overflowing_add(1);
                if !carry {
                    break;
                }
            }
        }
    }

    #[inline(always)]
    fn narrow(&mut self, total_bits: u32, start: u32, width: u32) {
        let unit = self.range >> total_bits;
        self.raise(unit * u64::from(start));
        self.range = unit * u64::from(width);
        if self.range < REFILL_BELOW {
            self.bytes.extend(((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
    }
}

impl Coder for Writer {
    #[inline(always)]
    fn symbol(&mut self, table: &Table, symbol: usize) -> usize {
        let (start, width) = table.interval(symbol);
        self.narrow(PROBABILITY_BITS, start, width);
        symbol
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        let value = value & ((1 << count) - 1);
        self.narrow(count, value, 1);
        value
    }
}

/// Reads any bytes at all as some sequence of symbols; past their end it reads zeros.
pub(crate) struct Reader<'a> {
    /// The stream's value less the low end of the range.
    offset: u64,
    range: u64,
    bytes: &'a [u8],
}

/// Where a [`Reader`] has got to in its bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bookmark {
    offset: u64,
    range: u64,
    bytes_left: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let mut reader = Self { offset: 0, range: u64::MAX, bytes };
        reader.offset = reader.word() << 32 | reader.word();
        reader
    }

    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark { offset: self.offset, range: self.range, bytes_left: self.bytes.len() }
    }

    /// Carries on where a reader of the same `bytes` left off.
    pub(crate) fn resume(bytes: &'a [u8], Bookmark { offset, range, bytes_left }: Bookmark) -> Self {
        Self { offset, range, bytes: &bytes[bytes.len().saturating_sub(bytes_left)..] }
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        let word = std::array::from_fn(|index| self.bytes.get(index).copied().unwrap_or(0));
        self.bytes = self.bytes.get(4..).unwrap_or_default();
        u32::from_be_bytes(word).into()
    }

    #[inline(always)]
    fn narrow(&mut self, unit: u64, start: u32, width: u32) {
        self.offset -= unit * u64::from(start);
        self.range = unit * u64::from(width);
        if self.range < REFILL_BELOW {
            self.offset = self.offset << 32 | self.word();
            self.range <<= 32;
        }
    }
}

impl Coder for Reader<'_> {
    #[inline(always)]
    fn symbol(&mut self, table: &Table, _: usize) -> usize {
        let unit = self.range >> PROBABILITY_BITS;
        let place = (self.offset / unit).min((1 << PROBABILITY_BITS) - 1) as u16;
        let mut symbol = usize::from(table.guesses[(usize::from(place) * GUESSES) >> PROBABILITY_BITS]);
        while table.starts[symbol % ALPHABET + 1] <= place {
            symbol += 1;
        }
        let (start, width) = table.interval(symbol);
        self.narrow(unit, start, width);
        symbol
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        let unit = self.range >> count;
        let value = (self.offset / unit).min((1 << count) - 1) as u32;
        self.narrow(unit, value, 1);
        value
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn reads_what_was_written(items in prop::collection::vec((0..ALPHABET, 0..25u32, any::<u32>()), 0..300)) {
            let table = Table::new(std::array::from_fn(|i| (32 * i * i) as u16));
            let mut writer = Writer::new();
            let written: Vec<_> =
                items.iter().map(|&(s, count, value)| (writer.symbol(&table, s), writer.bits(count, value))).collect();
            let bytes = writer.finish();
            let mut reader = Reader::new(&bytes);
            let read: Vec<_> = items.iter().map(|&(_, count, _)| (reader.symbol(&table, 0), reader.bits(count, 0))).collect();
            prop_assert_eq!(read, written);
        }
    }
}
