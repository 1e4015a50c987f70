//! The callback's work, apart from any plugin framework: get stems, render them, bypass, and tell the editor.

mod bypass;
mod doubt;
mod matcher;
pub(crate) mod notes;
mod playback;
mod takes;
pub(crate) mod transport;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use inlay_core::{Absence, BLOCK_FRAMES, Controls, Decoder, Frame, Lane, MAX_SOURCES, Renderer, Role, Stems};

use self::bypass::Bypass;
use self::matcher::Matcher;
use self::notes::{NoteChange, NoteSender};
use self::playback::Playback;
use self::takes::Takes;
use self::transport::{Patience, Timeline, Transport, Turn};
use crate::monitor::{Monitor, Publisher};
use crate::state::{Deck, Mode, Phase};
use crate::supply::link::Link;
use crate::supply::worker::Worker;

/// What the listener has set, for one block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// For the audio that is about to come out.
    pub controls: Controls,
    /// For the audio that is going in, where automation makes the two differ.
    pub coming: Controls,
    /// Plays the input, one latency late.
    pub bypass: bool,
    /// The host's tempo in beats a minute, for a deck that [follows it](Deck::follows_tempo).
    pub tempo: Option<f64>,
}

impl From<Controls> for Settings {
    fn from(controls: Controls) -> Self {
        Self { controls, coming: controls, bypass: false, tempo: None }
    }
}

/// Where the audio and the stems come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Route {
    /// The track, and the mark in it.
    Live,
    /// The track, and the file wherever the mark is gone.
    Match,
    /// Nowhere, until the file is open.
    Opening,
    /// The file.
    File,
}

impl Route {
    fn of(deck: &Deck) -> Self {
        match (deck.phase(), deck.mode()) {
            (Phase::Ready, Mode::Match) if deck.sources() > 0 => Self::Match,
            (Phase::NoFile, _) | (_, Mode::Match) => Self::Live,
            (Phase::Opening, _) => Self::Opening,
            (Phase::Ready, _) => Self::File,
        }
    }

    fn plays_track(self) -> bool {
        matches!(self, Self::Live | Self::Match)
    }
}

/// All that an audio callback does. Once it is made, nothing here allocates, frees, locks or panics.
pub struct Engine {
    deck: Arc<Deck>,
    link: Arc<Link>,
    route: Route,
    /// That of the deck's file, when the route was chosen.
    edition: u32,
    /// Frames since the decoder and the renderer were started.
    clock: u64,
    timeline: Timeline,
    decoder: Decoder,
    matcher: Matcher,
    stems: Stems,
    takes: Takes,
    playback: Playback,
    renderer: Renderer,
    bypass: Bypass,
    publisher: Publisher,
    /// It outlives a reset, so that the notes which were on still get their ends.
    notes: NoteSender,
    length: usize,
    /// The main output, then each source's.
    outputs: [[Frame; BLOCK_FRAMES]; 1 + MAX_SOURCES],
}

impl Engine {
    /// An engine at a rate in hertz, and the worker that it relies on.
    pub fn new(sample_rate: u32, deck: Arc<Deck>, monitor: Arc<Monitor>) -> (Self, Worker) {
        let (decoder, renderer) = (Decoder::new(sample_rate), Renderer::compact(sample_rate));
        let latency = decoder.latency() + renderer.latency();
        let link = Arc::new(Link::new(sample_rate));
        let worker = Worker::new(Arc::clone(&deck), Arc::clone(&link));
        let engine = Self {
            route: Route::Live,
            edition: deck.edition(),
            clock: 0,
            timeline: Timeline::new(sample_rate),
            matcher: Matcher::new(Arc::clone(&link), decoder.latency()),
            decoder,
            stems: Stems::default(),
            takes: Takes::default(),
            playback: Playback::new(Arc::clone(&deck), Arc::clone(&link), latency),
            renderer,
            bypass: Bypass::new(sample_rate, latency),
            publisher: Publisher::new(monitor, sample_rate),
            notes: NoteSender::default(),
            length: 0,
            outputs: [[[0.0; 2]; BLOCK_FRAMES]; 1 + MAX_SOURCES],
            deck,
            link,
        };
        (engine, worker)
    }

    /// Takes the place of an engine at another rate, and with its first block ends the notes that that one left on.
    pub fn succeed(&mut self, earlier: Self) {
        self.notes = earlier.notes;
    }

    /// In hertz.
    pub fn sample_rate(&self) -> u32 {
        self.link.sample_rate
    }

    /// Frames between the input and the output.
    pub fn latency(&self) -> usize {
        self.decoder.latency() + self.renderer.latency()
    }

    /// Frames of sound that may follow the input's end; `None` if it could go on for ever.
    pub fn tail(&self, controls: &Controls) -> Option<usize> {
        // The stretcher's last grain rings on a little.
        let ringing = if *controls == Controls::default() { 0 } else { self.renderer.latency() };
        let remaining = |lane: Lane| {
            let motion = lane.motion(controls);
            let unplayed = self.renderer.lag(lane).max(0.0) + self.latency() as f64;
            (!motion.freeze).then(|| (unplayed * motion.stretch.max(1.0)) as usize + ringing)
        };
        let longest = Lane::all().try_fold(0, |longest: usize, lane| Some(longest.max(remaining(lane)?)));
        longest.filter(|_| !self.deck.replaces_track())
    }

    /// What each source plays, in the song that is being heard.
    pub fn roles(&self) -> [Role; MAX_SOURCES] {
        let is_marked = self.route == Route::Live || (self.route == Route::Match && self.decoder.absence().is_none());
        if is_marked { self.publisher.roles } else { self.deck.roles() }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.restart();
        self.bypass.reset();
        self.timeline = Timeline::new(self.sample_rate());
    }

    fn restart(&mut self) {
        self.decoder.reset();
        self.matcher.reset();
        self.renderer.start_live();
        self.playback.reset();
        (self.clock, self.takes) = (0, Takes::default());
    }

    /// Brings every source back in step with the mix.
    pub fn resync(&mut self) {
        if self.route.plays_track() { self.renderer.resync() } else { self.playback.resync() }
    }

    /// Takes some of `input`, at least a frame and at most [`BLOCK_FRAMES`], and makes as much
    /// [output](Self::outputs). Returns how much.
    ///
    /// Whenever the worker is behind, this calls `wait`, and looks again if that returns true. In real time pass
    /// `&mut || false`. An offline render passes something that gives the worker time.
    pub fn process(
        &mut self,
        input: &[Frame],
        settings: &Settings,
        transport: Transport,
        wait: &mut dyn FnMut() -> bool,
    ) -> usize {
        let deck = Arc::clone(&self.deck);
        while deck.phase() == Phase::Opening && wait() {}
        self.choose_route();
        self.timeline.observe(transport);
        let settings = &mut { *settings };
        if let Some(stretch) = deck.stretch_for(settings.tempo) {
            (settings.controls.all.stretch, settings.coming.all.stretch) = (stretch, stretch);
        }

        let patience = &mut Patience { wait, deck: &deck, edition: self.edition };
        let input = &input[..input.len().min(BLOCK_FRAMES)];
        let mut gains = [if self.route.plays_track() { 1.0 } else { 0.0 }; BLOCK_FRAMES];
        self.length = match self.route {
            Route::Live | Route::Match => self.play_track(input, &settings.controls, patience),
            Route::Opening => input.len(),
            Route::File => {
                self.playback.plan(&self.timeline, &settings.coming, patience);
                self.playback.play(&mut self.renderer, &settings.controls, &mut gains[..input.len()], patience)
            }
        };
        self.deliver(&input[..self.length], &gains[..self.length], settings);
        self.timeline.advance(self.length);
        self.clock += self.length as u64;
        self.length
    }

    /// The last block: the main output, then each source's.
    pub fn outputs(&self) -> impl Iterator<Item = &[Frame]> {
        self.outputs.iter().map(|output| &output[..self.length])
    }

    /// The notes that start or end with the last block.
    pub fn note_changes(&self) -> &[NoteChange] {
        &self.notes.changes
    }

    fn choose_route(&mut self) {
        let (edition, route) = (self.deck.edition(), Route::of(&self.deck));
        if (edition, route) == (self.edition, self.route) {
            return;
        }
        // The track plays on without a break when Match comes or goes.
        if !(route.plays_track() && self.route.plays_track()) {
            self.restart();
        }
        // A track keeps its room above full scale. A file is played as a player would play it.
        self.renderer.set_limiting(route == Route::File);
        self.playback.forget_file();
        self.matcher.forget_file();
        self.link.wants_history.store(false, SeqCst);
        (self.edition, self.route) = (edition, route);
    }

    fn play_track(&mut self, input: &[Frame], controls: &Controls, patience: &mut Patience<'_>) -> usize {
        if matches!(self.timeline.turn, Some(Turn::Leap | Turn::Stop)) {
            self.takes.start_at(self.clock + self.latency() as u64);
        }
        let until_take = self.takes.run(self.clock, &mut self.renderer);
        let input = &input[..input.len().min(until_take).min(self.matcher.frames_wanted())];
        self.decoder.process(input, &mut self.stems);
        let mut sources = self.decoder.song().map_or(MAX_SOURCES, |song| song.sources);
        if self.route == Route::Match {
            self.matcher.process(input, &mut self.stems, &self.timeline, patience);
            if self.decoder.absence().is_some() {
                sources = self.deck.sources();
                self.record_matched_snapshots(input.len());
            }
        }
        self.renderer.process(&self.stems, sources, controls);
        self.grow_history(patience);
        input.len()
    }

    fn record_matched_snapshots(&mut self, length: usize) {
        let block_end = (self.clock + (length + self.decoder.latency()) as u64) as i64;
        for (age, snapshot) in &self.matcher.snapshots {
            Lane::all().for_each(|lane| self.renderer.record_snapshot(lane, block_end - age, snapshot));
        }
    }

    /// A source that has started to fall behind gets room for that from the worker, which also frees the old room.
    fn grow_history(&mut self, patience: &mut Patience<'_>) {
        let link = &*self.link;
        link.wants_history.store(self.renderer.wants_history(), SeqCst);
        let can_swap = || !link.fresh_history.is_empty() && link.spent_history.is_empty();
        if self.renderer.wants_history()
            && patience.until(can_swap)
            && let Some(history) = link.fresh_history.pop()
        {
            link.spent_history.force_push(self.renderer.add_history(history));
            link.wants_history.store(self.renderer.wants_history(), SeqCst);
        }
    }

    /// Makes the outputs of what has been rendered, and says what is heard.
    fn deliver(&mut self, input: &[Frame], gains: &[f32], settings: &Settings) {
        let sounding = gains.iter().any(|&gain| gain > 0.0);
        let sources = (0..MAX_SOURCES).map(|source| self.renderer.lane_output(Lane::Source(source)));
        for (output, rendered) in self.outputs.iter_mut().zip(std::iter::once(self.renderer.output()).chain(sources)) {
            if sounding {
                for (output, (frame, gain)) in output.iter_mut().zip(rendered.iter().zip(gains)) {
                    *output = frame.map(|x| x * gain);
                }
            } else {
                output[..gains.len()].fill([0.0; 2]);
            }
        }
        if self.route == Route::File {
            self.playback.add_clicks(&settings.controls, &mut self.outputs[0][..gains.len()]);
        }
        self.bypass.apply(settings.bypass, input, &mut self.outputs);
        self.notes.update((sounding && !settings.bypass).then_some(&self.renderer), &settings.controls);

        let lock = self.matcher.lock();
        lock.inspect(|&(seconds, _)| self.deck.show_position(seconds));
        self.publisher.status(&self.decoder, lock.map(|(_, gain_db)| gain_db));
        let input_is_silent = self.route.plays_track() && self.decoder.absence() == Some(Absence::Silence);
        if sounding && !(input_is_silent && self.outputs[0][0] == [0.0; 2]) {
            let has_stems =
                if self.route == Route::Live { self.decoder.absence().is_none() } else { self.deck.sources() > 0 };
            if !has_stems {
                self.publisher.plain_sound(&self.outputs[0][..gains.len()]);
            }
            self.publisher.sound(&self.renderer, &self.outputs[0][..gains.len()], &settings.controls);
        }
    }
}
