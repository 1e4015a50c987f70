//! Tells the voices among a song's sources by their names, for the karaoke buttons.

/// Whether a source's name says that it is a voice.
pub(super) fn is_voice(name: &str) -> bool {
    const STARTS: [&str; 12] =
        ["vocal", "voice", "vox", "sing", "choir", "acap", "harmonies", "gesang", "stimme", "voix", "chant", "voce"];
    const WORDS: [&str; 9] = ["voc", "vocs", "bv", "bvs", "bgv", "bgvs", "voz", "voces", "rap"];
    const ANYWHERE: [&str; 9] = ["vocal", "vox", "вокал", "голос", "ボーカル", "歌", "人声", "보컬", "cappella"];
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let says_voice =
        |word: &str| WORDS.contains(&word) || (word != "single" && STARTS.iter().any(|start| word.starts_with(start)));
    let denied =
        ["no voc", "no_voc", "novoc", "no vox", "no_vox", "instrumental"].iter().any(|phrase| name.contains(phrase));
    !denied && (ANYWHERE.iter().any(|part| name.contains(part)) || words.any(says_voice))
}
