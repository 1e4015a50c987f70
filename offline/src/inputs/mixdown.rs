//! Finds a mixdown among the stems by its sound, in a few seconds of the song.
//!
//! A mixdown follows the sum of the other tracks, even through mastering, and has nearly every one of them in it. A
//! second microphone on the loudest instrument may do the first, but not the second.

use inlay_core::align::find_offset;

use super::track::{Playback, Track};
use crate::error::Result;
use crate::progress::Progress;

/// The most frames that are heard of one track, and of all together.
const MOST_FRAMES: usize = 1 << 18;
const MOST_FRAMES_IN_ALL: usize = 1 << 23;
/// Tracks at a higher rate are heard at this one.
const HIGHEST_RATE: u32 = 48_000;
/// Shares of the song's length, tried in turn until most tracks are playing.
const PLACES: [f64; 3] = [0.5, 0.75, 0.25];
/// A track is playing if it has this share of the loudest one's energy: -40 dB.
const PLAYING: f64 = 1e-4;
/// The least share of a mixdown's energy that the others' sum explains. Hard mastering leaves more; a stem has near none.
const EXPLAINED: f64 = 0.6;
/// A track is in a mixdown if it is there with this share of the gain that the sum has...
const PRESENT_GAIN: f64 = 0.3;
/// ...and this share of the tracks have to be.
const PRESENT_TRACKS: f64 = 0.7;
/// Two tracks that explain more of each other than this are one instrument.
const SAME_INSTRUMENT: f64 = 0.5;
/// Sound under this frequency counts for little, because mastering shifts its phase.
const LOWEST_HERTZ: f32 = 200.0;
/// A mixdown may start early or late. The search for that first takes this many frames as one.
const COARSE_FRAMES: usize = 8;

fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum()
}

/// The share of either signal's energy that the other explains.
fn explained(a: &[f32], b: &[f32]) -> f64 {
    dot(a, b).powi(2) / (dot(a, a) * dot(b, b))
}

/// The mid channel of a track that is playing.
struct Excerpt {
    track: usize,
    samples: Vec<f32>,
    energy: f64,
}

/// Takes every mixdown out of `tracks`.
pub(super) fn take_out(tracks: &mut Vec<Track>, progress: &Progress) -> Result<Vec<Track>> {
    let mut excerpts = Vec::new();
    for place in PLACES {
        if tracks.len() >= 3 && excerpts.len() < tracks.len().div_ceil(2).max(3) {
            excerpts = std::cmp::max_by_key(excerpts, listen(tracks, place, progress)?, Vec::len);
        }
    }
    let mut found = Vec::new();
    while let Some(rank) = find(&excerpts) {
        found.push(excerpts.remove(rank).track);
    }
    let mixdowns = found.iter().map(|&index| tracks[index].clone()).collect();
    *tracks =
        tracks.drain(..).enumerate().filter(|(index, _)| !found.contains(index)).map(|(_, track)| track).collect();
    Ok(mixdowns)
}

/// The tracks that are playing around a `place`, loudest first.
fn listen(tracks: &[Track], place: f64, progress: &Progress) -> Result<Vec<Excerpt>> {
    let inputs = || tracks.iter().flat_map(|track| &track.inputs);
    let rate = inputs().map(|input| input.format.sample_rate).fold(0, u32::max).min(HIGHEST_RATE);
    let seconds = inputs().map(|input| input.start + input.seconds().unwrap_or(0.0)).fold(0.0, f64::max);
    let frames = MOST_FRAMES.min(MOST_FRAMES_IN_ALL / tracks.len());
    let start = ((place * seconds * f64::from(rate)) as i64 - frames as i64 / 2).max(0);
    let mut excerpts = Vec::new();
    for (track, Track { inputs, .. }) in tracks.iter().enumerate() {
        let mut samples = vec![0.0; frames];
        for input in inputs {
            progress.check(&input.path)?;
            let heard = Playback::open(input, rate, -start)?.next(frames)?;
            samples.iter_mut().zip(heard).for_each(|(sample, [left, right])| *sample += left + right);
        }
        high_pass(&mut samples, rate);
        excerpts.push(Excerpt { track, energy: dot(&samples, &samples), samples });
    }
    excerpts.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let faintest = PLAYING * excerpts[0].energy;
    excerpts.retain(|excerpt| excerpt.energy > faintest);
    Ok(excerpts)
}

fn high_pass(samples: &mut [f32], sample_rate: u32) {
    let (step, mut low) = (std::f32::consts::TAU * LOWEST_HERTZ / sample_rate as f32, 0.0);
    for sample in samples {
        low += step.min(1.0) * (*sample - low);
        // In silence it would otherwise fade into numbers so small that they are slow.
        low = if low.abs() < 1e-12 { 0.0 } else { low };
        *sample -= low;
    }
}

/// The rank of a mixdown among the excerpts.
fn find(excerpts: &[Excerpt]) -> Option<usize> {
    let mut total = vec![0.0; excerpts.get(2)?.samples.len()];
    excerpts.iter().for_each(|excerpt| total.iter_mut().zip(&excerpt.samples).for_each(|(total, x)| *total += x));
    (0..excerpts.len()).find(|&rank| {
        let candidate = &excerpts[rank].samples[..];
        let others = excerpts.iter().filter(|other| other.track != excerpts[rank].track);
        let others: Vec<&[f32]> = others.map(|other| &other.samples[..]).collect();
        let sum: Vec<f32> = total.iter().zip(candidate).map(|(total, own)| total - own).collect();
        holds(candidate, &sum, &others) || holds_when_shifted(candidate, &sum, &others)
    })
}

/// Looks for the middle half of `candidate` in the others.
fn holds_when_shifted(candidate: &[f32], sum: &[f32], others: &[&[f32]]) -> bool {
    let quarter = candidate.len() / 4;
    let middle = &candidate[quarter..3 * quarter];
    let coarse = |samples: &[f32]| samples.chunks(COARSE_FRAMES).map(|chunk| chunk.iter().sum()).collect::<Vec<f32>>();
    let near =
        find_offset(&coarse(middle), &coarse(sum), (quarter / COARSE_FRAMES) as i64).max(0) as usize * COARSE_FRAMES;
    let offsets = near.saturating_sub(COARSE_FRAMES)..=(near + COARSE_FRAMES).min(2 * quarter);
    let fits = offsets.map(|offset| (offset, dot(middle, &sum[offset..]).abs()));
    fits.max_by(|a, b| a.1.total_cmp(&b.1)).is_some_and(|(offset, _)| {
        let span = offset..offset + middle.len();
        holds(middle, &sum[span.clone()], &others.iter().map(|other| &other[span.clone()]).collect::<Vec<_>>())
    })
}

/// Whether `candidate` is a mix of `others`, whose plain sum is `sum`.
fn holds(candidate: &[f32], sum: &[f32], others: &[&[f32]]) -> bool {
    let follows_the_sum = explained(candidate, sum) >= EXPLAINED;
    if !follows_the_sum {
        return false;
    }
    let gain = dot(candidate, sum) / dot(sum, sum);
    let is_present = |other: &&[f32]| dot(candidate, other) / dot(sum, other) / gain >= PRESENT_GAIN;
    let present: Vec<&[f32]> = others.iter().copied().filter(is_present).collect();
    let differ = |(index, a): (usize, &&[f32])| present[..index].iter().any(|b| explained(a, b) < SAME_INSTRUMENT);
    let is_one_instrument = || !present.iter().enumerate().any(differ);
    present.len() as f64 >= PRESENT_TRACKS * others.len() as f64 && !is_one_instrument()
}
