//! Reads the values of options.

use std::ops::RangeInclusive;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use inlay_core::PITCH_SEMITONES;

/// A source's name and a value for it.
pub(crate) type Setting = (String, f64);

pub(crate) fn semitones() -> RangeInclusive<f64> {
    f64::from(*PITCH_SEMITONES.start())..=f64::from(*PITCH_SEMITONES.end())
}

pub(crate) fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    options: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    let value = move |text: String| {
        options.into_iter().find(|(name, _)| *name == text).map(|(_, value)| value).ok_or("unknown choice")
    };
    PossibleValuesParser::new(options.map(|(name, _)| name)).try_map(value)
}

pub(crate) fn number(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
}

pub(crate) fn setting(text: &str, range: RangeInclusive<f64>) -> Result<Setting, String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected a source's name, `=` and a number, such as vocals=1")?;
    Ok((name.to_owned(), number(value, range)?))
}

/// A source's name and a shift, and the pitch class from C that it is for.
pub(crate) fn retuning(text: &str) -> Result<(Setting, usize), String> {
    const EXPECTED: &str =
        "expected a source's name, `:`, a note from A to G with # or b, `=` and semitones, such as keys:F#=-1";
    let (subject, semitones) = setting(text, -12.0..=12.0)?;
    let (name, note) = subject.rsplit_once(':').ok_or(EXPECTED)?;
    let (letter, accidental) = note.split_at_checked(1).ok_or(EXPECTED)?;
    let natural = "C D EF G A B".find(&letter.to_uppercase()).filter(|_| letter != " ").ok_or(EXPECTED)?;
    let raised = [("", 0), ("#", 1), ("♯", 1), ("b", 11), ("♭", 11)]
        .into_iter()
        .find(|(sign, _)| *sign == accidental)
        .ok_or(EXPECTED)?
        .1;
    Ok(((name.to_owned(), semitones), (natural + raised) % 12))
}

/// Seconds, from `90.5` or `1:30.5`.
pub(crate) fn time(text: &str) -> Result<f64, String> {
    let seconds = text.split(':').try_fold(0.0, |sum, part| number(part, 0.0..=1e6).map(|part| 60.0 * sum + part));
    seconds.map_err(|_| "expected seconds, or minutes and seconds such as 1:30.5".into())
}
