//! The encoder that writes a sidecar. It has one budget for the whole song, so it hears the song twice: first to
//! learn what each coarseness would cost, then to code it at the even coarseness that spends the budget.

use std::collections::VecDeque;

use super::Song;
use super::analyser::{Analyser, TILINGS};
use super::window::{Window, WindowCoder};
use crate::dsp::frame::Frame;
use crate::dsp::search::lowest_where;
use crate::dsp::units::Decibels;
use crate::error::Unsuitable;
use crate::format::fingerprint::Fingerprint;
use crate::format::packet::{self, Tag};
use crate::format::partials::section;
use crate::format::record::write_record;
use crate::format::sidecar::{PACKETS_PER_RECORD, SidecarHeader};
use crate::format::waveform::WRITTEN;

/// Costs are surveyed at points this far apart (6 dB), from far under 24-bit rounding to above any music.
const GRID: f32 = 16.0;
const LOWEST: f32 = 128.0;
const POINTS: usize = 31;
const HIGHEST: f32 = LOWEST + GRID * (POINTS - 1) as f32;
/// The most by which a window is planned finer, and coarser, than the one before it.
const LARGEST_CHANGES: [f32; 2] = [0.5, 2.0];
/// This share of the budget is left out of the plan, so that the last windows do not go short when it errs.
const CUSHION_SHARE: f64 = 0.005;
/// Once a window takes this many times its even share, its costs at finer points are extrapolated.
const SURVEYED_SHARES: f64 = 4.0;
/// A window's section has this much besides its data.
const SECTION_BITS: f64 = 24.0;
/// The least that a window takes, with its share of the framing, besides a byte for each source.
const LEAST_BYTES: usize = 7;
/// Partials get this share of the rate, and always enough for one track.
const PARTIAL_SHARE: f32 = 0.05;
const LEAST_PARTIAL_BITS: f32 = 35.0;
/// With fewer bits than each of these for a source in a window, the tiling gets a step coarser.
const RESOLUTION_BITS: [f32; 3] = [1200.0, 450.0, 120.0];
/// See [`WindowCoder`]. It is lower than a mark's, because with so few bits plain error is large too.
const EMPHASIS: Decibels = Decibels(-4.0);
/// The notes are left out if they would take more than this share of the rate.
const MOST_NOTE_SHARE: f64 = 0.15;
/// Decoders of a lossy mix differ by about this much: dither at 16 bits, with room to spare.
const DECODER_NOISE: f32 = 1e-4;

/// Turns a mix and its sources into a sidecar's bytes.
pub struct SidecarEncoder {
    song: Song,
    analyser: Analyser,
    coder: WindowCoder,
    /// A window's even share of the budget, and its partials' share of that.
    window_bits: f32,
    partial_bits: f32,
    /// Estimated bits of the windows not yet coded, at each point of the grid.
    demand: [f64; POINTS],
    /// Bytes not yet spent, less those that the partials to come will take.
    budget: f64,
    cushion: f64,
    /// Bits taken, and bits estimated for the same windows.
    calibration: (f64, f64),
    /// What was planned for the latest window.
    coarseness: Option<f32>,
    /// The liveliest stretch of the mix so far, with its liveliness.
    fingerprint: (f32, Fingerprint),
    /// Each packet's notes, from the first pass: a few bytes each.
    notes: VecDeque<Vec<u8>>,
    index: u64,
    record: Vec<u8>,
}

impl SidecarEncoder {
    /// For a sidecar of at most `kbps` kilobits for each second of `song`.
    pub fn new(song: Song, kbps: f64) -> Result<Self, Unsuitable> {
        let seconds = song.frames as f64 / f64::from(song.sample_rate);
        let budget = 125.0 * kbps * seconds;
        let window_bits = (8.0 * budget / windows(&song) as f64) as f32;
        let resolution =
            RESOLUTION_BITS.iter().filter(|&&bits| window_bits / (song.sources.len() as f32) < bits).count();
        let encoder = Self {
            analyser: Analyser::new(&song, TILINGS[resolution]),
            coder: WindowCoder::new(&song, EMPHASIS, 0.0),
            window_bits,
            partial_bits: (PARTIAL_SHARE * window_bits).max(LEAST_PARTIAL_BITS),
            demand: [0.0; POINTS],
            budget,
            cushion: CUSHION_SHARE * budget,
            calibration: (2e4, 2e4),
            coarseness: None,
            fingerprint: (-1.0, Fingerprint::new(0, &[])),
            notes: VecDeque::new(),
            index: 0,
            record: Vec::new(),
            song,
        };
        let least =
            (encoder.header().write().len() + 3 * encoder.least_bytes() * windows(&encoder.song) as usize) as f64;
        if budget >= least {
            Ok(encoder)
        } else {
            Err(Unsuitable::Rate { least_kbps: (least / 125.0 / seconds).ceil() as u32 })
        }
    }

    /// The first pass: takes the next [`Song::chunk_frames`] of the mix and of each source.
    pub fn survey(&mut self, mix: &[Frame], sources: &[&[Frame]]) {
        let position = self.index * Song::chunk_frames(self.song.sample_rate) as u64;
        self.index += 1;
        let (window, partials) = self.analyse(mix, sources);
        self.budget -= partials.len() as f64;
        self.notes.extend(std::iter::from_fn(|| self.analyser.next_notes(false)));
        self.tally(&window);

        // At the lowest rates a chunk is shorter than a fingerprint, so this looks at the whole window.
        let [left, right] = &self.analyser.mix;
        let start = left.len() - Fingerprint::FRAMES.max(left.len() / 2);
        let stretch: Vec<Frame> =
            left[start..].iter().zip(&right[start..]).take(Fingerprint::FRAMES).map(|(&l, &r)| [l, r]).collect();
        let liveliness: f32 = stretch
            .windows(2)
            .map(|pair| (pair[1][0] - pair[0][0]).abs().sqrt() + 0.01 * (pair[1][1] - pair[0][1]).abs().sqrt())
            .sum();
        if let Some(position) = (position + start as u64).checked_sub(left.len() as u64 / 2)
            && position + Fingerprint::FRAMES as u64 <= self.song.frames
            && liveliness > self.fingerprint.0
        {
            self.fingerprint = (liveliness, Fingerprint::new(position, &stretch));
        }
    }

    /// Ends the first pass and appends the start of the file to `output`.
    pub fn begin(&mut self, output: &mut Vec<u8>) -> SidecarHeader {
        let (window, _) = self.analyse(&[], &[]);
        self.tally(&window);
        self.notes.extend(std::iter::from_fn(|| self.analyser.next_notes(true)));
        self.analyser.stop_transcribing();
        match self.notes.iter().map(Vec::len).sum::<usize>() as f64 {
            bytes if bytes < MOST_NOTE_SHARE * self.budget => self.budget -= bytes,
            _ => self.notes.clear(),
        }
        let (header, start) = (self.header(), output.len());
        output.extend(header.write());
        self.budget -= (output.len() - start) as f64 + 8.0 * header.records() as f64;
        self.index = 0;
        header
    }

    /// The second pass: takes the same chunks again, and appends whole records to `output`.
    pub fn push(&mut self, mix: &[Frame], sources: &[&[Frame]], output: &mut Vec<u8>) {
        let (window, partials) = self.analyse(mix, sources);
        self.record.extend(partials.into_iter().chain(self.notes.pop_front().unwrap_or_default()));
        self.code(&window, 0);
        let last = self.index + 1 == windows(&self.song);
        if last {
            let (window, _) = self.analyse(&[], &[]);
            self.code(&window, 1);
        }
        self.record.push(Tag::END);
        if last || self.index.is_multiple_of(PACKETS_PER_RECORD) {
            write_record(output, std::mem::take(&mut self.record));
        }
    }

    fn header(&self) -> SidecarHeader {
        let Song { sample_rate, stereo, frames, .. } = self.song;
        let labels = self.song.sources.iter().map(|source| source.label).collect();
        SidecarHeader { sample_rate, stereo, frames, fingerprint: self.fingerprint.1.clone(), labels, coding: WRITTEN }
    }

    fn least_bytes(&self) -> usize {
        LEAST_BYTES + self.song.sources.len()
    }

    /// The window that ends with this chunk, and its partials' section.
    fn analyse(&mut self, mix: &[Frame], sources: &[&[Frame]]) -> (Window, Vec<u8>) {
        self.analyser.shift(mix, sources);
        let window =
            self.analyser.analyse(self.index, if mix.is_empty() { 0.0 } else { self.partial_bits }, DECODER_NOISE);
        let mut bytes = Vec::new();
        if !window.tracks.is_empty() {
            packet::write_section(
                &mut bytes,
                Tag::Partials,
                &section::write(&window.tracks, self.song.sources.len(), self.song.stereo),
            );
        }
        (window, bytes)
    }

    /// Adds a window's costs to the demand.
    fn tally(&mut self, window: &Window) {
        let costs = self.costs(window);
        self.demand.iter_mut().zip(costs).for_each(|(demand, cost)| *demand += cost);
    }

    /// A window's estimated bits at each point of the grid.
    fn costs(&mut self, window: &Window) -> [f64; POINTS] {
        let mut costs = [0.0; POINTS];
        let (mut cost, mut rise) = (0.0, 0.0);
        for point in (0..POINTS).rev() {
            if cost < SURVEYED_SHARES * f64::from(self.window_bits) {
                rise = f64::from(self.coder.estimate_bits(window, LOWEST + GRID * point as f32)) + SECTION_BITS - cost;
            }
            cost += rise;
            costs[point] = cost;
        }
        costs
    }

    /// Takes a window out of the demand. Returns the coarseness to code it at, and the bits expected for that.
    fn plan(&mut self, window: &Window) -> (f32, f64) {
        let affordable = 8.0 * (self.budget - self.cushion) * self.calibration.1 / self.calibration.0;
        let even = lowest_where(LOWEST, HIGHEST, 0.1, |coarseness| interpolate(&self.demand, coarseness) <= affordable);
        // Near the end little demand is left and its error is large. One window must not spend what the rest need.
        let [finer, coarser] = LARGEST_CHANGES;
        let coarseness = self.coarseness.map_or(even, |last| even.clamp(last - finer, last + coarser));
        self.coarseness = Some(coarseness);
        let before = interpolate(&self.demand, coarseness);
        let costs = self.costs(window);
        self.demand.iter_mut().zip(costs).for_each(|(demand, cost)| *demand -= cost);
        (coarseness, before - interpolate(&self.demand, coarseness))
    }

    fn code(&mut self, window: &Window, ahead: usize) {
        let (mut coarseness, expected) = self.plan(window);
        self.index += 1;
        let reserved = ((windows(&self.song) - self.index) as usize * self.least_bytes()) as f64;
        let section = loop {
            let mut section = Vec::new();
            packet::write_section(
                &mut section,
                Tag::Waveform { ahead, first: true, last: true },
                &self.coder.code(window, coarseness),
            );
            if (section.len() + 1) as f64 <= self.budget - reserved || coarseness > HIGHEST {
                break section;
            }
            coarseness += 4.0;
        };
        let taken = (section.len() + 1) as f64;
        self.budget -= taken;
        self.calibration = (self.calibration.0 + 8.0 * taken, self.calibration.1 + expected);
        self.record.extend(section);
    }
}

/// One more than the song has packets.
fn windows(song: &Song) -> u64 {
    song.frames.div_ceil(Song::chunk_frames(song.sample_rate) as u64) + 1
}

fn interpolate(costs: &[f64; POINTS], coarseness: f32) -> f64 {
    let place = ((coarseness - LOWEST) / GRID).min(POINTS as f32 - 1.001);
    let [below, above] = [0, 1].map(|next| costs[place as usize + next].max(1.0));
    below * (above / below).powf(place.fract().into())
}
