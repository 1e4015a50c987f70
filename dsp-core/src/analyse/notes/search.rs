//! The search for the likeliest set of notes at one instant (*Bayesian harmonic models*, section V-B).

use super::evidence::{Evidence, Keys, members};
use crate::dsp::hearing::key_of;
use crate::stems::snapshot::MOST_AT_ONCE;

/// The keys that a note may have: a five-string bass's lowest to the paper's highest.
const KEYS: std::ops::RangeInclusive<u8> = 23..=100;
/// The search stops after this many sets, which bounds its time on noise.
const MOST_TRIED: usize = 200;

impl Evidence {
    /// The keys whose average spectrum best matches what `keys` leave unexplained.
    fn promising(&mut self, keys: Keys, count: usize) -> Vec<u8> {
        const HARMONICS: [(f32, f32); 6] =
            [(0.0, 1.0), (12.0, 0.7), (19.02, 0.55), (24.0, 0.45), (27.86, 0.4), (31.02, 0.35)];
        let (explained, mut matches) = (self.explained(keys).0, [0.0f32; 128]);
        for (peak, _) in self.peaks.iter().zip(explained).filter(|&(_, gain)| gain == 0.0) {
            HARMONICS.iter().for_each(|(interval, weight)| {
                matches[((peak.key - interval + 0.5) as usize).min(127)] += weight * peak.salience
            });
        }
        let mut promising: Vec<u8> =
            KEYS.filter(|&key| matches[usize::from(key)] > 2.0 && keys >> key & 1 == 0).collect();
        promising.sort_by(|&a, &b| matches[usize::from(b)].total_cmp(&matches[usize::from(a)]));
        promising.truncate(count);
        promising
    }

    /// What a note may really be, which no single addition or removal would reach: the key that its pitch has
    /// settled on, or with no fundamental its octave, alone or with its twelfth.
    fn stand_ins(&mut self, key: u8) -> Vec<Keys> {
        let Some(candidate) = self.candidate(key) else { return Vec::new() };
        let nearest = (key_of(candidate.hertz).round() as u8).clamp(*KEYS.start(), *KEYS.end());
        let above = [1 << (key + 12), 1 << (key + 12) | 1 << (key + 19)]
            .into_iter()
            .filter(|_| !candidate.rooted && KEYS.contains(&(key + 19)));
        above.chain([1 << nearest]).collect()
    }

    /// The jump search. It starts from silence, and from the `last` instant's notes, which are usually still right.
    pub(super) fn search(&mut self, last: Keys) {
        let (best_count, added_count) = self.purpose.beam();
        let last = members(last).filter(|&key| self.candidate(key).is_some()).fold(0, |keys, key| keys | 1 << key);
        let mut tried: Vec<(f32, Keys, bool)> = vec![(0.0, 0, false), (self.posterior(last), last, last == 0)];
        loop {
            tried.sort_by(|a, b| b.0.total_cmp(&a.0));
            let best = tried.iter_mut().enumerate().filter(|(rank, (_, keys, _))| *rank < best_count || *keys == 0);
            let parents: Vec<Keys> =
                best.filter_map(|(_, (_, keys, jumped))| (!std::mem::replace(jumped, true)).then_some(*keys)).collect();
            if parents.is_empty() || tried.len() > MOST_TRIED {
                self.active = tried[0].1;
                return;
            }
            for keys in parents {
                let added = if (keys.count_ones() as usize) < MOST_AT_ONCE {
                    self.promising(keys, added_count)
                } else {
                    Vec::new()
                };
                let swaps: Vec<Keys> = members(keys)
                    .flat_map(|key| self.stand_ins(key).into_iter().map(move |others| keys ^ 1 << key | others))
                    .collect();
                for jump in members(keys).chain(added).map(|key| keys ^ 1 << key).chain(swaps) {
                    if tried.iter().all(|&(_, known, _)| known != jump)
                        && members(jump).all(|key| self.candidate(key).is_some())
                    {
                        tried.push((self.posterior(jump), jump, false));
                    }
                }
            }
        }
    }
}
