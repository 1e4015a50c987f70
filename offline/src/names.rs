//! Source names: made from file names, and made safe to be file names again.

use inlay_core::Label;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The same for every way to type a name: in any case, and with accents joined to their letters or, as macOS saves
/// them, apart.
pub(crate) fn folded(name: &str) -> String {
    // By way of capitals, so that ß is ss and both sigmas are one.
    name.nfkd().flat_map(char::to_uppercase).flat_map(char::to_lowercase).nfc().collect()
}

pub(crate) fn without_accents(name: &str) -> String {
    folded(name).nfd().filter(|&letter| !is_combining_mark(letter)).collect()
}

/// The source that `name` means: the one spelt just so, else in any case, else with any accents or none.
pub fn find_source(name: &str, labels: &[Label]) -> Option<usize> {
    let spellings: [fn(&str) -> String; 3] = [str::to_owned, folded, without_accents];
    spellings.iter().find_map(|spelt| labels.iter().position(|label| spelt(label.name()) == spelt(name)))
}

/// Takes off whole words that every name starts with, such as the song's title, unless only numbers would be left.
pub(crate) fn without_shared_prefix(names: Vec<String>) -> Vec<String> {
    let is_separator = |c: char| matches!(c, ' ' | '_' | '-' | '.' | '–');
    let Some(first) = names.first().filter(|_| names.len() > 1) else { return names };
    let cuts = first.match_indices(is_separator).map(|(at, separator)| at + separator.len());
    let leaves_words = |&cut: &usize| {
        names.iter().all(|name| name.strip_prefix(&first[..cut]).is_some_and(|rest| rest.contains(char::is_alphabetic)))
    };
    let cut = cuts.rev().find(leaves_words).unwrap_or(0);
    names.iter().map(|name| name[cut..].to_owned()).collect()
}

/// Numbers the names that repeat, or that are `reserved`, in any letter case.
fn distinct(names: impl Iterator<Item = String>, reserved: &str) -> Vec<String> {
    let mut taken = vec![reserved.to_owned()];
    for name in names {
        let short: String = name.chars().take(20).collect();
        let options = std::iter::once(name).chain((2..).map(|number| format!("{short} {number}")));
        let free = options.into_iter().find(|option| taken.iter().all(|other| folded(other) != folded(option)));
        taken.extend(free);
    }
    taken.split_off(1)
}

/// Labels that can be told apart on a command line, where `all` means every source.
pub(crate) fn labels(names: &[String], colours: &[Option<[u8; 3]>]) -> Vec<Label> {
    let cleaned = names.iter().enumerate().map(|(source, name)| {
        match Label::new(&name.nfc().collect::<String>(), [0; 3]).name() {
            "" => Label::stand_in(source).name().to_owned(),
            name => name.to_owned(),
        }
    });
    let label =
        |(source, name): (usize, &String)| Label::new(name, colours[source].unwrap_or(Label::stand_in(source).colour));
    distinct(cleaned, "all").iter().enumerate().map(label).collect()
}

/// A name as Windows allows it: with none of its forbidden signs, no dot or space at the end, and no device's name.
pub(crate) fn allowed_on_windows(name: &str) -> String {
    let is_forbidden = |sign: char| sign.is_control() || r#"/\:*?"<>|"#.contains(sign);
    let name = name.replace(is_forbidden, "_");
    let name = name.trim_end_matches(['.', ' ']);
    let word = name.split('.').next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let is_device = matches!(
        word.trim_end_matches(char::is_numeric),
        "CON" | "CONIN$" | "CONOUT$" | "PRN" | "AUX" | "NUL" | "COM" | "LPT"
    );
    if is_device { format!("_{name}") } else { name.to_owned() }
}

/// File names without extension that stay inside their folder and work on every system. None is `rest`.
pub(crate) fn file_names<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let safe = |(source, name): (usize, &str)| match allowed_on_windows(name.trim_start_matches(['.', ' '])) {
        name if name.is_empty() => Label::stand_in(source).name().to_owned(),
        name if name.starts_with('-') => format!("_{name}"),
        name => name,
    };
    distinct(names.enumerate().map(safe), "rest")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_title_goes_but_numbered_tracks_stay() {
        let strip = |names: &[&str]| without_shared_prefix(names.iter().map(|&name| name.to_owned()).collect());
        assert_eq!(strip(&["My Song - Bass", "My Song - Backing"]), ["Bass", "Backing"]);
        assert_eq!(strip(&["Song_Track 1", "Song_Track 2"]), ["Track 1", "Track 2"]);
        assert_eq!(strip(&["bass", "bassoon"]), ["bass", "bassoon"]);
        assert_eq!(strip(&["lead vox"]), ["lead vox"]);
    }

    #[test]
    fn a_name_is_found_however_it_was_typed() {
        let names = ["Flu\u{302}te", "Baß", "Cote", "Côté"].map(|name| Label::new(name, [0; 3]));
        let found = ["FLÛTE", "flute", "BASS", "côte\u{301}", "cote", "flue"].map(|name| find_source(name, &names));
        assert_eq!(found, [Some(0), Some(0), Some(1), Some(3), Some(2), None]);
    }

    #[test]
    fn names_cannot_steer_a_path() {
        let names = ["../../etc/x", "C:\\a", "..", "rest", "Vox", "vox", "nul.x", "-rf"];
        assert_eq!(
            file_names(names.into_iter()),
            ["_.._etc_x", "C__a", "Source 3", "rest 2", "Vox", "vox 2", "_nul.x", "_-rf"]
        );
    }
}
