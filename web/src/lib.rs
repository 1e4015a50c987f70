//! The deck as a WebAssembly module. `page/engine/module.ts` is the other side of it, and nothing else should call it.
//!
//! Each instance serves one file, in one worker. Numbers come in as the arguments of [`exports`], and all else passes
//! through the functions of [`host`].

// The imports exist only in a browser. Clippy links nothing, so it may look on any system.
#![cfg(any(target_arch = "wasm32", clippy))]

mod exports;
mod file;
mod host;
mod looping;
mod player;
mod remix;
mod song;

/// An error is a message for the listener, which names the file and the cause.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
