//! An hour's practice: songs that keep their settings, loops, the piano roll, export, keys and controllers.

use std::sync::LazyLock;

use inlay_offline::{EncodeJob, RemixJob};

use super::*;

const NONE: Modifiers = Modifiers::NONE;

/// The demo song's mix, and its stems, which have no mark.
static SONG: LazyLock<(PathBuf, Vec<PathBuf>)> = LazyLock::new(|| {
    let folder = std::env::current_exe().unwrap().with_file_name("editor song");
    let stems = inlay_offline::write_demo_stems(&folder, Existing::Replace).unwrap();
    let mut job = EncodeJob::new(stems.clone(), folder.join("song.wav"));
    job.existing = Existing::Replace;
    inlay_offline::encode(&job, &Progress::default()).unwrap();
    (job.output, stems)
});

impl Bench {
    fn standalone(folder: &Path) -> Self {
        Self::with(Some(Preferences { folder: Some(folder.to_owned()) }))
    }

    /// By the keyboard alone.
    fn open(&mut self, song: &Path) {
        self.press(Modifiers::COMMAND, &[Key::O]);
        self.type_in(&song.to_string_lossy());
        let is_there = |bench: &Self| bench.params.files.path().as_deref() == Some(song) && !bench.shows("Open a song");
        self.wait_until("the song to open", is_there);
        self.wait_until("its beats", |bench| !bench.shows("finding the beat"));
    }

    fn type_value(&mut self, control: &str, text: &str) {
        self.click(control);
        self.type_in(text);
    }

    fn looped(&self) -> Option<std::ops::Range<f64>> {
        self.params.files.deck.looped()
    }
}

fn practising() -> (Bench, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut bench = Bench::standalone(folder.path());
    bench.open(&SONG.0);
    (bench, folder)
}

#[test]
fn a_new_song_starts_neutral_and_a_known_one_comes_back_after_a_restart() {
    let (mut bench, folder) = practising();
    assert!(bench.params.files.deck.is_playing());
    bench.press(Modifiers::SHIFT, &[Key::Num2, Key::ArrowRight]);
    bench.press(NONE, &[Key::L, Key::Minus, Key::Minus, Key::ArrowUp, Key::I]);
    bench.type_value("Loop name", "Verse");
    let state =
        |bench: &Bench| (bench.params.reading().controls, bench.params.key.value(), bench.params.files.practice());
    let practised = state(&bench);
    assert!(practised.0.sources[1].fader.mute && bench.params.speed.value() == 90.0 && bench.looped().is_some());

    bench.open(&SONG.1[2]);
    assert_eq!(state(&bench), state(&Bench::new()));
    bench.open(&SONG.0);
    assert_eq!(state(&bench), practised);
    drop(bench);
    let mut restarted = Bench::standalone(folder.path());
    restarted.open(&SONG.0);
    assert_eq!(state(&restarted), practised);
}

#[test]
fn in_a_host_a_song_moves_no_parameter_and_a_bad_file_leaves_it_alone() {
    let mut bench = Bench::playing(&["drums", "bass"]);
    bench.click("Source 2 Mute");
    bench.open(&SONG.0);
    assert!(bench.params.sources[1].fader.mute.value());
    bench.click("Open…");
    bench.type_in(file!());
    bench.wait_for("Cannot play");
    assert!(bench.shows("Open a song") && bench.shows("4 stems found"));
    assert_eq!((bench.params.files.path(), bench.params.files.recent()), (Some(SONG.0.clone()), vec![SONG.0.clone()]));
}

#[test]
fn a_loop_is_dragged_typed_resized_moved_and_kept() {
    let (mut bench, _folder) = practising();
    let waveform = bench.harness.get_by_label("Position").rect();
    let length = read(&SONG.0).len() as f64 / 44_100.0;
    let at = |seconds: f64| waveform.lerp_inside(vec2((seconds / length) as f32, 0.6));
    bench.drag(at(4.3), at(9.5) - at(4.3), NONE);
    let two_bars = bench.looped().unwrap();
    assert!(bench.shows("2 bars") && (two_bars.start - 4.615).abs() < 0.05, "{two_bars:?}");
    bench.drag(at(two_bars.end), at(14.0) - at(two_bars.end), NONE);
    assert!(bench.shows("4 bars"));
    ["Halve the loop", "Move the loop a bar on", "Move the loop a bar back"]
        .into_iter()
        .for_each(|tool| bench.click(tool));
    assert!((bench.looped().unwrap().end - two_bars.end).abs() < 1e-6);

    bench.type_value("Loop end", "0:01");
    assert!(bench.shows("The start comes before the end"));
    bench.type_in("0:11.25");
    bench.type_value("Loop name", "Solo");
    bench.click("Loop");
    assert_eq!(bench.looped(), None);
    bench.click("Loop");
    assert_eq!(bench.looped(), Some(two_bars.start..11.25));
    bench.press(NONE, &[Key::H, Key::N]);
    assert_eq!(bench.looped(), Some(two_bars.start..11.25), "it is found again by its name");

    // The playhead keeps its place in the picture, so half of what was to its right is left.
    let right_edge = bench.params.files.deck.position().midpoint(length);
    bench.click("Zoom in");
    bench.drag(waveform.right_center() - vec2(2.0, 0.0), vec2(0.0, 0.0), NONE);
    let position = bench.params.files.deck.position();
    assert!((position - right_edge).abs() < 0.1, "{position} s, not {right_edge} s");
}

#[test]
fn the_trainer_speeds_up_each_time_round_and_the_metronome_has_controls() {
    let (mut bench, _folder) = practising();
    bench.type_value("Type Speed", "95%");
    ["Loop", "Trainer: faster each time round", "Click", "Count in"].into_iter().for_each(|tool| bench.click(tool));
    let (deck, looped) = (bench.params.files.deck.clone(), bench.looped().unwrap());
    assert!(deck.click() && deck.count_in() == 4);
    for expected in [97.0, 99.0, 100.0, 100.0] {
        for position in [looped.end - 0.01, looped.start + 0.01] {
            deck.seek(position);
            bench.harness.run_steps(2);
        }
        assert!((bench.params.speed.value() - expected).abs() < 0.01);
    }
}

#[test]
fn the_roll_shows_what_is_coming_and_follows_a_seek_while_paused() {
    let (mut bench, _folder) = practising();
    bench.click("Notes");
    bench.wait_until("the notes", |bench| !bench.shows("Finding the notes"));
    bench.press(NONE, &[Key::Space]);
    assert!(bench.shows("Piano roll at 0.0 s: Am"), "the first chord in {:?}", bench.words());
    bench.press(NONE, &[Key::ArrowRight]);
    let roll = bench.harness.get_by_label_contains("Piano roll at 5.0 s").rect();
    let names_a_note = (0..roll.height() as usize).step_by(3).any(|down| {
        bench.harness.event(egui::Event::PointerMoved(roll.center_top() + vec2(0.0, down as f32)));
        bench.harness.run_steps(14);
        bench.shows(", bass") || bench.shows(", keys") || bench.shows(", lead")
    });
    assert!(names_a_note && !bench.params.files.deck.is_playing());
}

#[test]
fn the_mixer_does_what_a_musician_means_and_undoes_it() {
    use inlay_core::Role::{Bass, Drums};
    let mut bench = Bench::playing(&["Night Drive final mix v12 - drums", "Night Drive final mix v12 - bass"]);
    assert!(bench.shows("v12 - drums") && bench.shows("v12 - bass") && !bench.shows("Night Drive"));
    bench.type_value("Type Source 2 Pitch", "50 Hz");
    assert!(bench.shows("such as -2 or 50 cents"));
    bench.type_in("50 cents");
    bench.click("More for source 2");
    for (control, text) in [
        ("Key", "2"),
        ("Source 2 Pan", "L50"),
        ("Source 2 Speed", "80%"),
        ("Source 2 Filter", "LP 40"),
        ("Volume", "-6 dB"),
    ] {
        bench.type_value(&format!("Type {control}"), text);
    }
    let controls =
        bench.params.reading().controls_for(|| std::array::from_fn(|source| if source == 0 { Drums } else { Bass }));
    let pitches = [0, 1].map(|source| inlay_core::Lane::Source(source).motion(&controls).semitones);
    let bass = controls.sources[1];
    assert_eq!((pitches, bass.fader.pan, bass.motion.stretch, bass.filter), ([0.0, 2.5], -0.5, 1.25, -0.4));

    let knob = bench.harness.get_by_label("Source 2 Speed").rect().center();
    bench.drag(knob, vec2(0.0, -80.0), NONE);
    assert!(bench.params.sources[1].stretch.value() < 1.0, "up is faster, as on the master");
    bench.press(Modifiers::COMMAND, &[Key::Z, Key::Z]);
    assert_eq!((bench.params.volume.value(), bench.params.reading().controls.sources[1].motion.stretch), (0.0, 1.25));
    bench.click("Redo");
    assert_eq!(bench.params.reading().controls.volume.0, -6.0);
}

#[test]
fn the_loop_is_exported_as_it_is_heard_and_turned_down_if_too_loud() {
    let (mut bench, folder) = practising();
    bench.press(NONE, &[Key::L, Key::H, Key::H, Key::Minus]);
    bench.type_value("Type Volume", "12");
    bench.type_value("Type Source 1 Gain", "12");
    bench.press(Modifiers::COMMAND, &[Key::E]);
    let [output, expected, stems] = ["loop.wav", "expected.wav", "stems"].map(|name| folder.path().join(name));
    bench.type_in(&output.to_string_lossy());
    bench.wait_for("above full scale");
    let mut job = RemixJob::new(Mix::at(&SONG.0), bench.params.reading().controls, expected.clone());
    (job.from, job.to) = bench.looped().map(|looped| (looped.start, looped.end)).unzip();
    inlay_offline::write_remix(&job, &Progress::default()).unwrap();
    assert!(read(&output) == read(&expected) && read(&output).len() < 3 * 44_100);

    bench.click("Stems, as changed");
    bench.enter("Folder", &stems.to_string_lossy());
    bench.press(NONE, &[Key::Enter]);
    bench.wait_for("Wrote drums.wav, bass.wav, keys.wav, lead.wav");
    let parts = ["bass", "drums", "keys", "lead"].map(|name| read(&stems.join(name).with_extension("wav")));
    let sum = |frame: usize| parts.iter().map(|part| part[frame][0]).sum::<f32>();
    assert!(read(&expected).iter().enumerate().all(|(frame, whole)| (sum(frame) - whole[0]).abs() < 1e-3));
    bench.click("Turn it down");
    bench.wait_until("a quieter export", |bench| bench.shows("Wrote") && !bench.shows("above full scale"));
    let peak = read(&stems.join("drums.wav")).as_flattened().iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
    assert!((0.97..1.0).contains(&peak), "{peak}");
}

#[test]
fn every_state_explains_itself_in_words_that_fit() {
    let folder = tempfile::tempdir().unwrap();
    let mut bench = Bench::standalone(folder.path());
    bench.click("Export…");
    assert!(bench.shows("Open one first") && !bench.shows("DAW"));
    bench.press(NONE, &[Key::Enter]);
    bench.open(&SONG.1[2]);
    assert!(bench.shows("Picture of the partials") && bench.shows("Tone Layer Gain") && !bench.shows("Try the demo"));
}

#[test]
fn every_control_has_a_name_and_the_keys_have_a_sheet() {
    let (mut bench, _folder) = practising();
    ["Loop", "More for source 3", "Notes"].into_iter().for_each(|button| bench.click(button));
    for role in [egui::Role::Button, egui::Role::Slider, egui::Role::Image] {
        let names: Vec<_> = bench.harness.query_all_by_role(role).map(|node| node.accesskit_node().label()).collect();
        assert!(
            !names.is_empty() && names.iter().all(|name| name.as_ref().is_some_and(|name| name.len() > 2)),
            "{names:?}"
        );
    }
    bench.press(Modifiers::SHIFT, &[Key::Questionmark]);
    assert!(bench.shows("Start the loop here"));
    bench.press(NONE, &[Key::Escape, Key::L, Key::ArrowRight, Key::A, Key::ArrowRight, Key::B]);
    assert!(bench.shows("2 bars"));
}

#[test]
fn a_controller_is_learnt_and_still_known_after_a_restart() {
    let (mut bench, folder) = practising();
    let send = |bench: &mut Bench, message: [u8; 3]| {
        bench.link.controller.push(message).unwrap();
        bench.harness.run_steps(3);
    };
    bench.click("Learn");
    bench.type_value("Type Source 2 Pan", "R10");
    assert!(bench.shows("to work Source 2 Pan"));
    send(&mut bench, [0xb1, 21, 3]);
    bench.click("Loop");
    send(&mut bench, [0x90, 36, 100]);
    assert!(bench.shows("Learnt Loop") && bench.looped().is_none());

    let mut bench = Bench::standalone(folder.path());
    bench.open(&SONG.0);
    [[0xb1, 21, 127], [0x90, 36, 90], [0x90, 36, 0], [0xb0, 21, 0]]
        .into_iter()
        .for_each(|message| send(&mut bench, message));
    assert!(bench.params.sources[1].fader.pan.value() == 1.0 && bench.looped().is_some());
}

#[test]
fn the_player_says_when_it_has_no_device_and_remembers_the_one_that_is_chosen() {
    let folder = tempfile::tempdir().unwrap();
    let mut bench = Bench::standalone(folder.path());
    let headphones = crate::output::Device { id: "usb".into(), name: "Headphones".into(), is_automatic: false };
    bench.link.output.lock().devices.push(headphones);
    bench.link.output.lock().trouble = Some("No sound device was found.".into());
    bench.wait_for("No sound. No sound device was found.");
    bench.click("Sound…");
    bench.click("Headphones");
    assert_eq!(bench.link.output.lock().chosen.as_deref(), Some("usb"));
    assert_eq!(std::fs::read_to_string(folder.path().join("device")).unwrap(), "usb");
}

#[test]
fn a_dropped_song_plays_and_a_dropped_folder_is_offered_as_stems() {
    #[derive(Debug)]
    struct Dropped(&'static Path);

    impl egui::DroppedFile for Dropped {
        fn path(&self) -> &Path {
            self.0
        }

        fn bytes(&self) -> Result<Vec<u8>, String> {
            unreachable!("a song is read from its path")
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let mut bench = Bench::standalone(folder.path());
    bench.harness.input_mut().dropped_files.push(Arc::new(Dropped(&SONG.0)));
    bench.wait_until("the song to play", |bench| bench.params.files.deck.is_playing());
    bench.harness.input_mut().dropped_files.push(Arc::new(Dropped(SONG.0.parent().unwrap())));
    bench.wait_until("its folder", |bench| {
        bench.harness.query_all_by_value(&SONG.0.parent().unwrap().to_string_lossy()).count() > 0
    });
}
