//! The Inlay plugins, their editor and the standalone player. The crates `plugin/main` and `plugin/multi` export them.

mod deck;
mod editor;
mod engine;
#[doc(hidden)]
pub mod export;
mod midi;
mod monitor;
mod params;
mod player;
mod plugin;
mod task;

#[cfg(feature = "standalone")]
pub use player::run_player;
pub use plugin::Inlay;
