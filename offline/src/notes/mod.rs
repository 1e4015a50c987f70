//! Writes the notes of a recording, or of each of its sources, as a MIDI file.

mod midi;
mod tempo;

use std::path::PathBuf;

use inlay_core::analyse::Chart;
use inlay_core::dsp::LOUDNESS_EXPONENT;
use inlay_core::{Label, SAMPLE_RATES, Unsuitable};
use inlay_deck::Hearing;

use self::midi::Track;
use crate::chart::chart_in_stage;
use crate::decode::identify_any;
use crate::decode::mix::Mix;
use crate::error::{At, Cause, Result};
use crate::names::find_source;
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// The share of the job that goes to the notes. The rest finds the tempo and the key.
const NOTES_SHARE: f32 = 0.7;

/// Whose notes to write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NotesJob {
    /// Any recording, marked or not.
    pub mix: Mix,
    /// The MIDI file.
    pub output: PathBuf,
    /// One source of a marked mix, counted from 0 in its first song. By default each has a track and a channel of its own.
    pub source: Option<usize>,
    /// The same by name, in any of the file's songs.
    pub source_name: Option<String>,
    /// That of the loudness measure. With any but the usual one, the encoder's harmonic model transcribes the sources anew.
    pub exponent: f32,
    /// Where the notes come from, with the usual `exponent`.
    pub hearing: Hearing,
    /// Writes pitch bends too. The sources are then listened to, whatever `hearing` and `exponent` say.
    pub bends: bool,
    /// What to do if the output exists.
    pub existing: Existing,
}

impl NotesJob {
    /// For every source, replacing nothing.
    pub fn new(mix: Mix, output: PathBuf) -> Self {
        let (exponent, existing) = (LOUDNESS_EXPONENT, Existing::Keep);
        Self { mix, output, source: None, source_name: None, exponent, hearing: Hearing::Usual, bends: false, existing }
    }

    fn hearing(&self) -> Hearing {
        match self.bends {
            true => Hearing::Anew,
            false if self.exponent == LOUDNESS_EXPONENT => self.hearing,
            false => Hearing::Harmonic(self.exponent),
        }
    }

    /// The name of the one source that is wanted, given the first song's `labels`.
    fn wanted_name(&self, labels: &[Label]) -> Result<Option<String>> {
        let Some(source) = self.source else { return Ok(self.source_name.clone()) };
        let unknown =
            || Cause::unknown_source(&format!("number {}", source.saturating_add(1)), labels).at(&self.mix.path);
        Ok(Some(labels.get(source).ok_or_else(unknown)?.name().to_owned()))
    }
}

/// What a MIDI file was made of.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NotesReport {
    /// How many notes it has.
    pub notes: usize,
    /// Its tempo map and its key, and the tuning of the playing.
    pub chart: Chart,
}

/// [`write_midi`], returning only how many notes were written.
pub fn write_notes(job: &NotesJob, progress: &Progress) -> Result<usize> {
    Ok(write_midi(job, progress)?.notes)
}

/// Writes the notes with the song's tempo map and key, and a fitting program for each track.
pub fn write_midi(job: &NotesJob, progress: &Progress) -> Result<NotesReport> {
    let extension = job.output.extension().unwrap_or_default();
    if !["mid", "midi"].iter().any(|kind| extension.eq_ignore_ascii_case(kind)) {
        return Err(Cause::Unsupported("notes are written as MIDI; end the name in .mid".into()).at(&job.output));
    }
    let (staging, staged) = Staging::for_file(&job.output, job.mix.files(), job.existing)?;
    let mut mix = job.mix.clone();
    let labels = match identify_any(&mut mix, progress)? {
        (_, Some(no_stems)) if job.source.is_some() || job.source_name.is_some() => return Err(no_stems),
        (labels, _) => labels,
    };
    let sample_rate = mix.recording().stream()?.format().sample_rate;
    if sample_rate > *SAMPLE_RATES.end() {
        return Err(Unsuitable::SampleRate(sample_rate)).at(&mix.path);
    }

    let name = job.wanted_name(&labels)?;
    let is_wanted = |label: Option<&Label>| match (&name, label) {
        (Some(name), Some(label)) => find_source(name, &[*label]).is_some(),
        (name, _) => name.is_none(),
    };
    let staves = mix.recording().staves(job.hearing(), &is_wanted, &|done| progress.goes_on(0.0..NOTES_SHARE, done))?;
    let numbers = match &name {
        Some(name) => {
            let labels: Vec<Label> = staves.iter().map_while(|staff| staff.label).collect();
            let number =
                find_source(name, &labels).ok_or_else(|| Cause::unknown_source(name, &labels).at(&mix.path))?;
            number..number + 1
        }
        None => 0..staves.len(),
    };
    let file_name = mix.path.file_stem().unwrap_or_default().to_string_lossy();
    let track = |number: usize| {
        let staff = &staves[number];
        Track { name: staff.label.as_ref().map_or(&file_name, Label::name), number, staff }
    };
    let tracks: Vec<Track<'_>> = numbers.map(track).collect();

    let chart = chart_in_stage(&mix, NOTES_SHARE..1.0, progress)?;
    midi::file(&tracks, &chart, sample_rate, job.bends).save(staged).at(&job.output)?;
    staging.commit()?;
    Ok(NotesReport { notes: tracks.iter().map(|track| track.staff.notes.len()).sum(), chart })
}
