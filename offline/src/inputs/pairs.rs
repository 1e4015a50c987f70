//! Joins the two mono files in which some DAWs keep a stereo track.

use super::track::{Side, Track};
use crate::names::folded;

const SIDES: [(&str, Side); 6] = [
    ("l", Side::Left),
    ("lt", Side::Left),
    ("left", Side::Left),
    ("r", Side::Right),
    ("rt", Side::Right),
    ("right", Side::Right),
];

fn is_separator(letter: char) -> bool {
    matches!(letter, ' ' | '.' | '_' | '-' | '(' | '[')
}

/// A name such as `Keys.L`, `Keys_right`, `Keys (L)` or `OHL`, as its track's name and its side.
fn split(name: &str) -> Option<(&str, Side)> {
    let name = name.trim_end_matches([')', ']', ' ']);
    SIDES.into_iter().find_map(|(word, side)| {
        let (title, ending) = name.split_at_checked(name.len().checked_sub(word.len())?)?;
        let stands_apart = title.is_empty() || title.ends_with(is_separator) || ending.starts_with(char::is_uppercase);
        (ending.eq_ignore_ascii_case(word) && stands_apart).then(|| (title.trim_end_matches(is_separator), side))
    })
}

/// The title and side of a track that could be half of a pair.
fn half(track: &Track) -> Option<(&str, Side)> {
    split(&track.name).filter(|_| matches!(&track.inputs[..], [input] if input.format.channels == 1))
}

/// A half whose other half is missing stays a mono track.
pub(super) fn join(tracks: Vec<Track>) -> Vec<Track> {
    let mut joined: Vec<Track> = Vec::new();
    for mut track in tracks {
        let pair = half(&track).and_then(|(title, side)| {
            joined.iter().enumerate().find_map(|(index, other)| {
                let (other_title, other_side) = half(other)?;
                let is_beside = other.inputs[0].path.parent() == track.inputs[0].path.parent();
                let fits = is_beside && other_side != side && folded(other_title) == folded(title);
                fits.then(|| (index, other_title.to_owned(), [other_side, side]))
            })
        });
        let Some((index, title, sides)) = pair else {
            joined.push(track);
            continue;
        };
        let first = &mut joined[index];
        first.name = title;
        first.inputs.append(&mut track.inputs);
        first.inputs.iter_mut().zip(sides).for_each(|(input, side)| input.side = Some(side));
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_is_told_from_the_last_letter_of_a_word() {
        for name in ["Keys.L", "Keys_l", "Keys - Left", "Keys (L)", "Keys.Lt", "KeysL"] {
            assert_eq!(split(name), Some(("Keys", Side::Left)), "{name}");
        }
        assert_eq!(split("Keys [right]"), Some(("Keys", Side::Right)));
        assert_eq!(["Vocal", "guitar", "Bright", "ベル"].map(split), [None; 4]);
    }
}
