//! How stems are stored. Each part is written and read in one place.
//!
//! A *packet* holds sections of partials, notes and waveform data, all entropy coded. Packets travel in the *mark*, or
//! in the records of a *sidecar*.

pub(crate) mod entropy;
pub(crate) mod fingerprint;
pub(crate) mod mark;
pub(crate) mod notes;
pub(crate) mod packet;
pub(crate) mod partials;
pub(crate) mod record;
pub(crate) mod sidecar;
pub(crate) mod version;
pub(crate) mod waveform;

pub use self::fingerprint::Fingerprint;
#[cfg(feature = "paper")]
pub use self::partials::experiments;
pub use self::record::record_length;
pub use self::sidecar::SidecarHeader;
