//! The standalone player: the same plugin on the sound card, with its deck free-running.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;

use crate::deck::Deck;

/// Set only in the player: the file from its command line, if any. nice-plug makes the plugin itself, so there is
/// no other way to hand it over.
static LAUNCH: OnceLock<Option<PathBuf>> = OnceLock::new();

pub(crate) fn is_player() -> bool {
    LAUNCH.get().is_some()
}

/// Where the player keeps its recent files and its window's size, which in a host the project holds.
pub(crate) fn settings_file(name: &str) -> Option<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder =
        variable("XDG_CONFIG_HOME").or_else(|| variable("APPDATA")).or_else(|| Some(variable("HOME")?.join(".config")));
    Some(folder.filter(|_| is_player())?.join("inlay").join(name))
}

/// Keeps a setting for the next start. Losing it is no reason to trouble the listener.
pub(crate) fn remember(name: &str, text: &str) {
    if let Some(file) = settings_file(name) {
        let _ = file.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(file, text));
    }
}

pub(crate) fn recall(name: &str) -> String {
    settings_file(name).and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default()
}

/// Sets up a new plugin's deck, if this is the player.
pub(crate) fn prepare(deck: &Deck) {
    let Some(file) = LAUNCH.get() else { return };
    deck.shared.follows_host.store(false, SeqCst);
    deck.shared.playing.store(file.is_some(), SeqCst);
    deck.set_recent(recall("recent").lines().map(PathBuf::from));
    deck.open(file.as_deref());
}

/// Runs the player until its window is closed, with the command line `inlay-player [FILE] [OPTIONS]`.
#[cfg(feature = "standalone")]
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
    let arguments = arguments.into_iter().map(|argument| argument.to_string_lossy().into_owned());
    let closed = nice_plug::wrapper::standalone::nice_export_standalone_with_args::<crate::Inlay<false>, _>(arguments);
    if closed { std::process::ExitCode::SUCCESS } else { std::process::ExitCode::FAILURE }
}
