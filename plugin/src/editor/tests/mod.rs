//! The editor, driven through its accessibility tree, with a host that records each gesture.
#![allow(unsafe_code, reason = "a host sets parameters through raw pointers")]

mod practice;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use egui::{Key, Modifiers, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use inlay_core::{Absence, Frame, Label, SongInfo};
use inlay_deck::{Engine, Mode, Monitor, Settings, Slot, Transport};
use inlay_offline::{Existing, Export, Mix, Progress, read_whole};
use nice_plug::context::gui::{GuiContext, GuiContextInner};
use nice_plug::prelude::*;
use parking_lot::Mutex;

use super::Shown;
use super::view::View;
use crate::files::Purpose;
use crate::link::Link;
use crate::params::InlayParams;
use crate::preferences::Preferences;

#[derive(Default)]
struct Recorder(Mutex<Vec<&'static str>>);

impl GuiContextInner for Recorder {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push("begin");
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.0.lock().push("set");
        // SAFETY: the parameters outlive the editor.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push("end");
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor keeps no state of its own")
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

struct Bench {
    harness: Harness<'static>,
    params: Arc<InlayParams>,
    monitor: Arc<Monitor>,
    link: Arc<Link>,
    gestures: Arc<Recorder>,
}

impl Bench {
    /// In a host.
    fn new() -> Self {
        Self::with(None)
    }

    fn with(preferences: Option<Preferences>) -> Self {
        let params = Arc::<InlayParams>::default();
        let monitor = Arc::<Monitor>::default();
        let gestures = Arc::<Recorder>::default();
        let (link, told) = (Arc::new(Link::new(params.files.deck.clone())), gestures.clone());
        link.on_change(Some(Arc::new(move || told.0.lock().push("changed"))));
        preferences.iter().for_each(|_| params.files.deck.set_mode(Mode::Free));
        let mut view =
            View::new(Shown { params: params.clone(), monitor: monitor.clone(), link: link.clone(), preferences });
        view.desk.attach(Some(GuiContext::new(gestures.clone())));
        let builder = Harness::builder().with_size(super::LEAST_SIZE).with_step_dt(0.05).allow_missing_glyphs();
        Self { harness: builder.build_ui(move |ui| view.show(ui)), params, monitor, link, gestures }
    }

    /// Whether each of the first three sources is heard, if their roles are these.
    fn heard(&self, roles: [inlay_core::Role; 3]) -> [bool; 3] {
        let controls = self.params.reading().controls_for(|| std::array::from_fn(|source| roles[source.min(2)]));
        [0, 1, 2].map(|source| controls.audible_gain(source, 3) > 0.0)
    }

    fn press(&mut self, modifiers: Modifiers, keys: &[Key]) {
        for &key in keys {
            self.harness.key_press_modifiers(modifiers, key);
            self.harness.run_steps(3);
        }
    }

    /// Into whatever has the keyboard, and then Enter.
    fn type_in(&mut self, text: &str) {
        self.harness.event(egui::Event::Text(text.into()));
        self.press(Modifiers::NONE, &[Key::Enter]);
    }

    /// As if the track were playing a song with these sources.
    fn playing(names: &[&str]) -> Self {
        let mut bench = Self::new();
        let mut song = SongInfo::default();
        song.sources = names.len();
        for (place, name) in song.labels.iter_mut().zip(names) {
            place.insert(Label::new(name, [200, 100, 0])).sdr_db = Some(41);
        }
        bench.monitor.song.force_push(song);
        bench.monitor.absence.store(None);
        bench.monitor.kbps.store(400.0, SeqCst);
        bench.harness.run_steps(2);
        bench
    }

    fn click(&mut self, label: &str) {
        self.harness.get_by_label(label).click();
        self.harness.run_steps(8);
    }

    fn enter(&mut self, label: &str, text: &str) {
        self.harness.get_by_role_and_label(egui::Role::TextInput, label).focus();
        self.harness.step();
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(egui::Event::Text(text.into()));
        self.harness.run_steps(3);
    }

    fn shows(&self, words: &str) -> bool {
        self.harness.query_all_by_label_contains(words).next().is_some()
    }

    fn words(&self) -> Vec<String> {
        let nodes = self.harness.query_all_by(|_| true).map(|node| node.accesskit_node());
        nodes.filter_map(|node| node.label().or(node.value())).collect()
    }

    fn wait_for(&mut self, words: &str) {
        self.wait_until(words, |bench| bench.shows(words));
    }

    fn wait_until(&mut self, what: &str, is_so: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !is_so(self) {
            assert!(start.elapsed() < Duration::from_secs(120), "waited in vain for {what:?} in {:?}", self.words());
            std::thread::sleep(Duration::from_millis(10));
            self.harness.step();
        }
        self.harness.run_steps(5);
    }

    fn drag(&mut self, from: egui::Pos2, by: egui::Vec2, modifiers: Modifiers) {
        let button =
            |pos, pressed| egui::Event::PointerButton { pos, button: egui::PointerButton::Primary, pressed, modifiers };
        let moves = (1..=4).map(|step| egui::Event::PointerMoved(from + by * step as f32 / 4.0));
        for event in [egui::Event::PointerMoved(from), button(from, true)]
            .into_iter()
            .chain(moves)
            .chain([button(from + by, false)])
        {
            self.harness.event_modifiers(event, modifiers);
        }
        self.harness.run_steps(12);
    }
}

fn read(path: &Path) -> Vec<Frame> {
    read_whole(path).unwrap()
}

#[test]
fn solo_changes_its_parameter_in_one_gesture_and_can_be_exclusive() {
    let mut bench = Bench::playing(&["drums", "bass", "vocals"]);
    let solos = |bench: &Bench| [0, 1, 2].map(|source| bench.params.sources[source].fader.solo.value());
    bench.click("Source 2 Solo");
    assert_eq!((solos(&bench), bench.gestures.0.lock().clone()), ([false, true, false], vec!["begin", "set", "end"]));
    bench.harness.key_press(Key::Num1);
    bench.harness.run_steps(3);
    assert_eq!(solos(&bench), [true, true, false]);
    bench.harness.get_by_label("Source 3 Solo").click_secondary();
    bench.harness.run_steps(3);
    assert_eq!(solos(&bench), [false, false, true]);
    assert!(!bench.shows("Source 4 Solo"), "only the song's sources have strips");
}

#[test]
fn a_knob_is_dragged_finely_typed_stepped_and_reset() {
    let mut bench = Bench::playing(&["drums", "bass"]);
    let pitch = |bench: &Bench| bench.params.sources[1].pitch.value();
    let knob = bench.harness.get_by_label("Source 2 Pitch").rect().center();
    bench.drag(knob, vec2(0.0, -40.0), Modifiers::NONE);
    let coarse = pitch(&bench);
    let mut gestures = bench.gestures.0.lock().clone();
    gestures.dedup();
    assert!(coarse >= 5.0 && (coarse - coarse.round()).abs() < 1e-4 && gestures == ["begin", "set", "end"]);
    bench.drag(knob, vec2(0.0, -40.0), Modifiers::SHIFT);
    assert!((0.3..1.0).contains(&(pitch(&bench) - coarse)));

    bench.click("Type Source 2 Pitch");
    bench.harness.event(egui::Event::Text("-2,5".into()));
    bench.harness.key_press(Key::Enter);
    bench.harness.run_steps(3);
    assert!((pitch(&bench) + 2.5).abs() < 1e-4);

    bench.harness.get_by_label("Source 2 Pitch").focus();
    bench.harness.run_steps(2);
    bench.harness.key_press(Key::ArrowUp);
    bench.harness.run_steps(12);
    assert!((pitch(&bench) + 1.5).abs() < 1e-4);
    for unit in [egui::MouseWheelUnit::Line, egui::MouseWheelUnit::Point] {
        bench.harness.event(egui::Event::PointerMoved(knob));
        bench.harness.run_steps(2);
        let (phase, modifiers) = (egui::TouchPhase::Move, Modifiers::NONE);
        bench.harness.event(egui::Event::MouseWheel {
            unit,
            delta: vec2(0.0, 2.0),
            phase,
            modifiers,
            source: egui::MouseWheelSource::Unknown,
        });
        bench.harness.run_steps(3);
        assert!((pitch(&bench) - 0.5).abs() < 1e-4, "a wheel's notches count, and a touchpad does not");
    }

    for pressed in [true, false, true, false] {
        bench.harness.event(egui::Event::PointerButton {
            pos: knob,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }
    bench.harness.run_steps(3);
    assert_eq!(pitch(&bench), 0.0);
}

#[test]
fn karaoke_is_offered_only_for_a_voice_and_keeps_the_listeners_own_mutes() {
    use inlay_core::Role::{Bass, Voice};
    assert!(!Bench::playing(&["single coil", "bass", "vocoder", "no vocals"]).shows("Karaoke"));
    let mut bench = Bench::playing(&["Lead Vox", "bass", "BVs 2"]);
    bench.click("Source 3 Mute");
    for (button, heard) in [
        ("Karaoke", [false, true, false]),
        ("A cappella", [true, false, false]),
        ("A cappella", [true, true, false]),
        ("Karaoke", [false, true, false]),
        ("More for the master", [false, true, false]),
        ("Reset all", [true; 3]),
    ] {
        bench.click(button);
        assert_eq!(bench.heard([Voice, Bass, Voice]), heard, "{button}");
    }
}

#[test]
fn every_status_is_put_in_words() {
    let mut bench = Bench::playing(&["drums", "bass"]);
    assert!(bench.shows("2 stems found, measured 41 dB clean, at 400 kbit/s"));
    bench.monitor.lags[1].store(1.25, SeqCst);
    bench.wait_for("1.2 s late");
    for (absence, words) in [
        (Absence::Silence, "Waiting for audio"),
        (Absence::NoMark, "carries no mark"),
        (Absence::Altered, "resampled to 48 kHz"),
        (Absence::NewerFormat, "newer Inlay"),
    ] {
        bench.monitor.absence.store(Some(absence));
        bench.wait_for(words);
    }
    let folder = tempfile::tempdir().unwrap();
    let project = serde_json::json!({"path": folder.path().join("gone.wav")});
    nice_plug::params::persist::PersistentField::set(&bench.params.files, serde_json::from_value(project).unwrap());
    bench.wait_for("Cannot play");
    assert!(bench.shows("gone.wav") && bench.shows("Locate…"));
    bench.params.files.open(&inlay_offline::write_demo_stems(folder.path(), Existing::Keep).unwrap()[0], Purpose::Play);
    bench.wait_for("No stems found: it carries no mark, or was edited");
}

#[test]
fn long_and_foreign_names_stay_in_their_place() {
    let long = "W".repeat(90);
    let names = [&long[..], "ベース", "الطبول", "Ударные 🥁", "a", "b", "c", "Lead Vox"];
    let bench = Bench::playing(&names);
    for (name, number) in names.into_iter().zip(1..) {
        let solo = bench.harness.get_by_label(&format!("Source {number} Solo")).rect();
        assert!(bench.harness.get_by_label(name).rect().max.x <= solo.min.x && solo.max.y < super::LEAST_SIZE[1]);
    }
    let [last, next] = ["A cappella", "Volume"].map(|label| bench.harness.get_by_label(label).rect());
    assert!(last.max.x < next.min.x);
}

/// Makes a mix of the demo's stems through the dialog, and returns its path once it is on the deck.
fn make_a_mix(bench: &mut Bench, folder: &Path) -> PathBuf {
    inlay_offline::write_demo_stems(&folder.join("song"), Existing::Keep).unwrap();
    bench.click("Make a mix…");
    bench.enter("Folder of stems", &folder.join("song").to_string_lossy());
    bench.wait_for("lead.");
    bench.click("Encode");
    bench.wait_for("song mix.flac is on the deck");
    bench.wait_for("4 stems found");
    bench.click("Close");
    folder.join("song mix.flac")
}

#[test]
fn a_mix_is_made_changed_and_exported_as_the_command_would() {
    let (mut bench, folder) = (Bench::new(), tempfile::tempdir().unwrap());
    let mix = Mix::at(&make_a_mix(&mut bench, folder.path()));
    bench.click("Source 2 Mute");
    bench.click("Export…");
    bench.press(Modifiers::NONE, &[Key::Enter]);
    bench.wait_for("Wrote song mix remix.wav");
    let mut controls = inlay_core::Controls::default();
    let expected = folder.path().join("expected.wav");
    controls.sources[1].fader.mute = true;
    inlay_offline::remix(&mix, &controls, &expected, Export::default(), &Progress::default()).unwrap();
    assert!(read(&expected) == read(&folder.path().join("song mix remix.wav")));

    bench.press(Modifiers::NONE, &[Key::Enter]);
    bench.wait_for("exists already");
    bench.click("Replace");
    bench.wait_for("Wrote");
    bench.click("Stems, untouched");
    bench.click("FLAC");
    bench.press(Modifiers::NONE, &[Key::Enter]);
    bench.wait_for("Wrote bass.flac, drums.flac, keys.flac, lead.flac");
    bench.click("Notes, as MIDI");
    bench.press(Modifiers::NONE, &[Key::Enter]);
    bench.wait_for("Wrote song mix notes.mid");
    assert!(std::fs::read(folder.path().join("song mix notes.mid")).unwrap().len() > 500);
}

#[test]
fn a_folder_is_shown_and_grouped_before_it_goes_into_an_mp3() {
    let (mut bench, folder) = (Bench::new(), tempfile::tempdir().unwrap());
    let song = folder.path().join("song");
    let stems = inlay_offline::write_demo_stems(&song, Existing::Keep).unwrap();
    inlay_offline::encode(&inlay_offline::EncodeJob::new(stems, song.join("rough.wav")), &Progress::default()).unwrap();
    bench.click("Make a mix…");
    bench.enter("Folder of stems", &song.to_string_lossy());
    bench.wait_for("rough.wav sounds like a mixdown");
    bench.enter("Groups", "Tune=keys; Tune=lead");
    bench.wait_for("keys.wav, lead.wav");
    bench.enter("Save as", &folder.path().join("song.mp3").to_string_lossy());
    bench.click("Encode");
    bench.wait_for("inside the file.");
    bench.wait_for("3 stems found");
}

#[test]
fn a_key_retunes_its_pitch_class() {
    let mut bench = Bench::playing(&["drums", "keys"]);
    bench.click("More for source 2");
    for expected in [-1.0, 1.0, 0.0] {
        let key = bench.harness.get_by_label("Source 2 Retune E").rect();
        bench.drag(key.center_bottom() - vec2(0.0, 3.0), vec2(0.0, 0.0), Modifiers::NONE);
        assert_eq!(
            bench.params.reading().controls.sources[1].retune,
            std::array::from_fn(|class| if class == 4 { expected } else { 0.0 })
        );
    }
}

#[test]
fn audio_without_stems_gets_layer_strips_of_its_own() {
    let mut bench = Bench::new();
    bench.monitor.absence.store(Some(Absence::NoMark));
    bench.wait_for("These are layers of the whole sound, not stems");
    bench.click("Attack Layer Mute");
    let controls = bench.params.reading().controls;
    assert!(controls.layers[1].mute && !controls.sources[1].fader.mute && !bench.shows("Source 1"));
}

#[test]
fn the_deck_plays_pauses_seeks_and_loops_under_the_mouse() {
    let (mut bench, folder) = (Bench::new(), tempfile::tempdir().unwrap());
    let mix = read(&make_a_mix(&mut bench, folder.path()));
    let deck = bench.params.files.deck.clone();
    let (mut engine, mut worker) = Engine::new(44_100, deck.clone(), bench.monitor.clone());
    let mut play = |frames: usize| {
        let mut heard = Vec::<Frame>::new();
        while heard.len() < frames {
            engine.process(&[[0.0; 2]; 100], &Settings::default(), Transport::default(), &mut || worker.work());
            heard.extend(engine.outputs().next().unwrap());
        }
        heard
    };
    assert!(play(20_000).iter().all(|&frame| frame == [0.0; 2]), "it follows the host, which is stopped");
    bench.click("Play or pause");
    assert!(play(20_000)[200..] == mix[200..20_000]);
    bench.click("Play or pause");
    assert!(play(20_000)[200..].iter().all(|&frame| frame == [0.0; 2]) && (deck.position() - 0.457).abs() < 0.002);

    bench.click("Play or pause");
    bench.wait_for("BPM");
    bench.click("Snap to bars");
    let overview = bench.harness.get_by_label("Position").rect();
    bench.drag(overview.center(), vec2(0.05 * overview.width(), 0.0), Modifiers::NONE);
    let looped = deck.looped().unwrap();
    let [start, end] = [looped.start, looped.end].map(|seconds| (seconds * 44_100.0) as usize);
    assert!(start.abs_diff(mix.len() / 2) < 100 && (end - start).abs_diff(mix.len() / 20) < 100);
    let heard = play(3 * (end - start));
    assert!(heard.windows(end - start - 1000).filter(|window| **window == mix[start + 500..end - 500]).count() >= 2);
    assert!(looped.contains(&deck.position()));

    bench.click("Loop");
    deck.seek(mix.len() as f64 / 44_100.0 - 0.1);
    play(10_000);
    assert!(!deck.is_playing() && deck.position() < 0.01, "at the end it stops and goes back to the start");
    bench.click("Eject");
    assert!(matches!(deck.slot(), Slot::Empty));
}

#[test]
fn match_is_offered_shows_its_lock_and_changes_the_project() {
    let (mut bench, folder) = (Bench::new(), tempfile::tempdir().unwrap());
    let mix = make_a_mix(&mut bench, folder.path());
    let changes = |bench: &Bench| bench.gestures.0.lock().drain(..).filter(|&told| told == "changed").count();
    assert_eq!(changes(&bench), 1, "a file was opened");
    bench.click("Loop");
    assert_eq!((changes(&bench), bench.params.files.deck.mode()), (1, Mode::FollowHost));
    bench.click("Eject");

    bench.monitor.absence.store(Some(Absence::Altered));
    bench.wait_for("No mark found");
    bench.click("Match…");
    bench.enter("Song", &mix.to_string_lossy());
    bench.click("Match");
    bench.wait_for("not found in this file");
    assert_eq!((changes(&bench), bench.params.files.deck.mode()), (2, Mode::Match));
    bench.monitor.matched_db.store(-3.21, SeqCst);
    bench.wait_for("4 stems matched to the track: 48 kHz, -3.2 dB");
    assert!(bench.shows("Source 4 Solo") && changes(&bench) == 0);
}

#[test]
fn the_demo_song_is_never_saved() {
    let mut bench = Bench::new();
    bench.click("Try the demo song");
    bench.wait_for("4 stems found");
    assert!(!bench.params.serialize_fields()["deck"].contains("Demo"));
}
