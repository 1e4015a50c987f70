//! What the standalone player keeps for its next start. In a host the project holds that.

use std::path::PathBuf;

/// Small texts by name, in a folder.
#[derive(Clone)]
pub(crate) struct Preferences {
    /// `None` on a system that has no place for them.
    pub(crate) folder: Option<PathBuf>,
}

impl Preferences {
    #[cfg(feature = "standalone")]
    pub(crate) fn of_player() -> Self {
        let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let home = || Some(variable("HOME")?.join(".config"));
        let folder = variable("XDG_CONFIG_HOME").or_else(|| variable("APPDATA")).or_else(home);
        Self { folder: folder.map(|folder| folder.join("inlay")) }
    }

    /// The text is replaced whole or not at all. Losing it is no reason to trouble the listener.
    pub(crate) fn remember(&self, name: &str, text: &str) {
        let Some(folder) = &self.folder else { return };
        let write = || -> std::io::Result<()> {
            std::fs::create_dir_all(folder)?;
            let staged = tempfile::NamedTempFile::new_in(folder)?;
            std::fs::write(&staged, text)?;
            Ok(staged.persist(folder.join(name)).map(drop)?)
        };
        let _ = write();
    }

    pub(crate) fn recall(&self, name: &str) -> String {
        self.folder.as_ref().and_then(|folder| std::fs::read_to_string(folder.join(name)).ok()).unwrap_or_default()
    }
}
