//! The standalone player: the same plugin on the sound card, with its deck free-running.

use crate::host::plugin::Inlay;
use crate::preferences::LAUNCH;

/// Runs the player until its window is closed, with the command line `inlay-player [FILE] [OPTIONS]`.
pub fn run_player() -> std::process::ExitCode {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    // Every one of the framework's options takes a value, so the file is the first word that follows no option.
    let is_option = |index: usize| arguments[index].as_encoded_bytes().starts_with(b"-");
    let awaits_value =
        |index: usize| index > 0 && is_option(index) && !arguments[index].as_encoded_bytes().contains(&b'=');
    let file = (1..arguments.len()).find(|&index| !is_option(index) && !awaits_value(index - 1));
    LAUNCH.get_or_init(|| file.map(|index| arguments.remove(index).into()));
    if arguments.iter().any(|argument| argument == "--help" || argument == "-h") {
        println!(
            "Plays a mix and lets you change its stems.\n\nGive a FILE to play at once: inlay-player [FILE] [OPTIONS]\n"
        );
    }
    if !arguments.iter().any(|argument| argument.as_encoded_bytes().starts_with(b"--midi-input")) {
        arguments.extend(first_controller().map(|name| format!("--midi-input={name}").into()));
    }
    let arguments = arguments.into_iter().map(|argument| argument.to_string_lossy().into_owned());
    let closed = nice_plug::wrapper::standalone::nice_export_standalone_with_args::<Inlay<false, true>, _>(arguments);
    if closed { std::process::ExitCode::SUCCESS } else { std::process::ExitCode::FAILURE }
}

/// The name of the first MIDI device that is more than the system's own loop-back.
fn first_controller() -> Option<String> {
    let midi = midir::MidiInput::new("Inlay").ok()?;
    midi.ports().iter().filter_map(|port| midi.port_name(port).ok()).find(|name| !name.contains("Midi Through"))
}
