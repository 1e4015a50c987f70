//! Match: keeps the file playing in step with the track, so that its stems can stand in for a mark that is gone.
//!
//! The worker says where the track is in the file, and reads ahead from there. The follower then fits the one to the
//! other. An *offset* is a place in the file less the place in the track, in frames at the host's rate.

use std::sync::Arc;

use arrayvec::ArrayVec;
use inlay_core::align::{Fit, Follower};
use inlay_core::{Frame, Lane, MAX_SOURCES, Snapshot, Stems};

use super::doubt::Doubt;
use super::transport::{Patience, Timeline, Turn};
use crate::supply::link::{Cue, Link, PARCEL_FRAMES, Query, Ticket};

/// Offsets this many frames apart are the same place.
const SAME_FRAMES: f64 = 1.0;
/// So are those this many seconds apart, while the filter makes up the difference: EQ blurs the offset.
const NEAR_SECONDS: f64 = 0.0005;

/// The file, being read from one offset.
struct Place {
    offset: f64,
    ticket: Ticket,
    /// The track's frame that the next parcel is for.
    read_to: i64,
    /// Whether a search found it. Otherwise it is a guess from the host's position.
    is_found: bool,
}

impl Place {
    /// Whether every source has the next `parcels` waiting.
    fn has(&self, parcels: usize) -> bool {
        (0..MAX_SOURCES).all(|source| self.ticket.parcels(Lane::Source(source)) >= parcels)
    }
}

pub(super) struct Matcher {
    link: Arc<Link>,
    follower: Follower,
    doubt: Doubt,
    /// Frames of the track so far.
    clock: i64,
    current: Option<Place>,
    /// It takes over once it has been read.
    next: Option<Place>,
    /// `None` while the worker has it.
    query: Option<Query>,
    /// Whether the answer to it is still wanted.
    awaits_answer: bool,
    /// The host's position less the clock, while it plays: now, and when the query was sent.
    host_offset: Option<i64>,
    host_offset_asked: Option<i64>,
    /// The file's position less the host's, where the track was last found: where its clip lies in the project.
    clip_offset: Option<f64>,
    /// The partials and notes that came in the last block, each with how many frames before its end it lies.
    pub(super) snapshots: ArrayVec<(i64, Snapshot), 4>,
}

impl Matcher {
    pub(super) fn new(link: Arc<Link>, decoder_latency: usize) -> Self {
        let follower = Follower::new(link.sample_rate, decoder_latency);
        let track = Vec::with_capacity(follower.track().len());
        Self {
            link,
            follower,
            doubt: Doubt::default(),
            clock: 0,
            current: None,
            next: None,
            query: Some(Query { track, start: 0, hints: ArrayVec::new(), answer: None }),
            awaits_answer: false,
            host_offset: None,
            host_offset_asked: None,
            clip_offset: None,
            snapshots: ArrayVec::new(),
        }
    }

    /// Forgets the track, but not where its clip lies.
    pub(super) fn reset(&mut self) {
        self.follower.reset();
        self.snapshots.clear();
        (self.doubt, self.clock, self.awaits_answer) = (Doubt::default(), 0, false);
        (self.current, self.next) = (None, None);
    }

    pub(super) fn forget_file(&mut self) {
        self.reset();
        self.clip_offset = None;
    }

    /// The most that [`Self::process`] takes next.
    pub(super) fn frames_wanted(&self) -> usize {
        self.follower.frames_until_step()
    }

    /// While the file explains the track: where it is, in seconds, and how much louder the track is, in decibels.
    pub(super) fn lock(&self) -> Option<(f64, f32)> {
        let frame = self.clock as f64 + self.current.as_ref()?.offset;
        Some((frame / f64::from(self.link.sample_rate), self.follower.gain_db()?))
    }

    /// Takes a block of the track, and completes the `stems` that the decoder has made of it.
    pub(super) fn process(
        &mut self,
        input: &[Frame],
        stems: &mut Stems,
        timeline: &Timeline,
        patience: &mut Patience<'_>,
    ) {
        self.snapshots.clear();
        self.watch_host(timeline);
        self.follower.hear(input, stems);
        self.clock += input.len() as i64;
        if self.follower.frames_until_step() == 0 {
            self.step(patience);
        }
    }

    /// When the host leaps within a clip, the file can leap with it before any search.
    fn watch_host(&mut self, timeline: &Timeline) {
        self.host_offset = timeline.playing.then(|| timeline.position - self.clock);
        if let (Some(Turn::Leap), Some(offset)) = (timeline.turn, self.expected_offset()) {
            self.awaits_answer = false;
            self.move_to(offset, false);
        }
    }

    fn expected_offset(&self) -> Option<f64> {
        Some(self.host_offset? as f64 + self.clip_offset?)
    }

    fn step(&mut self, patience: &mut Patience<'_>) {
        self.take_answer(patience);
        self.switch_place(patience);
        let is_recorded = self.record(patience);
        // The follower moves on from the track that the search is to hear, so it is copied first.
        if let Some(query) = &mut self.query {
            query.track.clear();
            query.track.extend(self.follower.track());
        }
        let fit = self.follower.step(is_recorded);
        if fit == Fit::Lost {
            self.snapshots.clear();
        }
        if self.doubt.step(fit) && self.next.is_none() {
            self.ask();
        }
    }

    fn ask(&mut self) {
        let Some(mut query) = self.query.take() else { return };
        let heard = self.doubt.search() * self.follower.frames_until_step();
        query.track.drain(..query.track.len().saturating_sub(heard));
        query.start = self.clock - query.track.len() as i64;
        let as_before = self.current.as_ref().map(|place| place.offset);
        let from_the_projects_start = self.host_offset.map(|offset| offset as f64);
        query.hints = [self.expected_offset(), as_before, from_the_projects_start].into_iter().flatten().collect();
        (self.awaits_answer, self.host_offset_asked) = (true, self.host_offset);
        self.link.questions.force_push(query);
    }

    fn take_answer(&mut self, patience: &mut Patience<'_>) {
        if self.query.is_some() || !patience.until(|| !self.link.answers.is_empty()) {
            return;
        }
        self.query = self.link.answers.pop();
        let answer = self.query.as_ref().and_then(|query| query.answer);
        let Some(offset) = answer.filter(|_| self.awaits_answer) else { return };
        self.clip_offset = self.host_offset_asked.map(|host| offset - host as f64).or(self.clip_offset);
        let near_frames = NEAR_SECONDS * f64::from(self.link.sample_rate);
        let tolerance = if self.doubt.is_slight() { near_frames } else { SAME_FRAMES };
        let is_there = self.current.as_ref().is_some_and(|place| (place.offset - offset).abs() <= tolerance);
        if !is_there || self.follower.gain_db().is_none() {
            self.move_to(offset, true);
        }
    }

    /// Orders the file from the start of the next step's window.
    fn move_to(&mut self, offset: f64, is_found: bool) {
        let next_step = self.clock + self.follower.frames_until_step() as i64;
        let read_to = next_step - self.follower.window_frames() as i64;
        let first = read_to + offset.round() as i64;
        let firsts = std::array::from_fn(|lane| (lane < MAX_SOURCES).then_some(first));
        self.next = None;
        let ticket = self.link.order(Cue { firsts, looped: None });
        self.next = ticket.map(|ticket| Place { offset, ticket, read_to, is_found });
    }

    fn switch_place(&mut self, patience: &mut Patience<'_>) {
        let parcels =
            |place: &Place| ((self.clock - place.read_to) as usize / PARCEL_FRAMES).min(self.link.queue_parcels());
        let Some(place) = self.next.take_if(|place| patience.until(|| place.has(parcels(place)))) else { return };
        if place.is_found {
            self.follower.restart((place.offset - place.offset.round()) as f32);
        }
        self.doubt.moved();
        self.current = Some(place);
    }

    /// Gives the follower the file up to the clock. Returns whether all of it had been read.
    fn record(&mut self, patience: &mut Patience<'_>) -> bool {
        let Some(place) = &mut self.current else { return false };
        for _ in 0..self.link.queue_parcels() {
            if place.read_to >= self.clock || !patience.until(|| place.has(1)) {
                break;
            }
            for source in 0..MAX_SOURCES {
                let Some(parcel) = place.ticket.take(Lane::Source(source)) else { continue };
                self.follower.record(source, (self.clock - place.read_to) as usize, &parcel.frames);
                // Each lane brings the same instants.
                if let (0, Some((position, snapshot))) = (source, parcel.instant) {
                    let _ = self.snapshots.try_push((self.clock + place.offset.round() as i64 - position, snapshot));
                }
            }
            place.read_to += PARCEL_FRAMES as i64;
        }
        place.read_to >= self.clock
    }
}
