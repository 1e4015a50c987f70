//! The notes' section of a packet: the notes of each source at the window's two instants.

use arrayvec::ArrayVec;

use crate::format::entropy::integers::Series;
use crate::format::entropy::range::{Coder, Reader, Writer};
use crate::format::partials::INSTANTS;
use crate::stems::snapshot::{Held, HeldNote, MOST_AT_ONCE};

pub(crate) fn write(instants: &[Held; INSTANTS], sources: usize) -> Vec<u8> {
    let mut writer = Writer::new();
    code(&mut writer, instants, sources);
    writer.finish()
}

pub(crate) fn read(bytes: &[u8], sources: usize) -> [Held; INSTANTS] {
    code(&mut Reader::new(bytes), &Default::default(), sources)
}

fn code(coder: &mut impl Coder, instants: &[Held; INSTANTS], sources: usize) -> [Held; INSTANTS] {
    let mut coded = <[Held; INSTANTS]>::default();
    let [mut counts, mut gaps, mut states] = [1.0, 3.0, 0.3].map(Series::new);
    for source in 0..sources {
        let find =
            |instant: usize, key: u8| instants[instant].iter().find(|note| (note.source, note.key) == (source, key));
        let keys: ArrayVec<u8, { INSTANTS * MOST_AT_ONCE }> =
            (0..128).filter(|&key| (0..INSTANTS).any(|instant| find(instant, key).is_some())).collect();
        let mut key = 0;
        for index in 0..counts.count(coder, keys.len()).min(keys.capacity()) {
            let own = keys.get(index).copied().unwrap_or(0);
            key = match index {
                0 => coder.bits(7, own.into()) as u8,
                _ => (usize::from(key) + 1 + gaps.count(coder, own.saturating_sub(key + 1).into())).min(127) as u8,
            };
            // Velocity is sent in sixteen steps.
            let velocity = (0..INSTANTS).rev().find_map(|instant| find(instant, own)).map_or(0, |note| note.velocity);
            let velocity = 8 * coder.bits(4, u32::from(velocity / 8)) as u8 + 7;
            for (instant, coded) in coded.iter_mut().enumerate() {
                // 0 is held, 1 struck and -1 silent.
                let state = states.near(coder, 0, find(instant, own).map_or(-1, |note| note.struck.into()));
                if state >= 0 && coded.iter().filter(|note| note.source == source).count() < MOST_AT_ONCE {
                    coded.push(HeldNote { source, key, velocity, struck: state > 0 });
                }
            }
        }
    }
    coded
}
