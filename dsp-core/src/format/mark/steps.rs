//! The header of one channel of a packet: which channel it is, and the QIM step of every coefficient.
//!
//! The header lies in the parity of the first coefficients, which can be read before any step is known.

use crate::dsp::integer_mdct::{BLOCK, PAIR};
use crate::format::version::FORMAT_VERSION;
use crate::stems::layout::{MAX_HOP, MIN_HOP};

/// Steps are set for this many frequency bands...
pub(crate) const BANDS: usize = 13;
/// ...and lowered for each of this many equal slots of time.
pub(crate) const SLOTS: usize = 16;
/// Where each band starts within a block.
pub(crate) const BAND_EDGES: [usize; BANDS + 1] = [0, 1, 3, 6, 10, 15, 21, 28, 35, 42, 47, 52, 58, BLOCK];
/// Steps are `2^(level / 4)`, rounded: levels are 1.5 dB apart.
pub(crate) const LEVELS_PER_OCTAVE: f32 = 4.0;
pub(crate) const MAX_LEVEL: u8 = 63;
/// The lowest level, whose step of 2 carries one bit.
pub(crate) const MIN_LEVEL: u8 = 4;
/// Levels that each code for a slot takes off: fine for ordinary music, far-reaching for a gap before a hit.
pub(crate) const DIPS: [u8; 8] = [0, 1, 2, 4, 7, 11, 18, MAX_LEVEL];
/// The shortest packet, which only a file's end needs.
pub(crate) const MIN_PACKET: usize = 4 * PAIR;

/// Coefficients whose parity is the header.
pub(super) const HEADER_BITS: usize = 3 * BLOCK;
/// The header opens with these bits, lowest first.
pub(super) const SYNC: u32 = 0x9e4b_5d63;

/// Which channel of the file a header belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Mono,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Steps {
    pub(crate) role: Role,
    /// Whether the samples are 24-bit.
    pub(crate) deep: bool,
    /// The packet spacing of the file, in frames.
    pub(crate) hop: usize,
    /// Frames that carry this packet: `hop`, or fewer at the end of a file.
    pub(crate) length: usize,
    /// No coefficient's level is below this.
    pub(crate) floor: u8,
    pub(crate) levels: [u8; BANDS],
    /// Indices into [`DIPS`].
    pub(crate) dips: [u8; SLOTS],
}

/// Why a header that opens with [`SYNC`] cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    NewerFormat,
    Damaged,
}

/// The distance between coefficient values that carry the same digit.
pub(crate) fn step(level: u8) -> u32 {
    const QUARTER_OCTAVES: [u32; 4] = [256, 304, 362, 431];
    ((QUARTER_OCTAVES[usize::from(level % 4)] << (level / 4)) + 128) >> 8
}

impl Steps {
    pub(crate) fn level(&self, slot: usize, band: usize) -> u8 {
        self.levels[band].saturating_sub(DIPS[usize::from(self.dips[slot])]).max(self.floor)
    }

    /// The step of each coefficient, block after block.
    pub(super) fn fill(&self, steps: &mut [u32]) {
        for (index, block) in steps.chunks_mut(BLOCK).enumerate() {
            for band in 0..BANDS {
                let level = self.level(index * BLOCK * SLOTS / self.hop, band);
                block[BAND_EDGES[band]..BAND_EDGES[band + 1]].fill(step(level));
            }
        }
    }

    pub(super) fn write(&self) -> [bool; HEADER_BITS] {
        let mut bits = [false; HEADER_BITS];
        let mut free = bits.iter_mut();
        let mut put =
            |count: usize, value: usize| (0..count).zip(&mut free).for_each(|(i, bit)| *bit = value >> i & 1 == 1);
        put(32, SYNC as usize);
        put(4, FORMAT_VERSION.into());
        put(2, self.role as usize);
        put(1, self.deep.into());
        put(2, (self.hop / MIN_HOP).ilog2() as usize);
        put(6, self.length / PAIR - 1);
        put(6, self.floor.into());
        self.levels.iter().for_each(|&level| put(6, level.into()));
        self.dips.iter().for_each(|&dip| put(3, dip.into()));
        bits
    }

    pub(super) fn read(mut bits: impl Iterator<Item = bool>) -> Result<Self, Unreadable> {
        let mut take = |count: usize| (0..count).zip(&mut bits).map(|(i, bit)| usize::from(bit) << i).sum::<usize>();
        if take(32) != SYNC as usize {
            return Err(Unreadable::Damaged);
        }
        if take(4) > FORMAT_VERSION.into() {
            return Err(Unreadable::NewerFormat);
        }
        let steps = Self {
            role: *[Role::Mono, Role::Left, Role::Right].get(take(2)).ok_or(Unreadable::Damaged)?,
            deep: take(1) == 1,
            hop: MIN_HOP << take(2),
            length: (take(6) + 1) * PAIR,
            floor: take(6) as u8,
            levels: std::array::from_fn(|_| take(6) as u8),
            dips: std::array::from_fn(|_| take(3) as u8),
        };
        let sound =
            steps.hop <= MAX_HOP && (MIN_PACKET..=steps.hop).contains(&steps.length) && steps.floor >= MIN_LEVEL;
        if sound { Ok(steps) } else { Err(Unreadable::Damaged) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_version_is_recognised_before_anything_else_is_read() {
        let bits = (0..36).map(|bit| (u64::from(FORMAT_VERSION + 1) << 32 | u64::from(SYNC)) >> bit & 1 == 1);
        assert_eq!(Steps::read(bits), Err(Unreadable::NewerFormat));
    }
}
