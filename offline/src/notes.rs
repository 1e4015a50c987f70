//! Writes notes as a MIDI file: those that a mix carries, or failing that those that can be heard in it.

use std::path::PathBuf;

use inlay_core::analyse::{Note, NoteFinder, Score};
use inlay_core::dsp::LOUDNESS_EXPONENT;
use inlay_core::{Lane, SAMPLE_RATES, Unsuitable};
use midly::num::u28;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::decode::identify_any;
use crate::decode::mix::Mix;
use crate::error::{At, Cause, Result};
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// Nothing is known of the tempo, so the file says 120 beats a minute, and a tick is about half a millisecond.
const TICKS_PER_BEAT: u16 = 960;
const BEAT_MICROSECONDS: u32 = 500_000;

/// Whose notes to write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NotesJob {
    /// Any recording, marked or not.
    pub mix: Mix,
    /// The MIDI file.
    pub output: PathBuf,
    /// One source of a marked mix, counted from 0. By default each has a track and a channel of its own.
    pub source: Option<usize>,
    /// That of the loudness measure. With any but the usual one, the sources are transcribed anew.
    pub exponent: f32,
    /// What to do if the output exists.
    pub existing: Existing,
}

impl NotesJob {
    /// For every source, replacing nothing.
    pub fn new(mix: Mix, output: PathBuf) -> Self {
        Self { mix, output, source: None, exponent: LOUDNESS_EXPONENT, existing: Existing::Keep }
    }
}

/// Returns how many notes were written.
pub fn write_notes(job: &NotesJob, progress: &Progress) -> Result<usize> {
    let extension = job.output.extension().unwrap_or_default();
    if !["mid", "midi"].iter().any(|kind| extension.eq_ignore_ascii_case(kind)) {
        return Err(Cause::Unsupported("notes are written as MIDI; end the name in .mid".into()).at(&job.output));
    }
    let (staging, staged) = Staging::for_file(&job.output, job.mix.files(), job.existing)?;
    let mut job = job.clone();
    let (labels, no_stems) = identify_any(&mut job.mix, progress)?;
    let parts: Vec<(Lane, String)> = match no_stems {
        Some(error) if job.source.is_some() => return Err(error),
        Some(_) => vec![(Lane::Mix, job.mix.path.file_stem().unwrap_or_default().to_string_lossy().into_owned())],
        None if let Some(source) = job.source.filter(|&source| source >= labels.len()) => {
            return Err(
                Cause::unknown_source(&format!("number {}", source.saturating_add(1)), &labels).at(&job.mix.path)
            );
        }
        None => {
            let wanted = (0..labels.len()).filter(|&source| job.source.is_none_or(|wanted| wanted == source));
            wanted.map(|source| (Lane::Source(source), labels[source].name().to_owned())).collect()
        }
    };
    let carried =
        if labels.is_empty() || job.exponent != LOUDNESS_EXPONENT { None } else { carried(&job, &parts, progress)? };
    let (sample_rate, scores) = carried.map_or_else(|| transcribed(&job, &parts, progress), Ok)?;

    let mut file = Smf::new(Header::new(Format::Parallel, Timing::Metrical(TICKS_PER_BEAT.into())));
    for ((lane, name), notes) in parts.iter().zip(&scores) {
        file.tracks.push(track(
            name,
            if let Lane::Source(source) = lane { *source as u8 } else { 0 },
            notes,
            sample_rate,
        ));
    }
    file.save(staged).at(&job.output)?;
    staging.commit()?;
    Ok(scores.iter().map(Vec::len).sum())
}

/// The sample rate and each part's notes.
type Scores = (u32, Vec<Vec<Note>>);

/// `None` if the mix was encoded without notes.
fn carried(job: &NotesJob, parts: &[(Lane, String)], progress: &Progress) -> Result<Option<Scores>> {
    let mut stream = job.mix.recording().stream()?;
    let format = stream.format();
    let mut score = Score::new(stream.format().sample_rate);
    while stream.next_block()?.is_some() {
        stream.snapshots().for_each(|snapshot| score.push(snapshot.position, snapshot.notes()));
        progress.advance(0.0..1.0, stream.position(), format.frames.unwrap_or(u64::MAX), &job.mix.path)?;
    }
    let of = |(lane, _): &(Lane, String)| {
        score.notes().iter().filter(|note| *lane == Lane::Source(note.source)).copied().collect()
    };
    Ok((stream.decoder().usage().note_bytes > 0).then(|| (format.sample_rate, parts.iter().map(of).collect())))
}

fn transcribed(job: &NotesJob, parts: &[(Lane, String)], progress: &Progress) -> Result<Scores> {
    let mut stream = job.mix.recording().stream()?;
    let (rate, frames) = (stream.format().sample_rate, stream.format().frames);
    if rate > *SAMPLE_RATES.end() {
        return Err(Unsuitable::SampleRate(rate)).at(&job.mix.path);
    }
    let mut finders: Vec<_> = parts.iter().map(|_| (NoteFinder::new(rate, job.exponent), Score::new(rate))).collect();
    loop {
        let stems = stream.next_block()?;
        for ((finder, score), (lane, _)) in finders.iter_mut().zip(parts) {
            finder.push(stems.map(|stems| stems.lane(*lane)), score);
        }
        if stems.is_none() {
            return Ok((rate, finders.iter().map(|(_, score)| score.notes().to_vec()).collect()));
        }
        progress.advance(0.0..1.0, stream.position(), frames.unwrap_or(u64::MAX), &job.mix.path)?;
    }
}

fn track<'a>(name: &'a str, channel: u8, notes: &[Note], sample_rate: u32) -> Vec<TrackEvent<'a>> {
    let tick = |frame: u64| {
        frame * u64::from(TICKS_PER_BEAT) * 1_000_000 / u64::from(BEAT_MICROSECONDS) / u64::from(sample_rate)
    };
    // A note's end sorts before a start at the same tick, so that a repeated key sounds again.
    let mut changes: Vec<_> = notes
        .iter()
        .flat_map(|note| [(tick(note.start), note.velocity, note.key), (tick(note.end), 0, note.key)])
        .collect();
    changes.sort_unstable();
    let meta = |message: MetaMessage<'a>| TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(message) };
    let mut events =
        vec![meta(MetaMessage::TrackName(name.as_bytes())), meta(MetaMessage::Tempo(BEAT_MICROSECONDS.into()))];
    let mut now = 0;
    for (at, velocity, key) in changes {
        let (key, vel) = (key.into(), velocity.into());
        let message = if velocity > 0 { MidiMessage::NoteOn { key, vel } } else { MidiMessage::NoteOff { key, vel } };
        events.push(TrackEvent {
            delta: u28::from((at - std::mem::replace(&mut now, at)) as u32),
            kind: TrackEventKind::Midi { channel: channel.into(), message },
        });
    }
    events.push(meta(MetaMessage::EndOfTrack));
    events
}
