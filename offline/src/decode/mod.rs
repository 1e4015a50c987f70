//! The jobs that read a mix: say what it carries, write its stems, write a remix.

pub(crate) mod mix;
pub(crate) mod passages;
pub(crate) mod remix;
pub(crate) mod stem_file;
pub(crate) mod stems;

use std::ops::Range;

use inlay_core::{Label, SongInfo, Stems, Usage};
use inlay_deck::Passages;

use self::mix::Mix;
use crate::audio::reader::Format;
use crate::error::{Error, Result};
use crate::progress::Progress;

/// What a whole mix was found to carry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// What the file says about itself.
    pub format: Format,
    /// Its true length.
    pub frames: u64,
    /// The sources of its first song.
    pub labels: Vec<Label>,
    /// How many songs follow each other in it.
    pub songs: usize,
    /// What the bits went to.
    pub usage: Usage,
    /// Passages, in seconds, that have sound but no stems.
    pub damaged: Vec<Range<f64>>,
}

/// The sources of a mix, from as little of it as will tell.
pub fn identify(mix: &Mix, progress: &Progress) -> Result<Vec<Label>> {
    match &mix.labels {
        Some(labels) if mix.sidecar.is_none() && !mix.plain => Ok(labels.clone()),
        _ => Ok(mix.recording().identify(&|| progress.is_cancelled())?),
    }
}

/// Like [`identify`], but audio without stems is no error. It has no labels and a reason. `mix` remembers what was
/// found, and is not searched again.
pub fn identify_any(mix: &mut Mix, progress: &Progress) -> Result<(Vec<Label>, Option<Error>)> {
    match identify(mix, progress) {
        Err(error) if error.means_no_stems() => {
            mix.plain = true;
            Ok((Vec::new(), Some(error)))
        }
        labels => {
            let labels = labels?;
            mix.labels = mix.sidecar.is_none().then(|| labels.clone());
            Ok((labels, None))
        }
    }
}

/// Decodes a whole mix and says what it carries and where it is damaged.
pub fn inspect(mix: &Mix, progress: &Progress) -> Result<Inspection> {
    scan(mix, progress, |_, _| Ok(()))
}

/// Calls `each` with every block and its position.
fn scan(mix: &Mix, progress: &Progress, mut each: impl FnMut(u64, &Stems) -> Result<()>) -> Result<Inspection> {
    let mut stream = mix.recording().stream()?;
    let format = stream.format();
    let (mut damaged, mut position) = (Passages::new(format.sample_rate), 0);
    let (mut first, mut ids) = (None::<SongInfo>, Vec::new());
    while let Some(stems) = stream.next_block()? {
        damaged.add_rest(position, stems);
        each(position, stems)?;
        position = stream.position();
        if let Some(song) = stream.decoder().song() {
            if ids.last() != Some(&song.id) {
                ids.push(song.id);
            }
            first = if ids.len() == 1 { Some(*song) } else { first };
        }
        progress.advance(0.0..1.0, position, format.frames.unwrap_or(u64::MAX), &mix.path)?;
    }
    let labels = first.as_ref().map(SongInfo::shown_labels).ok_or_else(|| stream.no_stems())?;
    Ok(Inspection {
        format,
        frames: position,
        labels,
        songs: ids.len(),
        usage: stream.decoder().usage(),
        damaged: damaged.seconds(),
    })
}
