//! The Inlay plugins, their editor and the standalone player. The crates `plugin/main` and `plugin/multi` export them.
//!
//! Hosts are its only interface; it has none for Rust.

mod bypass;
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
#[doc(hidden)]
pub use player::run_player;
#[doc(hidden)]
pub use plugin::Inlay;
