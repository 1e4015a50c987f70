//! The entry points of `Inlay Multi.clap` and `Inlay Multi.vst3`.

inlay_plugin::export!(multi: true);
