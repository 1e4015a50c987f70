//! The notes of a whole recording, sorted by who plays them. A file may hold several songs, each with its own sources.

use inlay_core::analyse::{Bend, Listener, Note, NoteFinder, Score};
use inlay_core::{BLOCK_FRAMES, Frame, Label, Lane, MAX_SOURCES, Role, SongInfo};

use super::recording::Recording;
use crate::error::Result;

/// The lane of audio without stems, after those of the sources.
const REST: usize = MAX_SOURCES;

/// Where notes are to come from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Hearing {
    /// Each source is listened to. A file of format version 1 gives the notes that it carries, as it always has.
    #[default]
    Usual,
    /// Each source is listened to, whatever the file carries.
    Anew,
    /// Those that the file carries, which retuning and live MIDI use. That is quicker, and less sure on real playing.
    /// Audio that carries none is listened to.
    Carried,
    /// Each source is transcribed by the encoder's harmonic model, with this exponent for its loudness measure.
    Harmonic(f32),
}

/// The notes of the sources that share a name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Staff {
    /// `None` for audio that has no stems.
    pub label: Option<Label>,
    /// In order of their starts, in frames of the file.
    pub notes: Vec<Note>,
    /// Only notes that were listened to have these.
    pub bends: Vec<Bend>,
}

/// Transcribes one lane, from the frame at which it first had sound.
struct Ear {
    start: u64,
    method: Method,
}

enum Method {
    Listener(Box<Listener>),
    Harmonic(Box<NoteFinder>, Score),
}

impl Ear {
    fn new(sample_rate: u32, hearing: Hearing, start: u64) -> Self {
        let method = match hearing {
            Hearing::Harmonic(exponent) => {
                Method::Harmonic(NoteFinder::new(sample_rate, exponent).into(), Score::new(sample_rate))
            }
            _ => Method::Listener(Listener::new(sample_rate).into()),
        };
        Self { start, method }
    }

    fn push(&mut self, frames: &[Frame]) {
        match &mut self.method {
            Method::Listener(listener) => listener.push(frames),
            Method::Harmonic(finder, score) => finder.push(Some(frames), score),
        }
    }

    fn finish(self) -> (Vec<Note>, Vec<Bend>) {
        let (mut notes, mut bends) = match self.method {
            Method::Listener(listener) => listener.finish(),
            Method::Harmonic(mut finder, mut score) => {
                finder.push(None, &mut score);
                (score.notes().to_vec(), Vec::new())
            }
        };
        notes.iter_mut().for_each(|note| (note.start, note.end) = (note.start + self.start, note.end + self.start));
        bends.iter_mut().for_each(|bend| bend.position += self.start);
        (notes, bends)
    }
}

/// The staves so far, and the songs that say which a source's note belongs on.
#[derive(Default)]
struct Sorter {
    /// Each with its first frame.
    songs: Vec<(u64, SongInfo)>,
    staves: Vec<Staff>,
}

impl Sorter {
    /// Returns whether anything about the song is new.
    fn see(&mut self, position: u64, song: &SongInfo) -> bool {
        match self.songs.last_mut() {
            Some((_, known)) if known == song => return false,
            Some((_, known)) if (known.id, known.sources) == (song.id, song.sources) => {
                known.labels.iter_mut().zip(song.labels).for_each(|(known, label)| *known = known.or(label));
            }
            _ => self.songs.push((position, *song)),
        }
        true
    }

    fn staff_named(&mut self, label: Option<Label>) -> &mut Staff {
        let name = label.as_ref().map(Label::name);
        let index = self.staves.iter().position(|staff| staff.label.as_ref().map(Label::name) == name);
        let index = index.unwrap_or_else(|| {
            self.staves.push(Staff { label, ..Staff::default() });
            self.staves.len() - 1
        });
        &mut self.staves[index]
    }

    fn staff_at(&mut self, lane: usize, position: u64) -> &mut Staff {
        let song = self.songs.get(self.songs.partition_point(|&(start, _)| start <= position).saturating_sub(1));
        let label = song.filter(|_| lane != REST).map(|(_, song)| song.labels[lane].unwrap_or(Label::stand_in(lane)));
        self.staff_named(label)
    }

    fn sort(mut self, carried: &[Note], ears: Vec<Option<Ear>>) -> Vec<Staff> {
        let labels: Vec<Label> = self.songs.iter().flat_map(|(_, song)| song.shown_labels()).collect();
        for label in labels {
            self.staff_named(Some(label));
        }
        carried.iter().for_each(|note| self.staff_at(note.source, note.start).notes.push(*note));
        for (lane, ear) in ears.into_iter().enumerate() {
            let (notes, bends) = ear.map(Ear::finish).unwrap_or_default();
            for mut note in notes {
                note.source = if lane == REST { 0 } else { lane };
                let staff = self.staff_at(lane, note.start);
                // Drums are listened to only until their label has come.
                staff.notes.extend(staff.label.as_ref().is_none_or(has_keys).then_some(note));
            }
            bends.into_iter().for_each(|bend| self.staff_at(lane, bend.position).bends.push(bend));
        }
        if self.staves.is_empty() {
            self.staff_named(None);
        }
        for staff in &mut self.staves {
            staff.notes.sort_by_key(|note| note.start);
            staff.bends.sort_by_key(|bend| bend.position);
        }
        self.staves
    }
}

fn has_keys(label: &Label) -> bool {
    label.role() != Role::Drums
}

impl Recording {
    /// The notes of all its sources, in order of their starts. Audio without stems counts as source 0. `go_on` is as
    /// for [`Self::chart`].
    pub fn notes(&self, go_on: &dyn Fn(f32) -> bool) -> Result<Vec<Note>> {
        let staves = self.staves(Hearing::Usual, &|_| true, go_on)?;
        let mut notes: Vec<Note> = staves.into_iter().flat_map(|staff| staff.notes).collect();
        notes.sort_by_key(|note| note.start);
        Ok(notes)
    }

    /// A staff for each name among the sources of its songs, and last one for any audio without stems. Only those that
    /// are `wanted` are sure to have their notes.
    pub fn staves(
        &self,
        hearing: Hearing,
        wanted: &dyn Fn(Option<&Label>) -> bool,
        go_on: &dyn Fn(f32) -> bool,
    ) -> Result<Vec<Staff>> {
        let mut stream = self.stream()?;
        let rate = stream.format().sample_rate;
        // The decoder learns of a song ahead of the audio that it hands out. This is a little less than that lead.
        let lead = stream.decoder().latency() as u64 / 4;
        let (mut sorter, mut carried, mut position) = (Sorter::default(), Score::new(rate), 0);
        let mut ears: Vec<Option<Ear>> = (0..=REST).map(|_| None).collect();
        let listens = hearing != Hearing::Carried;
        let mut is_heard = [listens; REST + 1];
        is_heard[REST] = wanted(None);
        while let Some(stems) = stream.next_block()? {
            let silence = &[[0.0; 2]; BLOCK_FRAMES][..stems.mix().len()];
            let lanes = (0..MAX_SOURCES).map(Lane::Source).chain([Lane::Rest]);
            for ((lane, is_heard), ear) in lanes.zip(is_heard).zip(&mut ears) {
                let frames = if is_heard { stems.lane(lane) } else { silence };
                if ear.is_some() || frames != silence {
                    ear.get_or_insert_with(|| Ear::new(rate, hearing, position)).push(frames);
                }
            }
            position = stream.position();
            if !listens {
                stream.snapshots().for_each(|snapshot| carried.push(snapshot.position, snapshot.notes()));
            }
            if let Some(song) = stream.decoder().song().filter(|song| sorter.see(position + lead, song)) {
                if hearing == Hearing::Usual && sorter.songs[0].1.version == 1 {
                    return self.staves(Hearing::Carried, wanted, go_on);
                }
                for (is_heard, label) in is_heard.iter_mut().zip(&song.labels) {
                    *is_heard = listens && label.as_ref().is_none_or(|label| has_keys(label) && wanted(Some(label)));
                }
            }
            self.report(&stream, go_on)?;
        }
        if !listens && !sorter.songs.is_empty() && stream.decoder().usage().note_bytes == 0 {
            return self.staves(Hearing::Anew, wanted, go_on);
        }
        Ok(sorter.sort(carried.notes(), ears))
    }
}
