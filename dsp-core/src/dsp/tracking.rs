//! Partial tracking (McAulay and Quatieri), as in section 4.3 of *Informed spectral analysis*: each partial is
//! predicted to stay where it is and goes on as the nearest new one within reach. The rest are births and deaths.

/// Calls `link(earlier, later)` with the indices of each pair that are each other's nearest and that
/// `within_reach(earlier, later)` accepts. Both lists are in order of rising `frequency`.
pub(crate) fn link<T>(
    earlier: &[T],
    later: &[T],
    frequency: impl Fn(&T) -> f32,
    within_reach: impl Fn(&T, &T) -> bool,
    mut link: impl FnMut(usize, usize),
) {
    let nearest = |list: &[T], to: &T| {
        let above = list.partition_point(|item| frequency(item) < frequency(to));
        let distance = |&index: &usize| (frequency(&list[index]) - frequency(to)).abs();
        (above.saturating_sub(1)..list.len().min(above + 1)).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    for (from, partial) in earlier.iter().enumerate() {
        if let Some(to) = nearest(later, partial)
            && nearest(earlier, &later[to]) == Some(from)
            && within_reach(partial, &later[to])
        {
            link(from, to);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn partials_continue_die_and_are_born() {
        let mut links = Vec::new();
        let earlier = [100.0, 104.0, 300.0, 500.0];
        let later = [50.0, 103.0, 360.0, 510.0];
        super::link(&earlier, &later, |&f| f, |a: &f32, b| (a - b).abs() < 0.1 * a, |a, b| links.push((a, b)));
        assert_eq!(links, [(1, 1), (3, 3)]);
    }
}
