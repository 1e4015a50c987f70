//! The versions of everything that is stored, and the one place that says what each means.
//!
//! Marks, sidecars and model files count their versions apart, so one can change while the others stay as they are.

use crate::error::Malformed;

/// How the sections of a packet are coded. A mark's or a sidecar's version implies one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    /// Steps follow from the envelopes, and what is not sent is silent.
    V1 = 1,
    /// Each band has a step of its own, and what is not sent is filled with noise.
    V2 = 2,
}

/// The versions of one kind of stored thing, from 1 up, each with what a reader needs to know of it.
pub(crate) struct Versions<Meaning: 'static>(&'static [Meaning]);

pub(crate) const MARK: Versions<Coding> = Versions(&[Coding::V1, Coding::V2]);
pub(crate) const SIDECAR: Versions<Coding> = Versions(&[Coding::V1, Coding::V2]);
pub(crate) const MODEL: Versions<()> = Versions(&[()]);

impl<Meaning: Copy> Versions<Meaning> {
    /// The version that is written.
    pub(crate) const fn latest(&self) -> u8 {
        self.0.len() as u8
    }

    /// What a version that has been read stands for.
    pub(crate) fn meaning(&self, version: u8) -> Result<Meaning, Malformed> {
        let index = usize::from(version).checked_sub(1).ok_or(Malformed::Damaged)?;
        self.0.get(index).copied().ok_or(Malformed::Newer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_version_still_opens_and_only_later_ones_are_newer() {
        for versions in [MARK, SIDECAR] {
            assert_eq!(versions.meaning(0), Err(Malformed::Damaged));
            assert_eq!(versions.meaning(1), Ok(Coding::V1));
            assert_eq!(versions.meaning(versions.latest() + 1), Err(Malformed::Newer));
        }
    }
}
