//! Which beats start a bar: those where the harmony changes and the bass is struck, every three or four.

use super::accents::{ACCENTS_PER_SECOND, Accent};
use super::harmony::Chromagram;
use super::path::best_path;

/// The states of the search: each beat of a bar of four, then each of a bar of three.
const PLACES: [(usize, usize); 7] = [(0, 4), (1, 4), (2, 4), (3, 4), (0, 3), (1, 3), (2, 3)];
/// What an odd bar or a change of metre costs, in standard deviations of the evidence.
const SLIP_COST: f32 = 8.0;
/// Three is the rarer metre, so each of its beats costs this.
const WALTZ_COST: f32 = 0.12;
/// The weight of the bass's accent beside that of the harmony's change.
const BASS_WEIGHT: f32 = 0.6;

pub(super) fn find_downbeats(beats: &[f64], accents: &[Accent], chromagram: &Chromagram) -> Vec<f64> {
    let change = |index: usize| {
        let [before, after] = [index.saturating_sub(2), (index + 2).min(beats.len() - 1)].map(|index| beats[index]);
        chromagram.over(before..beats[index]).distance(&chromagram.over(beats[index]..after))
    };
    let bass = |beat: &f64| {
        let near = accents.iter().skip(((beat * ACCENTS_PER_SECOND as f64) as usize).saturating_sub(2)).take(6);
        near.map(|accent| accent.low).sum()
    };
    let changes = standardised((0..beats.len()).map(change).collect(), 0.02);
    let basses = standardised(beats.iter().map(bass).collect(), 0.5);
    let scores = changes.iter().zip(basses).enumerate().map(|(index, (change, bass))| {
        // All else being equal, a song starts with a bar.
        let evidence = change + BASS_WEIGHT * bass + if index == 0 { 0.5 } else { 0.0 };
        let score = |(place, metre): (usize, usize)| {
            (if place == 0 { evidence } else { 0.0 }) - if metre == 3 { WALTZ_COST } else { 0.0 }
        };
        PLACES.map(score).to_vec()
    });
    let cost = |from: usize, to: usize| match (PLACES[from], PLACES[to]) {
        ((place, metre), next) if next == ((place + 1) % metre, metre) => 0.0,
        (_, (0, _)) => SLIP_COST,
        _ => f32::INFINITY,
    };
    let path = best_path(scores, cost);
    beats.iter().zip(path).filter(|&(_, state)| PLACES[state].0 == 0).map(|(&beat, _)| beat).collect()
}

/// A spread under `least` is taken for noise, and not blown up.
fn standardised(values: Vec<f32>, least: f32) -> Vec<f32> {
    let count = values.len().max(1) as f32;
    let mean = values.iter().sum::<f32>() / count;
    let spread = (values.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / count).sqrt();
    values.iter().map(|value| (value - mean) / spread.max(least)).collect()
}
