//! Gathers tracks into sources: by the user's patterns, by subfolder, or one each.

use std::path::PathBuf;

use glob::Pattern;
use inlay_core::Label;

use super::folder::file_name;
use super::track::Track;
use crate::error::Cause;
use crate::names::{self, folded, without_accents};

/// Tracks that are to become one source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The source's name. Groups of one name make one source.
    pub name: String,
    /// A glob with `*`, `?` and `[...]`, for the name of a track or of its subfolder. Case and accents do not matter.
    /// A track goes to the first group that it fits.
    pub pattern: String,
}

impl Group {
    /// The source `name`, of the tracks that fit `pattern`.
    pub fn new(name: &str, pattern: &str) -> Self {
        Self { name: name.to_owned(), pattern: pattern.to_owned() }
    }

    /// Whether any of a track's `names` fits. A name such as `Gtr [DI]` also fits itself, though as a glob it would not.
    fn takes(&self, names: &[String]) -> bool {
        let text = without_accents(&self.pattern);
        let pattern = Pattern::new(&text).ok();
        let fits = |name: String| name == text || pattern.as_ref().is_some_and(|pattern| pattern.matches(&name));
        names.iter().map(|name| without_accents(name)).any(fits)
    }
}

impl std::str::FromStr for Group {
    type Err = &'static str;

    /// From `NAME=PATTERN`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').map(|(name, pattern)| Self::new(name.trim(), pattern.trim()));
        let group = parts.filter(|group| !group.name.is_empty() && !group.pattern.is_empty());
        group.ok_or("expected a source's name, `=` and a pattern, such as Drums=kit*")
    }
}

#[derive(PartialEq)]
enum Home {
    /// By its folded name.
    Group(String),
    Folder(PathBuf),
    /// By the track's index.
    Alone(usize),
}

/// The groups come first, in their order.
pub(super) fn sources(mut tracks: Vec<Track>, groups: &[Group]) -> Result<(Vec<Label>, Vec<Vec<Track>>), Cause> {
    // A folder around everything, as most zips have, is no source.
    while tracks.iter().all(|track| !track.folders.is_empty() && track.folders.first() == tracks[0].folders.first())
        && !tracks.is_empty()
    {
        tracks.iter_mut().for_each(|track| drop(track.folders.remove(0)));
    }
    let own_name = |track: &Track| track.folders.first().map_or_else(|| track.name.clone(), |folder| file_name(folder));
    let own_names = names::without_shared_prefix(tracks.iter().map(own_name).collect());

    let group_home = |group: &Group| Home::Group(folded(&group.name));
    let mut sources: Vec<(Home, String, Vec<Track>)> =
        groups.iter().map(|group| (group_home(group), group.name.clone(), Vec::new())).collect();
    let mut unused: Vec<&Group> = groups.iter().collect();
    for (index, (track, own_name)) in tracks.into_iter().zip(own_names).enumerate() {
        let paths = track.inputs.iter().map(|input| &input.path).chain(&track.folders);
        let known_as: Vec<String> =
            paths.map(|path| file_name(path)).chain([track.name.clone(), own_name.clone()]).collect();
        unused.retain(|group| !group.takes(&known_as));
        let home = match (groups.iter().find(|group| group.takes(&known_as)), track.folders.first()) {
            (Some(group), _) => group_home(group),
            (None, Some(folder)) => Home::Folder(folder.clone()),
            (None, None) => Home::Alone(index),
        };
        match sources.iter_mut().find(|(other, ..)| *other == home) {
            Some((.., members)) => members.push(track),
            None => sources.push((home, own_name, vec![track])),
        }
    }
    if let Some(Group { name, pattern }) = unused.first() {
        return Err(Cause::Unsupported(format!("no track's name fits {pattern:?}, the pattern of the group {name:?}")));
    }
    sources.retain(|(.., members)| !members.is_empty());
    let colours: Vec<_> = sources.iter().map(|(.., members)| members[0].colour).collect();
    let (names, sources): (Vec<String>, _) = sources.into_iter().map(|(_, name, members)| (name, members)).unzip();
    Ok((names::labels(&names, &colours), sources))
}
