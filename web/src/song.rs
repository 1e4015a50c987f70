//! Opens the song, and tells the page what it is.

use std::sync::Arc;

use inlay_core::Label;
use inlay_core::analyse::Chart;
use inlay_deck::{Deck, Loaded, Recording, Slot};
use inlay_media::Caption;
use serde_json::json;

use crate::Result;
use crate::file::{SongFile, Stream};
use crate::host::{self, Topic};

/// What is on a deck, or why nothing is.
pub(crate) fn loaded(deck: &Deck) -> Result<Arc<Loaded>> {
    match deck.slot() {
        Slot::Ready(loaded) => Ok(loaded),
        Slot::Failed(message) => Err(message.into()),
        Slot::Empty | Slot::Opening => Err("no song is open".into()),
    }
}

/// Puts the song on a deck, having read only as much as tells its sources.
pub(crate) fn open(deck: &Deck) -> Result<Arc<Loaded>> {
    deck.load(Recording::new(SongFile).without_overview(), &|| false);
    loaded(deck)
}

pub(crate) fn describe(song: &Loaded) {
    let caption = Caption::read(Stream::song());
    let source = |label: &Label| json!({ "name": label.name(), "colour": label.colour });
    let description = json!({
        "title": caption.title,
        "artist": caption.artist,
        "seconds": song.seconds(),
        "sampleRate": song.format.sample_rate,
        "sources": song.labels.iter().map(source).collect::<Vec<_>>(),
        "trouble": song.trouble,
    });
    host::send_json(Topic::Song, &description);
    if let Some(cover) = &caption.cover {
        host::send_bytes(Topic::Cover, cover);
    }
}

/// Reads the mix through for its waveform, and leaves its stems alone.
pub(crate) fn survey() -> Result<()> {
    let song = Deck::read(Recording::new(SongFile).plain(), &|| false)?;
    host::send_floats(Topic::Overview, &song.overview);
    Ok(())
}

/// Decodes the whole song. Its progress runs from 0 to `share`.
pub(crate) fn chart(song: &Loaded, share: f32) -> Result<Chart> {
    Ok(song.recording.chart(&|done| {
        host::show_progress(share * done);
        true
    })?)
}

pub(crate) fn find_beats(song: &Loaded) -> Result<()> {
    let chart = chart(song, 1.0)?;
    host::send_json(Topic::Beats, &json!({ "beats": chart.beats, "downbeats": chart.downbeats }));
    Ok(())
}
