//! Finds attacks on a tape, to the sample, shortly after they arrive.

use arrayvec::ArrayVec;

use super::tape::Tape;
use crate::dsp::frame::Frame;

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

pub(super) struct Onsets {
    cell: usize,
    /// The position of the next cell.
    scanned: i64,
    /// The energy of the signal and of its slope in recent cells, newest last.
    recent: [[f32; 2]; MEMORY + RISE_CELLS],
    /// In order.
    found: ArrayVec<i64, 32>,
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

    pub(super) fn found(&self) -> &[i64] {
        &self.found
    }

    /// Looks for attacks up to `end`, and forgets those before `oldest`.
    pub(super) fn scan(&mut self, tape: &Tape, oldest: i64, end: i64) {
        self.found.retain(|&mut onset| onset >= oldest);
        let mut frames = [[0.0; 2]; LONGEST_CELL + 1];
        let frames = &mut frames[..=self.cell];
        while self.scanned + self.cell as i64 <= end {
            tape.read(self.scanned - 1, frames);
            let energy = frames.windows(2).map(energies).fold([0.0; 2], |sum, new| [sum[0] + new[0], sum[1] + new[1]]);
            let energy = energy.map(|sum| sum / self.cell as f32);
            let before =
                [0, 1].map(|kind| self.recent[..MEMORY].iter().map(|cell| cell[kind]).fold(FAINTEST, f32::max));
            let rested =
                self.found.last().is_none_or(|&last| self.scanned - last > (self.recent.len() * self.cell) as i64);
            if let Some(kind) = (0..2).find(|&kind| rested && energy[kind] / RISE > before[kind]) {
                let first = frames.windows(2).position(|pair| energies(pair)[kind] >= 0.5 * energy[kind]).unwrap_or(0);
                // With no room left the attack is stretched like anything else.
                let _ = self.found.try_push(self.scanned + first as i64);
            }
            self.recent.copy_within(1.., 0);
            self.recent[MEMORY + RISE_CELLS - 1] = energy;
            self.scanned += self.cell as i64;
        }
    }
}

fn energies(pair: &[Frame]) -> [f32; 2] {
    let ([a, b], [c, d]) = (pair[0], pair[1]);
    [c * c + d * d, (c - a) * (c - a) + (d - b) * (d - b)]
}

/// Every attack in `signal`. Allocates.
pub(crate) fn find_all(signal: &[f32], hop: usize) -> Vec<usize> {
    let mut tape = Tape::new(2 * hop, hop);
    let mut onsets = Onsets::new(hop);
    let mut all = Vec::new();
    onsets.restart(0);
    for chunk in signal.chunks(hop) {
        tape.record(&chunk.iter().map(|&sample| [sample; 2]).collect::<Vec<_>>());
        onsets.scan(&tape, tape.end() - 2 * hop as i64, tape.end());
        all.extend(onsets.found().iter().map(|&onset| onset.max(0) as usize));
    }
    all.sort_unstable();
    all.dedup();
    all
}
