//! Finds attacks on a tape, to the sample, shortly after they arrive.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::tape::Tape;
use crate::dsp::frame::Frame;
use crate::dsp::simd::vectorised;

/// Energy is measured over cells of this share of the hop: 1.5 ms.
const CELLS_PER_HOP: usize = 32;
const LONGEST_CELL: usize = crate::stems::layout::MAX_HOP / CELLS_PER_HOP;
/// An attack is compared with the strongest cell among this many before it: a period of the lowest bass and of a
/// pulse-like voice, so that neither looks like a row of attacks.
const MEMORY: usize = 20;
/// ...leaving out the last few, in which the attack may already be rising.
const RISE_CELLS: usize = 3;
/// An attack is this many times stronger than that cell, in its energy or in its slope's.
const RISE: f32 = 6.0;
/// Mean squares below -80 dBFS are no attack.
const FAINTEST: f32 = 1e-8;

#[derive(Clone, Copy)]
pub(super) struct Attack {
    pub(super) position: i64,
    /// The mean square of its first cell, and of that cell's slope, together.
    pub(super) power: f32,
}

pub(super) struct Onsets {
    cell: usize,
    /// The position of the next cell.
    scanned: i64,
    /// The energy of the signal and of its slope in recent cells, newest last.
    recent: [[f32; 2]; MEMORY + RISE_CELLS],
    /// In order.
    found: ArrayVec<Attack, 32>,
}

impl Onsets {
    pub(super) fn new(hop: usize) -> Self {
        Self { cell: hop / CELLS_PER_HOP, scanned: 0, recent: [[0.0; 2]; MEMORY + RISE_CELLS], found: ArrayVec::new() }
    }

    /// Starts over, to find the attacks from `position` on.
    pub(super) fn restart(&mut self, position: i64) {
        self.scanned = position - (self.recent.len() * self.cell) as i64;
        self.recent.fill([f32::MAX; 2]);
        self.found.clear();
    }

    pub(super) fn found(&self) -> &[Attack] {
        &self.found
    }

    /// Looks for attacks up to the end of these positions, and forgets those before their start.
    pub(super) fn scan(&mut self, tape: &Tape, positions: Range<i64>) {
        self.found.retain(|attack| attack.position >= positions.start);
        let mut spare = [[0.0; 2]; LONGEST_CELL + 1];
        while self.scanned + self.cell as i64 <= positions.end {
            let frames = tape.view(self.scanned - 1, &mut spare[..=self.cell]);
            let energy = vectorised!(mean_energies(frames));
            if let Some(kind) = (0..2).find(|&kind| self.is_leap(kind, energy[kind])) {
                let first = frames.windows(2).position(|pair| energies(pair)[kind] >= 0.5 * energy[kind]).unwrap_or(0);
                // With no room left the attack is stretched like anything else.
                let _ =
                    self.found.try_push(Attack { position: self.scanned + first as i64, power: energy.iter().sum() });
            }
            self.recent.copy_within(1.., 0);
            self.recent[MEMORY + RISE_CELLS - 1] = energy;
            self.scanned += self.cell as i64;
        }
    }

    /// Whether the next cell starts an attack, if it has this `energy` of one `kind`.
    fn is_leap(&self, kind: usize, energy: f32) -> bool {
        let rest = (self.recent.len() * self.cell) as i64;
        energy / RISE > FAINTEST
            && self.recent[..MEMORY].iter().all(|cell| energy / RISE > cell[kind])
            && self.found.last().is_none_or(|last| self.scanned - last.position > rest)
    }
}

/// The energy of the second of two frames, and of the slope to it.
fn energies(pair: &[Frame]) -> [f32; 2] {
    let ([a, b], [c, d]) = (pair[0], pair[1]);
    [c * c + d * d, (c - a) * (c - a) + (d - b) * (d - b)]
}

/// The mean of [`energies`] over a cell and the frame before it.
#[inline(always)]
fn mean_energies(frames: &[Frame]) -> [f32; 2] {
    let [earlier, later] = [frames, &frames[1..]].map(|frames| frames.as_flattened().as_chunks::<8>().0);
    let (mut signal, mut slope) = ([0.0; 8], [0.0; 8]);
    for (earlier, later) in earlier.iter().zip(later) {
        signal = std::array::from_fn(|i| signal[i] + later[i] * later[i]);
        slope = std::array::from_fn(|i| slope[i] + (later[i] - earlier[i]) * (later[i] - earlier[i]));
    }
    [signal, slope].map(|sums| sums.iter().sum::<f32>() / (frames.len() - 1) as f32)
}

/// Every attack in `signal`. Allocates.
pub(crate) fn find_all(signal: &[f32], hop: usize) -> Vec<usize> {
    let mut tape = Tape::new(2 * hop, hop);
    let mut onsets = Onsets::new(hop);
    let mut all = Vec::new();
    onsets.restart(0);
    for chunk in signal.chunks(hop) {
        tape.record(&chunk.iter().map(|&sample| [sample; 2]).collect::<Vec<_>>());
        onsets.scan(&tape, tape.end() - 2 * hop as i64..tape.end());
        all.extend(onsets.found().iter().map(|attack| attack.position.max(0) as usize));
    }
    all.sort_unstable();
    all.dedup();
    all
}
