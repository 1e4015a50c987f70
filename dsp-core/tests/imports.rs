//! Imports go one way: a folder uses only those before it, and no two files use each other, however indirectly.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The crate's folders, from the lowest up.
const ORDER: [&str; 10] =
    ["dsp", "stems", "error", "format", "analyse", "encode", "decode", "align", "render", "models"];

/// A module's path from the crate's root.
type Module = Vec<String>;

/// The code of each module under `folder`, without its comments and its tests.
fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name]].concat() };
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let before_tests = text.lines().take_while(|line| *line != "mod tests {");
            let code = before_tests.filter(|line| !line.trim_start().starts_with("//"));
            modules.insert(module, code.collect::<Vec<_>>().join("\n"));
        }
    }
}

/// Every path in `code` that starts with `crate` or `super`, from the crate's root. A list in braces gives one for each name.
fn paths_in(module: &Module, code: &str) -> Vec<Module> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let mut paths = Vec::new();
    for (start, _) in starts.filter(|(start, _)| !code[..*start].ends_with(':')) {
        let (written, rest) = code[start..].split_at(code[start..].find(|c| !is_word(c) && c != ':').unwrap());
        let mut path = module.clone();
        for step in written.split("::").filter(|step| !step.is_empty()) {
            match step {
                "crate" => path.clear(),
                "super" => drop(path.pop()),
                name => path.push(name.to_owned()),
            }
        }
        match rest.strip_prefix('{').and_then(|list| list.split_once('}')) {
            Some((list, _)) => {
                let names = list.split(',').filter_map(|item| item.trim().split(|c| !is_word(c)).next());
                paths.extend(names.filter(|name| !name.is_empty()).map(|name| [&path[..], &[name.into()]].concat()));
            }
            None => paths.push(path),
        }
    }
    paths
}

/// For each module, the modules that it uses. The crate's root, whose re-exports would hide a direction, is `[]`.
fn imports(modules: &BTreeMap<Module, String>) -> BTreeMap<Module, BTreeSet<Module>> {
    let owner = |mut path: Module| {
        while !path.is_empty() && !modules.contains_key(&path) {
            path.pop();
        }
        path
    };
    let used =
        |(module, code): (&Module, &String)| (module.clone(), paths_in(module, code).into_iter().map(owner).collect());
    modules.iter().map(used).collect()
}

fn upward(imports: &BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    let rank = |module: &Module| ORDER.iter().position(|folder| module.first().is_some_and(|first| first == folder));
    let pairs = imports.iter().flat_map(|(user, used)| used.iter().map(move |used| (user, used)));
    let wrong = pairs.filter(|(user, used)| rank(user).is_none() || rank(used).is_none() || rank(used) > rank(user));
    wrong.map(|(user, used)| format!("{} uses crate::{}", user.join("::"), used.join("::"))).collect()
}

/// The modules that lead back to themselves. A folder's own `mod.rs` may share things with the files in it.
fn in_circles(imports: &BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    let leads_back = |start: &&Module| {
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![*start]);
        while let Some(module) = waiting.pop() {
            let onward = imports.get(module).into_iter().flatten().filter(|used| !module.starts_with(used));
            waiting.extend(onward.filter(|used| seen.insert(*used)));
        }
        seen.contains(start)
    };
    imports.keys().filter(leads_back).map(|module| module.join("::")).collect()
}

#[test]
fn this_crate_imports_one_way() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    modules.retain(|module, _| !["lib", "testing", "vector_tests"].contains(&module[0].as_str()));
    let imports = imports(&modules);
    assert_eq!(upward(&imports), [""; 0]);
    assert_eq!(in_circles(&imports), [""; 0]);
}

#[test]
fn a_circle_and_an_upward_import_are_noticed() {
    let files = [
        ("dsp::a", "use super::b::B;"),
        ("dsp::b", "use super::{a, c};"),
        ("dsp::c", "use crate::render::R;"),
        ("render", ""),
    ];
    let modules = files.map(|(name, code)| (name.split("::").map(String::from).collect(), code.to_owned())).into();
    let imports = imports(&modules);
    assert_eq!(upward(&imports), ["dsp::c uses crate::render"]);
    assert_eq!(in_circles(&imports), ["dsp::a", "dsp::b"]);
}
