//! What the standalone player is started with, and what it keeps for its next start. In a host the project holds that.

use std::path::PathBuf;
use std::sync::OnceLock;

/// Set only in the player: the file from its command line, if any. nice-plug makes the plugin itself, so there is
/// no other way to hand it over.
pub(crate) static LAUNCH: OnceLock<Option<PathBuf>> = OnceLock::new();

pub(crate) fn is_standalone() -> bool {
    LAUNCH.get().is_some()
}

fn file(name: &str) -> Option<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder =
        variable("XDG_CONFIG_HOME").or_else(|| variable("APPDATA")).or_else(|| Some(variable("HOME")?.join(".config")));
    Some(folder.filter(|_| is_standalone())?.join("inlay").join(name))
}

/// Keeps a setting for the next start. Losing it is no reason to trouble the listener.
pub(crate) fn remember(name: &str, text: &str) {
    if let Some(file) = file(name) {
        let _ = file.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(file, text));
    }
}

pub(crate) fn recall(name: &str) -> String {
    file(name).and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default()
}
