//! The Inlay plugins, their editor and the standalone player.
//!
//! Hosts are its interface. Rust only needs the entry points, which the crates `plugin/main` and `plugin/multi` export:
//!
//! ```
//! inlay_plugin::export!(multi: false);
//!
//! # fn main() {
//! let entry = inlay_plugin::clap_entry::<false>();
//! assert!(entry.get_factory.is_some());
//! # }
//! ```

mod desk;
mod editor;
mod files;
mod host;
#[cfg(any(test, feature = "standalone"))]
mod keeper;
mod link;
mod output;
mod params;
mod preferences;
#[cfg(feature = "standalone")]
mod standalone;
mod task;

pub use host::clap::{ClapEntry, clap_entry};
pub use host::vst3::vst3_factory;
#[cfg(feature = "standalone")]
pub use standalone::run_player;
