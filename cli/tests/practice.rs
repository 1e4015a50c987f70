//! Beats, the click, transcription and MIDI files, through the command.

mod common;

use std::f64::consts::TAU;

use common::*;
use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

fn frames(seconds: f64) -> usize {
    (seconds * f64::from(RATE)) as usize
}

fn silence(seconds: f64) -> Audio {
    vec![[0.0; 2]; frames(seconds)]
}

/// A note with eight harmonics, whose pitch is `key_at` each second of it, and which falls by `decay` nepers a second.
fn note(seconds: f64, decay: f64, key_at: impl Fn(f64) -> f64) -> Audio {
    let mut phase = 0.0;
    let sample = |frame: usize| {
        let time = frame as f64 / f64::from(RATE);
        phase += TAU * 440.0 * ((key_at(time) - 69.0) / 12.0).exp2() / f64::from(RATE);
        let envelope = (time.min(seconds - time) / 0.005).min(1.0) * (-decay * time).exp();
        let harmonics = (1..9).map(f64::from).map(|number| (number * phase).sin() / number);
        [(0.1 * envelope * harmonics.sum::<f64>()) as f32; 2]
    };
    (0..frames(seconds)).map(sample).collect()
}

/// A note on each half second.
fn tune(keys: &[f64]) -> Audio {
    keys.iter().flat_map(|&key| [note(0.4, 1.0, |_| key), silence(0.1)].concat()).collect()
}

/// A burst of noise at each of these times.
fn drummer(beats: &[f64], seconds: f64) -> Audio {
    let (mut audio, mut state) = (silence(seconds), 1u32);
    for &beat in beats {
        for (age, frame) in audio[frames(beat)..].iter_mut().take(frames(0.15)).enumerate() {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            *frame = [(state as f32 / u32::MAX as f32 - 0.5) * (age as f32 / -800.0).exp(); 2];
        }
    }
    audio
}

#[derive(Debug, Default)]
struct Track {
    name: String,
    program: u8,
    /// Times are in seconds, and bends in semitones.
    starts: Vec<f64>,
    keys: Vec<u8>,
    bends: Vec<f64>,
}

#[derive(Debug, Default)]
struct Midi {
    /// Each tempo's first tick, and its seconds to a beat.
    tempi: Vec<(u32, f64)>,
    /// Sharps, and whether it is minor.
    key: Option<(i8, bool)>,
    tracks: Vec<Track>,
    said: String,
}

fn midi(desk: &Desk, subject: &str) -> Midi {
    let mut midi = Midi { said: desk.run(&format!("notes {subject} -o notes.mid --force")), ..Midi::default() };
    let bytes = std::fs::read(desk.path("notes.mid")).unwrap();
    let file = Smf::parse(&bytes).unwrap();
    let Timing::Metrical(ticks_per_beat) = file.header.timing else { panic!("it has no beats") };
    let seconds = |tempi: &[(u32, f64)], tick: u32| -> f64 {
        let ends = tempi.iter().skip(1).map(|&(start, _)| start.min(tick)).chain([tick]);
        let spans = tempi.iter().zip(ends).map(|(&(start, period), end)| f64::from(end - start) * period);
        spans.sum::<f64>() / f64::from(ticks_per_beat.as_int())
    };
    for events in &file.tracks {
        let (mut track, mut tick) = (Track::default(), 0);
        for event in events {
            tick += event.delta.as_int();
            match event.kind {
                TrackEventKind::Meta(MetaMessage::TrackName(name)) => track.name = String::from_utf8_lossy(name).into(),
                TrackEventKind::Meta(MetaMessage::KeySignature(sharps, minor)) => midi.key = Some((sharps, minor)),
                TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                    midi.tempi.push((tick, f64::from(micros.as_int()) * 1e-6))
                }
                TrackEventKind::Midi { message, .. } => match message {
                    MidiMessage::ProgramChange { program } => track.program = program.as_int(),
                    MidiMessage::PitchBend { bend } => track.bends.push(2.0 * bend.as_f64()),
                    MidiMessage::NoteOn { key, .. } => {
                        let begun = midi.tempi.partition_point(|&(start, _)| start <= tick);
                        track.starts.push(seconds(&midi.tempi[..begun], tick));
                        track.keys.push(key.as_int());
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        midi.tracks.push(track);
    }
    midi
}

fn assert_near(found: &[f64], wanted: impl IntoIterator<Item = f64>, tolerance: f64) {
    let wanted: Vec<f64> = wanted.into_iter().collect();
    let is_near = |(found, wanted): (&f64, &f64)| (found - wanted).abs() < tolerance;
    assert!(found.len() == wanted.len() && found.iter().zip(&wanted).all(is_near), "{found:?}, not {wanted:?}");
}

fn times(json: &serde_json::Value) -> Vec<f64> {
    json.as_array().unwrap().iter().map(|time| time.as_f64().unwrap()).collect()
}

#[test]
fn the_demo_has_its_tempo_bars_key_and_chords_in_its_chart_and_its_midi() {
    let desk = Desk::new();
    inlay_offline::write_demo_stems(&desk.path("song"), inlay_offline::Existing::Keep).unwrap();
    desk.run("encode song -o mix.wav --no-notes");
    let chart: serde_json::Value = serde_json::from_str(&desk.run("beats mix.wav --json")).unwrap();
    let period = 60.0 / 104.0;
    assert_near(&times(&chart["downbeats"])[..8], (0..8).map(|bar| f64::from(4 * bar) * period), 0.02);
    let chords: Vec<_> = chart["chords"].as_array().unwrap().iter().map(|chord| &chord["chord"]).collect();
    assert_eq!(chords[..4], ["Am", "F", "C", "G"]);
    assert_eq!(chart["key"], "A minor");

    let midi = midi(&desk, "mix.wav --source bass");
    assert_near(&[midi.tempi[0].1], [period], 0.002);
    assert_eq!(midi.key, Some((0, true)));
}

#[test]
fn a_drummer_who_speeds_up_is_followed_and_has_no_notes() {
    let beats: Vec<f64> = (0..24).map(f64::from).map(|beat| 0.3 + 0.62 * beat - 0.002 * beat * beat).collect();
    let desk = Desk::new();
    desk.write("drums.wav", &drummer(&beats, 14.0));
    let chart: serde_json::Value = serde_json::from_str(&desk.run("beats drums.wav --json")).unwrap();
    assert_near(&times(&chart["beats"]), beats, 0.015);
    let midi = midi(&desk, "drums.wav");
    assert!(midi.tempi[1].1 > midi.tempi[midi.tempi.len() - 1].1 + 0.04, "{midi:?}");
    assert_eq!(midi.tracks[0].keys, [0u8; 0]);
}

#[test]
fn the_click_and_the_count_in_follow_the_speed_of_a_passage() {
    let desk = Desk::new();
    desk.write("drums.wav", &drummer(&(0..12).map(|beat| 0.2 + 0.5 * f64::from(beat)).collect::<Vec<_>>(), 6.2));
    desk.run("remix drums.wav -o click.wav --mute all --click --count-in 2 --stretch all=1.5 --from 1 --to 3");
    let click = desk.read("click.wav");
    let mut strikes = Vec::<f64>::new();
    for loud in (0..click.len()).filter(|&frame| click[frame][0] > 0.1) {
        let time = loud as f64 / f64::from(RATE);
        strikes.extend(strikes.last().is_none_or(|last| time > last + 0.1).then_some(time));
    }
    assert_near(&strikes, (0..6).map(|beat| 0.75 * f64::from(beat)), 0.015);
    desk.write("held.wav", &note(3.0, 0.0, |_| 57.0));
    desk.refuses("remix held.wav -o none.wav --click", &["held.wav", "no beat"]);
}

#[test]
fn a_string_that_is_plucked_again_gives_each_note_in_either_polarity() {
    let desk = Desk::new();
    let plucks = [silence(0.25), note(0.15, 8.0, |_| 45.0).repeat(8), silence(0.25)].concat();
    desk.write("string.wav", &plucks.iter().map(|frame| [frame[0], -frame[1]]).collect::<Audio>());
    let track = &midi(&desk, "string.wav").tracks[0];
    assert_eq!(track.keys, [45; 8]);
    assert_near(&track.starts, (0..8).map(|pluck| 0.25 + 0.15 * f64::from(pluck)), 0.03);
}

#[test]
fn a_sharp_recording_keeps_its_intervals_and_says_how_sharp_it_is() {
    let desk = Desk::new();
    desk.write("sharp.wav", &tune(&[55.35, 57.55, 59.35, 60.55, 62.35, 64.55]));
    let midi = midi(&desk, "sharp.wav");
    assert_eq!(midi.tracks[0].keys, [55, 57, 59, 60, 62, 64]);
    assert!(midi.said.contains("A = 451."), "{}", midi.said);
}

#[test]
fn a_wide_vibrato_is_one_note_with_bends_on_request() {
    let desk = Desk::new();
    desk.write("voice.wav", &note(1.5, 0.0, |time| 72.0 + 1.2 * (TAU * 5.0 * time).sin()));
    let [plain, bent] = ["voice.wav", "voice.wav --bends"].map(|subject| midi(&desk, subject).tracks.remove(0));
    assert_eq!((plain.keys, plain.bends, bent.keys), (vec![72], vec![], vec![72]));
    let extremes = [f64::min, f64::max].map(|extreme| bent.bends.iter().copied().fold(0.0, extreme));
    assert_near(&extremes, [-1.2, 1.2], 0.35);
}

#[test]
fn each_source_of_several_songs_has_its_own_track_and_program() {
    let desk = Desk::new();
    desk.write("one/bass.wav", &tune(&[40.0, 43.0, 45.0]));
    desk.write("one/flute.wav", &tune(&[72.0, 74.0, 76.0]));
    desk.write("two/Cellô.wav", &tune(&[50.0, 53.0, 57.0]));
    desk.write("two/drums.wav", &STEMS[0][..frames(1.5)]);
    desk.write("two/bass.wav", &tune(&[38.0, 41.0, 45.0]));
    let songs = ["one", "two"].map(|song| {
        desk.run(&format!("encode {song} -o {song}.wav --bits 16"));
        desk.read(&format!("{song}.wav"))
    });
    desk.write_as("both.wav", &songs.concat(), RATE, 2, inlay_offline::Bits::Int16);

    for method in ["listen", "carried"] {
        let tracks = midi(&desk, &format!("both.wav --method {method}")).tracks;
        let found: Vec<_> = tracks.iter().map(|track| (&*track.name, track.program, &*track.keys)).collect();
        let wanted: [(&str, u8, &[u8]); 4] = [
            ("bass", 33, &[40, 43, 45, 38, 41, 45]),
            ("flute", 73, &[72, 74, 76]),
            ("Cellô", 42, &[50, 53, 57]),
            ("drums", 0, &[]),
        ];
        assert_eq!(found, wanted, "{method}");
    }
    let cello = midi(&desk, "both.wav --source cello").tracks;
    assert_near(&cello[0].starts, [1.5, 2.0, 2.5], 0.04);
    assert_eq!(cello.len(), 1);
    desk.refuses("notes both.wav -o none.mid --source tuba", &["tuba", "flute", "Cellô"]);
}
