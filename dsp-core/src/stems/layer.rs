//! The layers that any sound can be divided into.

/// The three parts of any sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// Sustained partials.
    Tonal,
    /// Attacks.
    Transient,
    /// The rest: breath, bow, hiss and room.
    Noise,
}

impl Layer {
    /// In the order that controls and shares are kept in.
    pub const ALL: [Self; 3] = [Self::Tonal, Self::Transient, Self::Noise];

    /// Its name on the command line and in file names.
    pub fn name(self) -> &'static str {
        ["tonal", "transient", "noise"][self as usize]
    }
}
