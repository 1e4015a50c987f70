//! Staves as a standard MIDI file, with a track and a channel for each.

use inlay_core::analyse::Chart;
use inlay_core::{Label, Role};
use inlay_deck::Staff;
use midly::num::u28;
use midly::{Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind};

use super::tempo::{TICKS_PER_BEAT, TempoMap};
use crate::names::without_accents;

/// General MIDI plays drums on this channel.
const DRUM_CHANNEL: usize = 9;
/// The range of a bend in semitones, which is also General MIDI's default.
const BEND_RANGE: u8 = 2;
const PIANO: u8 = 0;
const FINGERED_BASS: u8 = 33;
const VOICE: u8 = 53;
/// A part whose notes lie mostly under this key is a bass, if its name says nothing.
const BASS_KEY: u8 = 46;
/// How words in a name start, and the General MIDI program that they stand for, counted from 0.
const PROGRAMS: [(&str, u8); 21] = [
    ("rhodes wurl", 4),
    ("piano keys", PIANO),
    ("vibra vibes", 11),
    ("organ hammond", 16),
    ("nylon", 24),
    ("acoustic", 25),
    ("guit gtr", 27),
    ("violin fiddle", 40),
    ("viola", 41),
    ("cello", 42),
    ("string", 48),
    ("trumpet", 56),
    ("trombone", 57),
    ("brass horn", 61),
    ("sax", 65),
    ("oboe", 68),
    ("bassoon", 70),
    ("clarinet", 71),
    ("flute", 73),
    ("pad", 89),
    ("synth lead", 81),
];

fn program(name: &str, staff: &Staff) -> u8 {
    let lower = without_accents(name);
    let has_word = |start: &str| lower.split(|c: char| !c.is_alphabetic()).any(|word| word.starts_with(start));
    let named = PROGRAMS.iter().find(|(starts, _)| starts.split(' ').any(has_word));
    let is_low = 2 * staff.notes.iter().filter(|note| note.key < BASS_KEY).count() > staff.notes.len();
    match (Label::new(name, [0; 3]).role(), named) {
        (Role::Voice, _) => VOICE,
        (Role::Bass, _) => FINGERED_BASS,
        (_, Some(&(_, program))) => program,
        _ if is_low => FINGERED_BASS,
        _ => PIANO,
    }
}

/// A staff, and where it goes.
pub(super) struct Track<'a> {
    pub(super) name: &'a str,
    /// Its place among all the staves, which gives it its channel.
    pub(super) number: usize,
    pub(super) staff: &'a Staff,
}

impl Track<'_> {
    /// By frame. Of those at one tick, the earlier in this list comes first: a note's end before its next start.
    fn messages(&self, bends: bool) -> Vec<(u64, MidiMessage)> {
        let Staff { notes, .. } = self.staff;
        let mut messages = vec![(0, MidiMessage::ProgramChange { program: program(self.name, self.staff).into() })];
        messages
            .extend(notes.iter().map(|note| (note.end, MidiMessage::NoteOff { key: note.key.into(), vel: 0.into() })));
        if bends {
            // Registered parameter 0 is the bend's range.
            for (controller, value) in [(101, 0), (100, 0), (6, BEND_RANGE), (38, 0)] {
                messages.push((0, MidiMessage::Controller { controller: controller.into(), value: value.into() }));
            }
            for bend in &self.staff.bends {
                let amount = PitchBend::from_f32(bend.interval.0 / f32::from(BEND_RANGE));
                messages.push((bend.position, MidiMessage::PitchBend { bend: amount }));
            }
        }
        let starts = notes
            .iter()
            .map(|note| (note.start, MidiMessage::NoteOn { key: note.key.into(), vel: note.velocity.into() }));
        messages.into_iter().chain(starts).collect()
    }

    fn channel(&self) -> u8 {
        let melodic = self.number % 15;
        (melodic + usize::from(melodic >= DRUM_CHANNEL)) as u8
    }
}

/// The first track also has the tempo map and the key.
pub(super) fn file<'a>(tracks: &[Track<'a>], chart: &Chart, sample_rate: u32, bends: bool) -> Smf<'a> {
    let map = TempoMap::new(chart);
    let mut file = Smf::new(Header::new(Format::Parallel, Timing::Metrical(TICKS_PER_BEAT.into())));
    for track in tracks {
        let mut events = vec![(0, TrackEventKind::Meta(MetaMessage::TrackName(track.name.as_bytes())))];
        if file.tracks.is_empty() {
            let key = chart.key.map(|key| (0, MetaMessage::KeySignature(key.sharps(), key.minor)));
            events.extend(key.into_iter().chain(map.events()).map(|(tick, meta)| (tick, TrackEventKind::Meta(meta))));
        }
        for (frame, message) in track.messages(bends) {
            let tick = map.tick(frame as f64 / f64::from(sample_rate));
            events.push((tick, TrackEventKind::Midi { channel: track.channel().into(), message }));
        }
        events.sort_by_key(|&(tick, _)| tick);
        events.push((events[events.len() - 1].0, TrackEventKind::Meta(MetaMessage::EndOfTrack)));
        let mut now = 0;
        let timed =
            |(tick, kind)| TrackEvent { delta: u28::from((tick - std::mem::replace(&mut now, tick)) as u32), kind };
        file.tracks.push(events.into_iter().map(timed).collect());
    }
    file
}
