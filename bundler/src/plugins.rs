//! The two plugins as CLAP and VST3 bundles, laid out as each system's hosts expect.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::apple;
use crate::files::{copy, remove};
use crate::target::{System, Target};

pub(crate) struct Plugin {
    pub(crate) package: &'static str,
    name: &'static str,
    /// Its CLAP ID.
    id: &'static str,
}

pub(crate) const PLUGINS: [Plugin; 2] = [
    Plugin { package: "inlay-main", name: "Inlay", id: "audio.inlay.inlay" },
    Plugin { package: "inlay-multi", name: "Inlay Multi", id: "audio.inlay.multi" },
];

impl Plugin {
    /// Makes both bundles of a built library, in a folder, and returns them.
    pub(crate) fn wrap(&self, library: &Path, target: &Target, folder: &Path) -> Result<[PathBuf; 2]> {
        let Self { name, id, .. } = self;
        let [clap, vst3] = ["clap", "vst3"].map(|format| folder.join(format!("{name}.{format}")));
        let inside_vst3 = match (target.system, target.architecture.as_str()) {
            (System::Mac, _) => {
                for (place, format) in [(&clap, "clap"), (&vst3, "vst3")] {
                    let identifier = format!("{id}.{format}");
                    apple::Bundle { name, identifier: &identifier, is_application: false }.wrap(library, place)?;
                }
                return Ok([clap, vst3]);
            }
            (System::Windows, "aarch64") => format!("arm64-win/{name}.vst3"),
            (System::Windows, architecture) => format!("{architecture}-win/{name}.vst3"),
            (System::Linux, architecture) => format!("{architecture}-linux/{name}.so"),
        };
        copy(library, &clap)?;
        remove(&vst3)?;
        copy(library, &vst3.join("Contents").join(inside_vst3))?;
        Ok([clap, vst3])
    }
}

/// Where hosts look for one user's plugins of a `format`, given that user's own base folder.
pub(crate) fn users_folder(system: System, base: &Path, format: &str) -> PathBuf {
    match system {
        System::Mac => base.join("Library/Audio/Plug-Ins").join(format.to_uppercase()),
        System::Windows => base.join("Programs/Common").join(format.to_uppercase()),
        System::Linux => base.join(format!(".{format}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_folders() {
        let folder = |system, format| users_folder(system, Path::new("base"), format);
        assert_eq!(folder(System::Linux, "vst3"), Path::new("base/.vst3"));
        assert_eq!(folder(System::Mac, "clap"), Path::new("base/Library/Audio/Plug-Ins/CLAP"));
        assert_eq!(folder(System::Windows, "vst3"), Path::new("base/Programs/Common/VST3"));
    }

    #[test]
    fn each_system_has_its_own_layout_and_a_macs_bears_our_name() {
        let folder = tempfile::tempdir().unwrap();
        for (triple, files) in [
            ("x86_64-pc-windows-gnu", ["Inlay.clap", "Inlay.vst3/Contents/x86_64-win/Inlay.vst3"]),
            ("aarch64-unknown-linux-gnu", ["Inlay.clap", "Inlay.vst3/Contents/aarch64-linux/Inlay.so"]),
            ("universal-apple-darwin", ["Inlay.clap/Contents/MacOS/Inlay", "Inlay.vst3/Contents/MacOS/Inlay"]),
        ] {
            PLUGINS[0].wrap(&std::env::current_exe().unwrap(), &Target::named(triple).unwrap(), folder.path()).unwrap();
            assert!(files.iter().all(|file| folder.path().join(file).is_file()), "{triple}");
        }
        let list = std::fs::read_to_string(folder.path().join("Inlay.vst3/Contents/Info.plist")).unwrap();
        assert!(
            list.contains(">audio.inlay.inlay.vst3<") && list.contains(concat!(">", env!("CARGO_PKG_VERSION"), "<"))
        );
    }
}
