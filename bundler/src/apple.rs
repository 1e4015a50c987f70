//! What macOS asks of a bundle: its description and its signature.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::files::{copy, remove, write};
use crate::target::run;

/// The name of a Developer ID in the keychain. Without one, the signature is ad hoc.
const IDENTITY_VARIABLE: &str = "INLAY_SIGNING_IDENTITY";
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The player is offered for any audio file, and takes none from the program that opens it now.
const PLAYER_ENTRIES: &str = "\
<key>NSHighResolutionCapable</key><true/>
<key>CFBundleDocumentTypes</key><array><dict>
  <key>CFBundleTypeName</key><string>Audio</string>
  <key>CFBundleTypeRole</key><string>Viewer</string>
  <key>LSHandlerRank</key><string>Alternate</string>
  <key>LSItemContentTypes</key><array><string>public.audio</string></array>
</dict></array>
";

pub(crate) struct Bundle<'a> {
    pub(crate) name: &'a str,
    pub(crate) identifier: &'a str,
    pub(crate) is_application: bool,
}

impl Bundle<'_> {
    fn kind(&self) -> &'static str {
        if self.is_application { "APPL" } else { "BNDL" }
    }

    fn property_list(&self) -> String {
        let entries = [
            ("CFBundleExecutable", self.name),
            ("CFBundleName", self.name),
            ("CFBundleIdentifier", self.identifier),
            ("CFBundlePackageType", self.kind()),
            ("CFBundleInfoDictionaryVersion", "6.0"),
            ("CFBundleShortVersionString", VERSION),
            ("CFBundleVersion", VERSION),
        ];
        let entries = entries.map(|(key, text)| format!("<key>{key}</key><string>{text}</string>\n")).concat();
        let more = if self.is_application { PLAYER_ENTRIES } else { "" };
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}{more}</dict></plist>\n"
        )
    }

    /// Makes the bundle at `place`, around a binary, and signs it.
    pub(crate) fn wrap(&self, binary: &Path, place: &Path) -> Result<()> {
        let contents = place.join("Contents");
        remove(place)?;
        copy(binary, &contents.join("MacOS").join(self.name))?;
        write(&contents.join("Info.plist"), &self.property_list())?;
        write(&contents.join("PkgInfo"), &format!("{}????", self.kind()))?;
        sign(place)
    }
}

/// An ARM Mac runs nothing unsigned. Only a Mac can sign.
pub(crate) fn sign(item: &Path) -> Result<()> {
    if !cfg!(target_os = "macos") {
        return Ok(());
    }
    let mut command = Command::new("codesign");
    match std::env::var_os(IDENTITY_VARIABLE).filter(|identity| !identity.is_empty()) {
        // Notarisation asks for a time stamp and the hardened runtime.
        Some(identity) => command.args(["--timestamp", "--options", "runtime", "--sign"]).arg(identity),
        None => command.args(["--sign", "-"]),
    };
    run(command.arg("--force").arg(item))
}
