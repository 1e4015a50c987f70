//! The Viterbi algorithm, which finds the tempo, the bars and the chords.

/// The states with the highest sum of `scores`, by step and state, less the `cost` of going from one to the next.
pub(super) fn best_path(scores: impl Iterator<Item = Vec<f32>>, cost: impl Fn(usize, usize) -> f32) -> Vec<usize> {
    let (mut totals, mut origins) = (Vec::<f32>::new(), Vec::<Vec<u16>>::new());
    for mut scores in scores {
        let mut from = vec![0; scores.len()];
        for (state, score) in scores.iter_mut().enumerate() {
            let ways = totals.iter().enumerate().map(|(before, total)| (before, total - cost(before, state)));
            let (before, total) = highest(ways).unwrap_or_default();
            from[state] = before as u16;
            *score += total;
        }
        origins.push(from);
        totals = scores;
    }
    let mut state = highest(totals.into_iter().enumerate()).unwrap_or_default().0;
    let step_back = |from: &Vec<u16>| {
        let before = from[state].into();
        std::mem::replace(&mut state, before)
    };
    let mut path: Vec<usize> = origins.iter().rev().map(step_back).collect();
    path.reverse();
    path
}

/// The first of the items with the highest score.
pub(super) fn highest<T>(scored: impl Iterator<Item = (T, f32)>) -> Option<(T, f32)> {
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best })
}
