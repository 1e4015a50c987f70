//! The licences of all that is linked into a release, gathered from the crates themselves.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::files::all_in;
use crate::target::{Target, cargo};

const PREFACE: &str = "\
Inlay is built with the Rust standard library (MIT or Apache-2.0, https://github.com/rust-lang/rust) and with the crates
below, none of them changed. The source of each, also of those under the Mozilla Public License, is at the address beside
it and in Rust's package registry, under the name and version given. The licences follow the list.
";
const RULE: &str = "------------------------------------------------------------------------------------------------";
/// A file whose name has one of these is a licence or goes with one.
const TELLING_NAMES: [&str; 5] = ["LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE"];

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Crate>,
}

#[derive(Deserialize)]
struct Crate {
    name: String,
    version: String,
    /// `None` for our own.
    source: Option<String>,
    license: Option<String>,
    repository: Option<String>,
    authors: Vec<String>,
    manifest_path: PathBuf,
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}

/// For what Cargo builds of this `selection` of packages and features.
pub(crate) fn gather(target: &Target, selection: &[&str]) -> Result<String> {
    let tree = ["tree", "--locked", "--edges", "normal,no-proc-macro", "--prefix", "none"];
    let tree = output(cargo().args(tree).args(target.arguments()).args(selection))?;
    let linked: BTreeSet<Vec<&str>> = tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = output(cargo().args(["metadata", "--locked", "--all-features", "--format-version", "1"]))?;
    let mut crates = serde_json::from_str::<Metadata>(&metadata)?.packages;
    crates
        .retain(|other| other.source.is_some() && linked.contains(&vec![&*other.name, &format!("v{}", other.version)]));
    notices(&crates)
}

fn notices(crates: &[Crate]) -> Result<String> {
    let mut text = format!("{PREFACE}\n");
    let mut users_by_licence: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for Crate { name, version, license, repository, .. } in crates {
        let [license, repository] = [license, repository].map(|field| field.as_deref().unwrap_or_default());
        text += &format!("{name} {version}  ({license})  {repository}\n");
    }
    for other in crates {
        for licence in other.licences().with_context(|| format!("cannot find the licence of {}", other.name))? {
            users_by_licence.entry(licence.replace("\r\n", "\n").trim().into()).or_default().insert(&other.name);
        }
    }
    for (licence, users) in users_by_licence {
        text += &format!("\n{RULE}\n{}\n{RULE}\n{licence}\n", Vec::from_iter(users).join(", "));
    }
    Ok(text)
}

/// Whether a file, by its path inside its crate, holds terms. A font's lie beside it under any name.
fn holds_terms(inner: &Path) -> bool {
    let upper = inner.to_string_lossy().to_uppercase();
    let is_named_so = TELLING_NAMES.iter().any(|name| upper.contains(name)) && !upper.ends_with(".RS");
    is_named_so || (inner.starts_with("fonts") && upper.ends_with(".TXT"))
}

impl Crate {
    /// Those in its files. Where it has none at its root, the standard texts of the ones that it names are added.
    fn licences(&self) -> Result<Vec<String>> {
        let root = self.manifest_path.parent().context("it has no folder")?;
        let mut files = all_in(root)?;
        files.retain(|file| file.strip_prefix(root).is_ok_and(holds_terms));
        let read = |file: &PathBuf| Ok(String::from_utf8_lossy(&std::fs::read(file)?).into_owned());
        let mut texts = files.iter().map(read).collect::<Result<Vec<String>>>()?;
        // Windows has a library whose name has "license" in it.
        texts.retain(|text| !text.contains('\0'));
        if files.iter().all(|file| file.parent() != Some(root)) {
            texts.extend(self.standard_licences()?);
        }
        Ok(texts)
    }

    fn standard_licences(&self) -> Result<Vec<String>> {
        let named = self.license.as_deref().context("it names none")?;
        let holders =
            if self.authors.is_empty() { format!("the authors of {}", self.name) } else { self.authors.join(", ") };
        let expression = spdx::Expression::parse_mode(named, spdx::ParseMode::LAX)?;
        let text = |required: &spdx::expression::ExpressionReq| {
            let standard = required.req.license.id().context("it names one that is not standard")?.text();
            Ok(standard.replace("<year> <copyright holders>", &holders))
        };
        expression.requirements().map(text).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::write;

    #[test]
    fn terms_come_from_files_or_by_name_and_a_crate_without_any_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        for (file, text) in [("a/LICENSE-MIT", "Terms of a"), ("b/fonts/UFL.txt", "Terms of a font"), ("c/lib.rs", "")]
        {
            write(&folder.path().join(file), text).unwrap();
        }
        let made = |name: &str, license: Option<&str>| Crate {
            name: name.into(),
            version: "1.0.0".into(),
            source: None,
            license: license.map(Into::into),
            repository: None,
            authors: Vec::new(),
            manifest_path: folder.path().join(name).join("Cargo.toml"),
        };
        let text = notices(&[made("a", Some("Apache-2.0")), made("b", Some("MIT/MPL-2.0"))]).unwrap();
        for words in ["Terms of a\n", "Terms of a font", "Mozilla Public License Version 2.0", "the authors of b"] {
            assert!(text.contains(words), "{words}");
        }
        assert!(notices(&[made("c", None)]).unwrap_err().to_string().contains("licence of c"));
    }
}
