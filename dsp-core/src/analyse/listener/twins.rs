//! Joins the notes that are one pitch heard on two keys, as a singer's is when it lies between them.

use crate::analyse::notes::Note;

/// Two notes are one if their pitches are this close, in semitones, and one lies this much within the other.
const SAME_PITCH: f32 = 0.5;
const LEAST_OVERLAP: f32 = 0.6;

/// A note, and the pitch that was measured while it sounded.
pub(super) struct Traced {
    pub(super) note: Note,
    /// Sums over its instants: of the amplitude, and of the amplitude times the pitch as a key.
    pub(super) weight: f32,
    pub(super) weighted_pitch: f32,
}

impl Traced {
    fn pitch(&self) -> f32 {
        self.weighted_pitch / self.weight
    }

    fn is_twin_of(&self, later: &Self) -> bool {
        let shared = self.note.end.min(later.note.end).saturating_sub(later.note.start);
        let shorter = (self.note.end - self.note.start).min(later.note.end - later.note.start);
        self.note.key.abs_diff(later.note.key) == 1
            && (self.pitch() - later.pitch()).abs() < SAME_PITCH
            && shared as f32 > LEAST_OVERLAP * shorter as f32
    }

    fn take_in(&mut self, twin: &Self) {
        self.weight += twin.weight;
        self.weighted_pitch += twin.weighted_pitch;
        self.note.end = self.note.end.max(twin.note.end);
        let distance = |key: u8| (f32::from(key) - self.pitch()).abs();
        if distance(twin.note.key) < distance(self.note.key) {
            self.note.key = twin.note.key;
        }
    }
}

/// The notes that are left, in order of their starts.
pub(super) fn join_twins(mut all: Vec<Traced>) -> Vec<Note> {
    all.sort_by_key(|traced| traced.note.start);
    let (mut kept, mut sounding) = (Vec::<Traced>::new(), Vec::<usize>::new());
    for next in all {
        sounding.retain(|&index| kept[index].note.end > next.note.start);
        if let Some(&twin) = sounding.iter().find(|&&index| kept[index].is_twin_of(&next)) {
            kept[twin].take_in(&next);
        } else {
            sounding.push(kept.len());
            kept.push(next);
        }
    }
    kept.into_iter().map(|traced| traced.note).collect()
}
