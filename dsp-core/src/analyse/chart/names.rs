//! Keys and chords, and how they are spelt.

use std::fmt::{self, Display, Formatter};

const SHARP_NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const FLAT_NAMES: [&str; 12] = ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"];

/// A major or minor key. It is shown as `A minor`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// Semitones above C.
    pub tonic: u8,
    /// Otherwise major.
    pub minor: bool,
}

impl Key {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        [false, true].into_iter().flat_map(|minor| (0..12).map(move |tonic| Self { tonic, minor }))
    }

    /// The key of a song that is moved by whole semitones.
    #[must_use]
    pub fn transposed(self, semitones: i32) -> Self {
        Self { tonic: (self.tonic % 12 + semitones.rem_euclid(12) as u8) % 12, ..self }
    }

    /// The sharps in its signature; negative for flats.
    pub fn sharps(self) -> i8 {
        let major = (self.tonic % 12 + if self.minor { 3 } else { 0 }) % 12;
        ((major * 7 + 5) % 12) as i8 - 5
    }

    /// The name of a pitch class: the spelling that is nearer to this key on the circle of fifths.
    pub fn spell(self, class: u8) -> &'static str {
        let fifths_up = (class % 12 * 7 % 12) as i8;
        let names = if fifths_up - self.sharps() <= 7 { SHARP_NAMES } else { FLAT_NAMES };
        names[usize::from(class % 12)]
    }
}

impl Display for Key {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.spell(self.tonic), if self.minor { "minor" } else { "major" })
    }
}

/// A major or minor triad, and when it is played. It is shown as `Bb` or `F#m`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chord {
    /// In seconds.
    pub start: f64,
    /// In seconds.
    pub end: f64,
    /// Semitones above C.
    pub root: u8,
    /// Otherwise major.
    pub minor: bool,
    /// The key that it is spelt in.
    pub(super) key: Key,
}

impl Chord {
    /// The same chord in a song that is moved by whole semitones.
    #[must_use]
    pub fn transposed(self, semitones: i32) -> Self {
        let root = Key { tonic: self.root, minor: self.minor }.transposed(semitones).tonic;
        Self { root, key: self.key.transposed(semitones), ..self }
    }
}

impl Display for Chord {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.key.spell(self.root), if self.minor { "m" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_have_their_usual_names_and_signatures() {
        let named = |tonic, minor| (Key { tonic, minor }.to_string(), Key { tonic, minor }.sharps());
        assert_eq!(named(10, false), ("Bb major".into(), -2));
        assert_eq!(named(1, true), ("C# minor".into(), 4));
        assert_eq!(named(1, false), ("Db major".into(), -5));
        assert_eq!([6, 10].map(|class| Key::default().spell(class)), ["F#", "Bb"]);
    }
}
