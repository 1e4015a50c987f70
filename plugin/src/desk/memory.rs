//! What the player remembers of each song: its mix, key, speed, loops and place.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::hands::{Handle, Hands};
use super::song::Song;
use crate::files::{Files, Practice};
use crate::preferences::Preferences;

/// These belong to the listener or to the moment, not to a song.
const NOT_OF_A_SONG: [&str; 4] = ["volume", "resync", "bypass", "live_controls"];

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Remembered {
    /// Plain values by parameter ID, where they are not the default.
    params: BTreeMap<String, f32>,
    #[serde(flatten)]
    practice: Practice,
    position: f64,
}

/// Dropping it saves the place too.
pub(super) struct Memory {
    preferences: Preferences,
    name: String,
    remembered: Remembered,
}

fn of_a_song(hands: &Hands) -> impl Iterator<Item = &Handle> {
    hands.handles.iter().filter(|handle| !NOT_OF_A_SONG.contains(&handle.id.as_str()))
}

impl Memory {
    /// Sets everything as it was when this song was last played, or to neutral. A song is known by its file's name, its
    /// sources and its length, so it may be moved or tagged.
    pub(super) fn recall(preferences: Preferences, song: &Song, hands: &Hands, files: &Files) -> Self {
        let mut identity = crc32fast::Hasher::new();
        identity.update(song.path.file_name().unwrap_or_default().as_encoded_bytes());
        song.loaded.labels.iter().for_each(|label| identity.update(label.name().as_bytes()));
        let name = format!("song-{:08x}-{}.json", identity.finalize(), song.loaded.frames);
        let remembered: Remembered = serde_json::from_str(&preferences.recall(&name)).unwrap_or_default();
        for handle in of_a_song(hands) {
            hands.send(handle, handle.normalize(remembered.params.get(&handle.id).copied()));
        }
        files.set_practice(remembered.practice.clone());
        files.deck.seek(files.deck.looped().map_or(remembered.position, |looped| looped.start));
        Self { preferences, name, remembered }
    }

    /// Saves whatever has changed, but for the place.
    pub(super) fn keep(&mut self, now: Snapshot) {
        self.remembered.position = now.0.position;
        if self.remembered != now.0 {
            self.remembered = now.0;
            self.save();
        }
    }

    fn save(&self) {
        let _ = serde_json::to_string(&self.remembered).map(|text| self.preferences.remember(&self.name, &text));
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.save();
    }
}

/// How things are at one moment.
pub(super) struct Snapshot(Remembered);

impl Snapshot {
    pub(super) fn take(hands: &Hands, files: &Files) -> Self {
        let params = of_a_song(hands).filter_map(|handle| Some((handle.id.clone(), handle.setting()?))).collect();
        Self(Remembered { params, practice: files.practice(), position: files.deck.position() })
    }
}
