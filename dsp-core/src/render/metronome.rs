//! A click on each beat, and a count-in. A remix and the deck both use it.

use std::f32::consts::TAU;

use super::controls::Motion;
use crate::analyse::Chart;
use crate::dsp::frame::Frame;

/// The most beats in a count-in.
pub const MOST_COUNTED: u32 = 16;
/// The click's pitch on a bar's first beat, and on the others.
const DOWNBEAT_HERTZ: f32 = 1760.0;
const BEAT_HERTZ: f32 = 1320.0;
const AMPLITUDE: f32 = 0.5;
const DECAY_SECONDS: f32 = 0.008;
/// A click has died away after this long, and no other starts sooner.
const CLICK_SECONDS: f32 = 0.06;
/// A beat that a jump has missed by less than this still sounds.
const GRACE_SECONDS: f64 = 0.005;
/// A count-in has the mean tempo of this many beats.
const MEASURED_BEATS: usize = 4;

/// A song's beats, wherever they are kept.
pub trait Beats {
    /// How many there are.
    fn count(&self) -> usize;
    /// When one is, in seconds.
    fn seconds(&self, index: usize) -> f64;
    /// Whether one starts a bar.
    fn is_downbeat(&self, index: usize) -> bool;
}

impl Beats for Chart {
    fn count(&self) -> usize {
        self.beats.len()
    }

    fn seconds(&self, index: usize) -> f64 {
        self.beats[index]
    }

    fn is_downbeat(&self, index: usize) -> bool {
        self.downbeats.binary_search_by(|downbeat| downbeat.total_cmp(&self.beats[index])).is_ok()
    }
}

/// The index of the first beat that is not over at `seconds`.
fn next_beat(beats: &impl Beats, seconds: f64) -> Option<usize> {
    let count = beats.count();
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if beats.seconds(middle) < seconds - GRACE_SECONDS { (middle + 1, high) } else { (low, middle) };
    }
    (low < count).then_some(low)
}

/// A count-in under way. Its times are in seconds of the song, from now.
#[derive(Clone, Copy, Default)]
struct Count {
    until_song: f64,
    until_click: f64,
    period: f64,
    done: u32,
    beats: u32,
}

/// Adds clicks to audio. It never allocates.
pub struct Metronome {
    sample_rate: f64,
    count: Count,
    /// The click that is ringing: its pitch, and its age in frames.
    ringing: Option<(f32, u32)>,
}

impl Metronome {
    /// For audio at this rate, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        Self { sample_rate: sample_rate.into(), count: Count::default(), ringing: None }
    }

    /// Starts to count this many beats, at most [`MOST_COUNTED`], up to the first beat from `start` seconds into the
    /// song. With 0, or with no beat to come, it stops counting.
    pub fn count_in(&mut self, beats: &impl Beats, start: f64, count: u32) {
        self.count = Count::default();
        let Some(first) = next_beat(beats, start) else { return };
        let last = (first + MEASURED_BEATS).min(beats.count().saturating_sub(1));
        let gaps = last.min(MEASURED_BEATS);
        if gaps > 0 && count > 0 {
            let (count, period) =
                (count.min(MOST_COUNTED), (beats.seconds(last) - beats.seconds(last - gaps)) / gaps as f64);
            let early = f64::from(count) * period - (beats.seconds(first) - start);
            self.count =
                Count { until_song: early.max(0.0), until_click: (-early).max(0.0), period, done: 0, beats: count };
        }
    }

    /// The frames for which the song has yet to wait: the part of the count-in that does not fit before its first beat.
    pub fn frames_until_song(&self, motion: &Motion) -> usize {
        (self.count.until_song * motion.stretch * self.sample_rate).round() as usize
    }

    /// Adds the count-in to a short block. With the song's beats, and the second of it that the block starts at, it
    /// adds the click too. The audio makes room for each click, so that what fitted in full scale still does.
    pub fn play(&mut self, song: Option<(&impl Beats, f64)>, motion: &Motion, frames: &mut [Frame]) {
        let seconds_per_frame = motion.stretch.recip() / self.sample_rate;
        let length = frames.len() as f64 * seconds_per_frame;
        // When the next click is due, in seconds of the song, and whether it is a high one.
        let mut due = song.filter(|_| !motion.freeze).and_then(|(beats, seconds)| {
            next_beat(beats, seconds).map(|beat| (beats.seconds(beat) - seconds, beats.is_downbeat(beat)))
        });
        let count = &mut self.count;
        if count.done < count.beats && count.until_click < length {
            due = Some((count.until_click, count.done == 0));
            count.until_click += count.period;
            count.done += 1;
        }
        count.until_click -= length;
        count.until_song = (count.until_song - length).max(0.0);

        let strike = due.map(|(seconds, is_high)| ((seconds / seconds_per_frame) as usize, is_high));
        for (index, frame) in frames.iter_mut().enumerate() {
            if let Some((_, is_high)) = strike.filter(|&(at, _)| at == index) {
                self.ringing.get_or_insert((if is_high { DOWNBEAT_HERTZ } else { BEAT_HERTZ }, 0));
            }
            if let Some((hertz, age)) = self.ringing {
                let seconds = age as f32 / self.sample_rate as f32;
                let level = AMPLITUDE * (-seconds / DECAY_SECONDS).exp();
                *frame = frame.map(|sample| (1.0 - level) * sample + level * (TAU * hertz * seconds).sin());
                self.ringing = (seconds < CLICK_SECONDS).then_some((hertz, age + 1));
            }
        }
    }
}
