//! The entry points of `Inlay.clap` and `Inlay.vst3`.

inlay_plugin::export!(multi: false);
