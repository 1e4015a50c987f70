//! The header of one channel of a packet: which channel it is, and the QIM step of every coefficient.
//!
//! The header lies in the parity of the first coefficients, which can be read before any step is known.

use crate::dsp::integer_mdct::{BLOCK, PAIR};
use crate::error::Malformed;
use crate::format::version::{self, Coding};
use crate::stems::layout::{MAX_HOP, MIN_HOP};

/// Steps are set for this many frequency bands...
pub(crate) const BANDS: usize = 13;
/// ...and lowered for each of this many equal slots of time.
pub(crate) const SLOTS: usize = 16;
/// Where each band starts within a block.
pub(crate) const BAND_EDGES: [usize; BANDS + 1] = [0, 1, 3, 6, 10, 15, 21, 28, 35, 42, 47, 52, 58, BLOCK];
/// The steps that can be stated form a ladder. That of a *rung* is `2^(rung / 4)`, rounded: rungs are 1.5 dB apart.
pub(crate) const RUNGS_PER_OCTAVE: f32 = 4.0;
pub(crate) const MAX_RUNG: u8 = 63;
/// The lowest rung, whose step of 2 carries one bit.
pub(crate) const MIN_RUNG: u8 = 4;
/// Rungs that each code for a slot takes off: fine for ordinary music, far-reaching for a gap before a hit.
pub(crate) const DIPS: [u8; 8] = [0, 1, 2, 4, 7, 11, 18, MAX_RUNG];
/// The shortest packet, which only a file's end needs.
pub(crate) const MIN_PACKET: usize = 4 * PAIR;

/// Coefficients whose parity is the header.
pub(super) const HEADER_BITS: usize = 3 * BLOCK;
/// The header opens with these bits, lowest first.
pub(super) const SYNC: u32 = 0x9e4b_5d63;

/// The bits that each field of the header takes.
mod width {
    pub(super) const SYNC: usize = 32;
    pub(super) const VERSION: usize = 4;
    pub(super) const ROLE: usize = 2;
    pub(super) const DEEP: usize = 1;
    pub(super) const HOP: usize = 2;
    pub(super) const LENGTH: usize = 6;
    pub(super) const RUNG: usize = 6;
    pub(super) const DIP: usize = 3;
}

/// Which channel of the file a header belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Mono,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Steps {
    /// What the header's version says of the packet.
    pub(crate) coding: Coding,
    pub(crate) role: Role,
    /// Whether the samples are 24-bit.
    pub(crate) deep: bool,
    /// The packet spacing of the file, in frames.
    pub(crate) hop: usize,
    /// Frames that carry this packet: `hop`, or fewer at the end of a file.
    pub(crate) length: usize,
    /// No coefficient's rung is below this.
    pub(crate) floor: u8,
    pub(crate) rungs: [u8; BANDS],
    /// Indices into [`DIPS`].
    pub(crate) dips: [u8; SLOTS],
}

/// The distance between coefficient values that carry the same digit.
pub(crate) fn step(rung: u8) -> u32 {
    const QUARTER_OCTAVES: [u32; 4] = [256, 304, 362, 431];
    ((QUARTER_OCTAVES[usize::from(rung % 4)] << (rung / 4)) + 128) >> 8
}

impl Steps {
    pub(crate) fn rung(&self, slot: usize, band: usize) -> u8 {
        self.rungs[band].saturating_sub(DIPS[usize::from(self.dips[slot])]).max(self.floor)
    }

    /// The step of each coefficient, block after block.
    pub(super) fn fill(&self, steps: &mut [u32]) {
        let (mut block, mut last_dip) = ([0; BLOCK], None);
        for (slot, own) in steps.chunks_mut(self.hop / SLOTS).enumerate() {
            // Most slots are like the one before.
            if last_dip.replace(self.dips[slot]) != Some(self.dips[slot]) {
                for band in 0..BANDS {
                    block[BAND_EDGES[band]..BAND_EDGES[band + 1]].fill(step(self.rung(slot, band)));
                }
            }
            own.as_chunks_mut().0.fill(block);
        }
    }

    pub(super) fn write(&self) -> [bool; HEADER_BITS] {
        let mut bits = [false; HEADER_BITS];
        let mut free = bits.iter_mut();
        let mut put =
            |count: usize, value: usize| (0..count).zip(&mut free).for_each(|(i, bit)| *bit = value >> i & 1 == 1);
        put(width::SYNC, SYNC as usize);
        put(width::VERSION, version::MARK.latest().into());
        put(width::ROLE, self.role as usize);
        put(width::DEEP, self.deep.into());
        put(width::HOP, (self.hop / MIN_HOP).ilog2() as usize);
        put(width::LENGTH, self.length / PAIR - 1);
        put(width::RUNG, self.floor.into());
        self.rungs.iter().for_each(|&rung| put(width::RUNG, rung.into()));
        self.dips.iter().for_each(|&dip| put(width::DIP, dip.into()));
        bits
    }

    pub(super) fn read(mut bits: impl Iterator<Item = bool>) -> Result<Self, Malformed> {
        let mut take = |count: usize| (0..count).zip(&mut bits).map(|(i, bit)| usize::from(bit) << i).sum::<usize>();
        if take(width::SYNC) != SYNC as usize {
            return Err(Malformed::Damaged);
        }
        let steps = Self {
            coding: version::MARK.meaning(take(width::VERSION) as u8)?,
            role: *[Role::Mono, Role::Left, Role::Right].get(take(width::ROLE)).ok_or(Malformed::Damaged)?,
            deep: take(width::DEEP) == 1,
            hop: MIN_HOP << take(width::HOP),
            length: (take(width::LENGTH) + 1) * PAIR,
            floor: take(width::RUNG) as u8,
            rungs: std::array::from_fn(|_| take(width::RUNG) as u8),
            dips: std::array::from_fn(|_| take(width::DIP) as u8),
        };
        let sound = steps.hop <= MAX_HOP && (MIN_PACKET..=steps.hop).contains(&steps.length) && steps.floor >= MIN_RUNG;
        if sound { Ok(steps) } else { Err(Malformed::Damaged) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_version_is_recognised_before_anything_else_is_read() {
        let bits = (0..36).map(|bit| (u64::from(version::MARK.latest() + 1) << 32 | u64::from(SYNC)) >> bit & 1 == 1);
        assert_eq!(Steps::read(bits), Err(Malformed::Newer));
    }
}
