//! A source's name, colour and measured quality.

use arrayvec::ArrayString;

use super::layout::MAX_SOURCES;

/// Names are cut to this many bytes of UTF-8.
const NAME_BYTES: usize = 96;

/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness, with grey for its black.
const PALETTE: [[u8; 3]; MAX_SOURCES] = [
    [230, 159, 0],
    [86, 180, 233],
    [0, 158, 115],
    [204, 121, 167],
    [240, 228, 66],
    [213, 94, 0],
    [40, 124, 208],
    [187, 187, 187],
];

/// What a listener is told about a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Label {
    name: ArrayString<NAME_BYTES>,
    /// Red, green and blue.
    pub colour: [u8; 3],
    /// The signal-to-distortion ratio that the encoder had measured up to this point of the song, in whole decibels.
    pub sdr_db: Option<u8>,
}

impl Label {
    /// Cuts `name` to fit and replaces the characters that could steer a terminal or reorder text.
    pub fn new(name: &str, colour: [u8; 3]) -> Self {
        let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let mut label = Self { colour, ..Self::default() };
        for character in name.trim().chars() {
            if label.name.try_push(if steers(character) { '_' } else { character }).is_err() {
                break;
            }
        }
        label
    }

    /// The label of a source that has not said its own. Sources are counted from 0.
    pub fn stand_in(source: usize) -> Self {
        Self::new(&format!("Source {}", source + 1), PALETTE[source % MAX_SOURCES])
    }

    /// Printable text, but not safe as a file name.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn write(&self, source: usize) -> Vec<u8> {
        [&[source as u8, self.sdr_db.unwrap_or(0)][..], &self.colour, self.name.as_bytes()].concat()
    }

    /// The source's index and its label.
    pub(crate) fn read(bytes: &[u8]) -> Option<(usize, Self)> {
        let (&[source, sdr_db, red, green, blue], name) = bytes.split_first_chunk()?;
        let label = Self::new(std::str::from_utf8(name).ok()?, [red, green, blue]);
        Some((source.into(), Self { sdr_db: (sdr_db > 0).then_some(sdr_db), ..label }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_cannot_steer_a_terminal_and_are_cut_between_characters() {
        let (_, label) = Label::read("\0\0\0\0\0a\x1b[2J\u{202e}\nb".as_bytes()).unwrap();
        assert_eq!(label.name(), "a_[2J__b");
        assert_eq!(Label::new(&format!("x{}", "ベ".repeat(99)), [0; 3]).name().chars().count(), 32);
    }
}
