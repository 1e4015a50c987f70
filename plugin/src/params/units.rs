//! Reads the values that people type, with their units.

/// What a parameter's value is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Decibels,
    Semitones,
    /// Per cent of the usual speed.
    Speed,
    /// A ratio of durations.
    Stretch,
    /// From -1, left, to 1, right.
    Pan,
    /// From -1, low-pass, to 1, high-pass.
    Filter,
}

/// The number in a text, whichever decimal mark it has, and the letters around it in lower case.
fn number_and_word(text: &str) -> (Option<f32>, String) {
    let text = text.to_lowercase().replace(',', ".").replace('−', "-").replace('×', "x");
    let is_numeric = |c: char| c.is_ascii_digit() || "+-.".contains(c);
    let (before, rest) = text.split_at(text.find(is_numeric).unwrap_or(text.len()));
    let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
    (number.parse().ok(), [before.trim(), after.trim()].concat())
}

impl Unit {
    /// `None` unless all of the text is understood. The value may be out of range.
    pub(crate) fn read(self, text: &str) -> Option<f32> {
        let (number, word) = number_and_word(text);
        let factor = match (self, word.as_str()) {
            (Self::Decibels, "off" | "inf" | "inf db" | "∞") => return Some(super::SILENT_DB),
            (Self::Pan, "c" | "centre" | "center") | (Self::Filter, "off") if number.is_none() => return Some(0.0),
            (Self::Pan, "l" | "left") if number.is_none() => return Some(-1.0),
            (Self::Pan, "r" | "right") if number.is_none() => return Some(1.0),
            // No speed is as low as a few per cent, so such a number is a ratio.
            (Self::Speed, "") if number.is_some_and(|number| number <= 4.0) => 100.0,
            (Self::Decibels, "" | "db") | (Self::Speed, "" | "%") | (Self::Stretch, "" | "x") => 1.0,
            (Self::Semitones, "" | "st" | "semi" | "semis" | "semitone" | "semitones") => 1.0,
            (Self::Semitones, "c" | "ct" | "cent" | "cents") | (Self::Stretch, "%") => 0.01,
            (Self::Semitones, "oct" | "octave" | "octaves") => 12.0,
            (Self::Speed, "x") => 100.0,
            (Self::Pan, "l" | "left" | "l%" | "% l" | "% left") | (Self::Filter, "lp" | "lp%") => -0.01,
            (Self::Pan, "" | "%" | "r" | "right" | "r%" | "% r" | "% right") => 0.01,
            (Self::Filter, "" | "%" | "hp" | "hp%") => 0.01,
            _ => return None,
        };
        number.map(|number| number * factor)
    }

    /// What to tell someone whose text was refused.
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::Decibels => "Type a level from -60 to 12 dB, or off.",
            Self::Semitones => "Type -24 to 24 semitones, such as -2 or 50 cents.",
            Self::Speed | Self::Stretch => "Type a speed from 25% to 400%, such as 75% or 0.75x.",
            Self::Pan => "Type L100 to R100, or C.",
            Self::Filter => "Type LP 100 to HP 100, or off.",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Unit::*;

    #[test]
    fn units_are_understood_or_refused() {
        for (unit, text, value) in [
            (Semitones, "50 cents", 0.5),
            (Semitones, "−2,5", -2.5),
            (Semitones, "+1 Octave", 12.0),
            (Speed, "75%", 75.0),
            (Speed, "0.75", 75.0),
            (Speed, "×2", 200.0),
            (Pan, "L50", -0.5),
            (Pan, "30R", 0.3),
            (Filter, "LP 70", -0.7),
            (Decibels, "-inf", -60.0),
        ] {
            assert!(unit.read(text).is_some_and(|read| (read - value).abs() < 1e-5), "{text}");
        }
        for (unit, text) in [(Semitones, "50 Hz"), (Speed, "120 bpm"), (Decibels, "50%"), (Pan, ""), (Speed, "1 2")] {
            assert_eq!(unit.read(text), None, "{text}");
        }
    }
}
