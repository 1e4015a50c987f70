//! Inlay on the sound card, for people with no DAW.
#![cfg_attr(windows, windows_subsystem = "windows")]

fn main() -> std::process::ExitCode {
    inlay_plugin::run_player()
}
