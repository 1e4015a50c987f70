//! Shortens sources' names where they are alike, so that what tells them apart stays.

/// The name, without as much of what it shares with `all` the others as it takes to get down to `most` characters.
pub(crate) fn shortened<'a>(name: &str, all: impl Iterator<Item = &'a str> + Clone, most: usize) -> String {
    let others = all.filter(|&other| other != name);
    let mut own: Vec<char> = name.chars().collect();
    let lost_start = drop_shared(&mut own, others.clone().map(str::chars), most);
    own.reverse();
    let lost_end = drop_shared(&mut own, others.map(|other| other.chars().rev()), most - usize::from(lost_start));
    let ellipsis = |is_lost: bool| is_lost.then_some('…');
    ellipsis(lost_start).into_iter().chain(own.into_iter().rev()).chain(ellipsis(lost_end)).collect()
}

/// Drops words from the front that one of the `others` starts with too. Returns whether it dropped any.
fn drop_shared(own: &mut Vec<char>, others: impl Iterator<Item = impl Iterator<Item = char>>, most: usize) -> bool {
    if own.len() <= most {
        return false;
    }
    let shared = others.map(|other| other.zip(own.iter()).take_while(|(a, b)| a == *b).count()).max().unwrap_or(0);
    let (shared, needed) = (shared.min(own.len() - 1), own.len() + 1 - most);
    let word_starts = || (2..=shared).filter(|&at| !own[at - 1].is_alphanumeric() && own[at].is_alphanumeric());
    let within_a_word = (needed <= shared).then_some(needed);
    let count = word_starts().find(|&at| at >= needed).or(within_a_word).or(word_starts().next_back()).unwrap_or(0);
    own.drain(..count);
    count > 0
}

#[cfg(test)]
mod tests {
    #[test]
    fn what_differs_is_kept() {
        let short = |names: &[&str]| -> Vec<String> {
            names.iter().map(|name| super::shortened(name, names.iter().copied(), 14)).collect()
        };
        let exported = ["My Song v3 - Guitar L", "My Song v3 - Guitar R", "My Song v3 - Drums", "Bass"];
        assert_eq!(short(&exported), ["…v3 - Guitar L", "…v3 - Guitar R", "…v3 - Drums", "Bass"]);
        assert_eq!(short(&["Vox (bounced final)", "Keys (bounced final)"]), ["Vox (bounced…", "Keys (bounced…"]);
    }
}
