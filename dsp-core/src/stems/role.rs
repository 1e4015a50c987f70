//! Tells a source's part in the band from its name.

use super::label::Label;

/// What a source plays, as far as its name says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Drums or percussion, which have no key.
    Drums,
    /// A bass.
    Bass,
    /// Singing or speech.
    Voice,
    /// Anything else.
    #[default]
    Other,
}

/// The first role that fits wins: a bass drum is a drum, and "no vocals" is no voice. In a pattern, `<` is the start of
/// a word, `>` is its end, and `_` is anything but a letter.
const PATTERNS: [(Role, &str); 4] = [
    (Role::Other, "<no_voc <novoc <no_vox <no_drum <no_bass instrumental <single <bassoon <steel_drum"),
    (
        Role::Drums,
        "drum <kick <snare <hat> <hats> <hihat <tom> <toms> <cymbal <overhead <clap <perc <shaker <beat> <beats> \
         <batter <bateria <batería <schlagzeug барабан ударн ドラム 鼓 드럼",
    ),
    (
        Role::Voice,
        "vocal vox cappella <voice <voix <voce <voz> <voc> <vocs> <sing <choir <acap <harmonies <gesang <stimme \
         <chant <bv> <bvs> <bgv> <bgvs> <rap> вокал голос ボーカル 歌 人声 보컬",
    ),
    (Role::Bass, "<bass <bajo <sub> 808 <бас ベース"),
];

/// Whether `text` starts with `pattern`. `after_letter` says what came before it.
fn starts_with(text: &str, after_letter: bool, pattern: &str) -> bool {
    let mut letters = text.chars().flat_map(char::to_lowercase);
    pattern.chars().all(|wanted| match wanted {
        '<' => !after_letter,
        '>' | '_' => !letters.next().is_some_and(char::is_alphabetic),
        _ => letters.next() == Some(wanted),
    })
}

fn contains(name: &str, pattern: &str) -> bool {
    let after_letter = std::iter::once(false).chain(name.chars().map(char::is_alphabetic));
    name.char_indices().zip(after_letter).any(|((at, _), after_letter)| starts_with(&name[at..], after_letter, pattern))
}

impl Label {
    /// The role that its name suggests. This does not allocate.
    pub fn role(&self) -> Role {
        let fits = |patterns: &str| patterns.split_whitespace().any(|pattern| contains(self.name(), pattern));
        PATTERNS.into_iter().find(|(_, patterns)| fits(patterns)).map_or(Role::Other, |(role, _)| role)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_their_roles() {
        for (role, names) in [
            (Role::Drums, &["Bass Drum", "Hi-Hat", "TOM2", "Batería", "Ударные"][..]),
            (Role::Bass, &["BASS_DI", "sub"]),
            (Role::Voice, &["Lead Vox", "BVs 2", "leadvocals", "ボーカル"]),
            (Role::Other, &["single coil", "vocoder", "no vocals", "Bassoon", "tomorrow", ""]),
        ] {
            names.iter().for_each(|name| assert_eq!(Label::new(name, [0; 3]).role(), role, "{name}"));
        }
    }
}
