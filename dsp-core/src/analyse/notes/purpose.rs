//! The settings of the transcriber for each of its uses.

/// What the notes are for, which sets how hard they are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// For people to read: only the notes that a musician would write down.
    Reading,
    /// The same inside an encode, with a narrower search.
    Marking,
    /// For the object coder: anything harmonic that can be heard, such as a note's echo.
    Coding,
}

impl Purpose {
    /// The squared salience of the whole sound: the loudness over the residual's variance.
    pub(super) fn keenness(self) -> f32 {
        if self == Self::Coding { 1500.0 } else { 4000.0 }
    }

    pub(super) fn most_partials(self) -> usize {
        if self == Self::Marking { 20 } else { 40 }
    }

    /// How many hypotheses the search follows, and how many new pitches it tries on each.
    pub(super) fn beam(self) -> (usize, usize) {
        if self == Self::Marking { (1, 3) } else { (3, 3) }
    }

    /// Windows overlap and attacks look like anything, so no one instant's log odds count for more than this.
    pub(super) fn surest(self) -> f32 {
        if self == Self::Coding { 4.0 } else { 1.6 }
    }

    /// For the same reason, log odds are scaled down by this.
    pub(super) fn trust(self) -> f32 {
        if self == Self::Coding { 0.5 } else { 0.2 }
    }
}
