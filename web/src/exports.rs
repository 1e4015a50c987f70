//! What the worker may call. A call that fails delivers a [`Topic::Error`].
#![allow(unsafe_code, reason = "exports have unmangled names, and none of these is a C library's")]

use std::cell::RefCell;
use std::sync::Arc;

use inlay_core::analyse::Chart;
use inlay_core::dsp::{Decibels, Semitones};
use inlay_core::{Controls, Label};
use inlay_deck::{Bars, Deck, Loaded, Loops};

use crate::host::{self, Topic};
use crate::player::Player;
use crate::{Result, looping, remix, song};

#[derive(Default)]
struct State {
    deck: Arc<Deck>,
    /// Without the change of key, which depends on the song's sources.
    controls: Controls,
    key: Semitones,
    /// Empty until the beats have been found.
    chart: Chart,
    loops: Loops,
    player: Option<Box<Player>>,
}

impl State {
    fn controls_for(&self, song: &Loaded) -> Controls {
        let mut controls = self.controls;
        controls.change_key(self.key, song.labels.iter().map(Label::role));
        controls
    }
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

fn attempt(job: impl FnOnce(&mut State) -> Result<()>) {
    if let Err(error) = STATE.with_borrow_mut(job) {
        host::send_bytes(Topic::Error, error.to_string().as_bytes());
    }
}

/// Delivers the loop that comes of an edit.
fn edit_loop(edit: impl FnOnce(&mut Loops, Bars<'_>)) {
    attempt(|state| {
        edit(&mut state.loops, Bars { starts: &state.chart.downbeats, seconds: song::loaded(&state.deck)?.seconds() });
        looping::apply(&state.loops, &state.deck);
        Ok(())
    });
}

/// Delivers the song and its cover.
#[unsafe(no_mangle)]
extern "C" fn open_song() {
    attempt(|state| song::open(&state.deck).map(|song| song::describe(&song)));
}

/// Delivers the overview.
#[unsafe(no_mangle)]
extern "C" fn survey_song() {
    attempt(|_| song::survey());
}

/// Delivers the beats.
#[unsafe(no_mangle)]
extern "C" fn chart_song() {
    attempt(|state| song::find_beats(&*song::open(&state.deck)?));
}

/// Takes the next of the beats that another instance has found. They count from the call to `use_beats`.
#[unsafe(no_mangle)]
extern "C" fn add_beat(seconds: f64, starts_bar: bool) {
    STATE.with_borrow_mut(|state| {
        state.chart.beats.push(seconds);
        state.chart.downbeats.extend(starts_bar.then_some(seconds));
    });
}

#[unsafe(no_mangle)]
extern "C" fn use_beats() {
    STATE.with_borrow(|state| state.deck.set_beats(&state.chart));
}

/// Writes the whole song, under the controls that have been set, to the output.
#[unsafe(no_mangle)]
extern "C" fn export_remix() {
    attempt(|state| {
        let song = song::open(&state.deck)?;
        remix::export(&song, &state.controls_for(&song), state.deck.click())
    });
}

/// Gets ready to render at a rate in hertz.
#[unsafe(no_mangle)]
extern "C" fn start_player(sample_rate: u32) {
    STATE.with_borrow_mut(|state| state.player = Some(Box::new(Player::new(sample_rate, &state.deck))));
}

/// Delivers the next audio, its peaks and its columns.
#[unsafe(no_mangle)]
extern "C" fn render(frames: usize) {
    attempt(|state| {
        let controls = state.controls_for(&*song::loaded(&state.deck)?);
        state.player.as_mut().ok_or("the player has not been started")?.render(frames, &controls);
        Ok(())
    });
}

/// The pan and the filter go from -1 to 1.
#[unsafe(no_mangle)]
extern "C" fn set_source(source: usize, decibels: f32, pan: f32, semitones: f32, filter: f32, solo: bool, mute: bool) {
    attempt(|state| {
        let source = state.controls.sources.get_mut(source).ok_or("there is no such source")?;
        source.fader.gain = Decibels(decibels).amplitude();
        source.fader.pan = pan;
        source.fader.solo = solo;
        source.fader.mute = mute;
        source.motion.semitones = semitones;
        source.filter = filter;
        Ok(())
    });
}

/// The key moves all but the drums. A stretch of 2 is half the speed.
#[unsafe(no_mangle)]
extern "C" fn set_master(decibels: f32, key: f32, stretch: f64, click: bool) {
    STATE.with_borrow_mut(|state| {
        state.controls.volume = Decibels(decibels);
        state.key = Semitones(key);
        state.controls.all.stretch = stretch;
        state.deck.set_click(click);
    });
}

/// Loops exactly so, in seconds. A range that is too short, or outside the song, is no loop.
#[unsafe(no_mangle)]
extern "C" fn set_loop(start: f64, end: f64) {
    edit_loop(|loops, bars| {
        *loops = Loops::default();
        loops.mark(start..end.min(bars.seconds));
    });
}

/// Loops between the nearest bar lines, or exactly so if those are the same line.
#[unsafe(no_mangle)]
extern "C" fn drag_loop(start: f64, end: f64) {
    edit_loop(|loops, bars| {
        if !loops.mark(loops.snapped(start, bars)..loops.snapped(end, bars)) {
            loops.mark(start..end);
        }
    });
}

#[unsafe(no_mangle)]
extern "C" fn switch_loop(playhead: f64) {
    edit_loop(|loops, bars| loops.switch(playhead, bars));
}

#[unsafe(no_mangle)]
extern "C" fn start_loop(playhead: f64) {
    edit_loop(|loops, bars| loops.start_at(loops.snapped(playhead, bars), bars));
}

#[unsafe(no_mangle)]
extern "C" fn end_loop(playhead: f64) {
    edit_loop(|loops, bars| loops.end_at(loops.snapped(playhead, bars), bars));
}

#[unsafe(no_mangle)]
extern "C" fn set_playing(playing: bool) {
    STATE.with_borrow(|state| state.deck.set_playing(playing));
}

/// The deck stops by itself at the end of the song.
#[unsafe(no_mangle)]
extern "C" fn is_playing() -> bool {
    STATE.with_borrow(|state| state.deck.is_playing())
}

#[unsafe(no_mangle)]
extern "C" fn seek(seconds: f64) {
    STATE.with_borrow(|state| state.deck.seek(seconds));
}

/// Where rendering has got to, in seconds of the song.
#[unsafe(no_mangle)]
extern "C" fn position() -> f64 {
    STATE.with_borrow(|state| state.deck.position())
}
