//! The player's sound device, as the editor shows and chooses it.

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Device {
    /// The same at the next start.
    pub(crate) id: String,
    pub(crate) name: String,
    /// Whether it is used without having been chosen: a JACK server, or the system's default.
    pub(crate) is_automatic: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Output {
    /// The automatic ones come first, in the order in which they are tried.
    pub(crate) devices: Vec<Device>,
    /// The ID of the one that the listener wants. It is kept while that device is away.
    pub(crate) chosen: Option<String>,
    /// The one that plays, with its sample rate.
    pub(crate) playing: Option<(Device, u32)>,
    /// Why none plays, or why not the one that was chosen.
    pub(crate) trouble: Option<String>,
}

impl Output {
    /// The name under which [`Self::chosen`] is remembered.
    pub(crate) const PREFERENCE: &str = "device";

    /// Why nothing can be heard, if that is so.
    pub(crate) fn silence(&self) -> Option<&str> {
        self.trouble.as_deref().filter(|_| self.playing.is_none())
    }
}
