//! Gives a file's stems, as they play, the treatment that a host has given its mix.
//!
//! For each window, a gain curve is fitted between the filtered mix and the track, and then the filter learns from the
//! mix under that curve. Fitting each against the other lets a fade and an EQ be followed at once. What the two leave
//! unexplained is shared among the stems by their power, so the stems add up to the track.

mod curve;
mod filter;

use self::filter::Filter;
use super::cross::{pair, power};
use crate::dsp::frame::Frame;
use crate::dsp::simd::energy;
use crate::dsp::spectrum::hann;
use crate::dsp::stft::{Bins, Stft, bins};
use crate::stems::block::Stems;
use crate::stems::layout::{Lane, Layout, MAX_SOURCES};

/// Windows overlap this many times.
const OVERLAP: usize = 4;
/// A file that has been explaining the track stops doing so above this misfit...
const LOSING_MISFIT: f32 = 0.6;
/// ...and one that has not starts below this one.
const GAINING_MISFIT: f32 = 0.25;
/// A window with less energy than this is silence.
const SILENT_ENERGY: f64 = 1e-16;
/// The track is held within this, so that no square overflows.
const LOUDEST: f32 = 1e6;
/// The measured level keeps this share of its past at each step.
const LEVEL_MEMORY: f64 = 0.9;

/// How the file explained one window of the track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    /// The track was silent, which says nothing.
    Silent,
    /// It explained all but this share.
    Holds(f32),
    /// It did not, and the track has no stems there.
    Lost,
}

#[derive(Clone)]
struct Source {
    /// The file's last window.
    audio: Vec<Frame>,
    /// Whether that has any sound.
    sounds: bool,
    bins: Bins,
    /// The last latency of the treated source. Its first step is complete.
    treated: Vec<Frame>,
}

/// Turns a track and a file's aligned stems into the track's stems. Once it is made, nothing here allocates or panics.
///
/// It works in steps. [`hear`](Self::hear) the track until [`frames_until_step`](Self::frames_until_step) is zero, then
/// [`record`](Self::record) the file up to there and [`step`](Self::step).
pub struct Follower {
    step_frames: usize,
    /// Frames of the current step that have been heard.
    heard: usize,
    /// The last two windows, up to the current step's end.
    track: Vec<Frame>,
    sources: Vec<Source>,
    /// Like a source's `treated`: how much of the track the sources add up to.
    presence: Vec<f32>,
    holding: bool,
    filter: Filter,
    /// Recent energy of the track, and of the file.
    energies: [f64; 2],
    bench: Bench,
}

/// What one window is worked on with.
struct Bench {
    stft: Stft,
    /// What one window adds to the sum of all.
    share: Vec<f32>,
    /// A gain for each bin that changes nothing.
    unity: Vec<f32>,
    gains: Vec<f32>,
    mix: Vec<Frame>,
    frames: [Vec<Frame>; 2],
    mix_bins: Bins,
    track_bins: Bins,
}

impl Bench {
    /// The spectrum of `audio` under the gain curve.
    fn analyse_faded(stft: &mut Stft, audio: &[Frame], gains: &[f32], faded: &mut [Frame], bins: &mut Bins) {
        for (faded, (frame, gain)) in faded.iter_mut().zip(audio.iter().zip(gains)) {
            *faded = frame.map(|sample| sample * gain);
        }
        stft.analyse(faded, bins);
    }
}

/// Drops the first `count` of `items`, and clears as many at the end.
fn advance<T: Copy + Default>(items: &mut [T], count: usize) {
    let kept = items.len() - count;
    items.copy_within(count.., 0);
    items[kept..].fill(T::default());
}

impl Follower {
    /// Its stems are as late as those of a [`Decoder`](crate::Decoder) at this rate, whose `latency` is given.
    pub fn new(sample_rate: u32, latency: usize) -> Self {
        let window = 2 * Layout::new(sample_rate).hop;
        let latency = latency.max(window);
        let silence = |frames: usize| vec![[0.0; 2]; frames];
        let source = Source { audio: silence(window), sounds: false, bins: bins(window), treated: silence(latency) };
        Self {
            step_frames: window / OVERLAP,
            heard: 0,
            track: silence(2 * window),
            sources: vec![source; MAX_SOURCES],
            presence: vec![0.0; latency],
            holding: false,
            filter: Filter::new(window / 2 + 1),
            energies: [0.0; 2],
            bench: Bench {
                stft: Stft::new(window),
                // The squares of four overlapping Hann windows add up to 1.5.
                share: hann(window).iter().map(|w| w * w / 1.5).collect(),
                unity: vec![1.0; window / 2 + 1],
                gains: vec![0.0; window],
                mix: silence(window),
                frames: [silence(window), silence(window)],
                mix_bins: bins(window),
                track_bins: bins(window),
            },
        }
    }

    /// How much of the file a step looks at: four steps, and a multiple of 2048 frames.
    pub fn window_frames(&self) -> usize {
        OVERLAP * self.step_frames
    }

    /// How much more of the track it takes before the next step.
    pub fn frames_until_step(&self) -> usize {
        self.step_frames - self.heard
    }

    /// The last two windows of the track, when a step is due.
    pub fn track(&self) -> &[Frame] {
        &self.track
    }

    /// How much louder the track is than the file, while the file explains it.
    pub fn gain_db(&self) -> Option<f32> {
        let [track, file] = self.energies;
        (self.holding && file > 0.0).then(|| (10.0 * (track / file).log10()) as f32)
    }

    /// Forgets the audio, but not the filter.
    pub fn reset(&mut self) {
        self.track.fill([0.0; 2]);
        self.presence.fill(0.0);
        self.sources.iter_mut().for_each(|source| source.treated.fill([0.0; 2]));
        (self.heard, self.holding) = (0, false);
    }

    /// Starts to learn afresh, for a place in the file that is known to be right. The track is `lead` of a frame
    /// ahead of what will be recorded.
    pub fn restart(&mut self, lead: f32) {
        self.filter.restart(lead);
        (self.holding, self.energies) = (true, [0.0; 2]);
    }

    /// Takes a block of the track, no longer than [`Self::frames_until_step`]. `stems` is what a decoder made of that
    /// block; wherever it found none, it is given the file's.
    pub fn hear(&mut self, input: &[Frame], stems: &mut Stems) {
        let length = input.len().min(self.frames_until_step()).min(stems.length);
        let start = self.track.len() - self.frames_until_step();
        for (kept, frame) in self.track[start..].iter_mut().zip(&input[..length]) {
            *kept = frame.map(|sample| if sample.is_finite() { sample.clamp(-LOUDEST, LOUDEST) } else { 0.0 });
        }
        for (n, at) in (self.heard..self.heard + length).enumerate() {
            let (lack, found) = (1.0 - stems.presence[n], self.presence[at]);
            if lack == 0.0 || found == 0.0 {
                continue;
            }
            for (lane, source) in stems.lanes.iter_mut().zip(&self.sources) {
                lane[n] = [0, 1].map(|channel| lane[n][channel] + lack * source.treated[at][channel]);
            }
            // The windows add up to one only to within rounding.
            let still_lacking = if found > 0.99999 { 0.0 } else { lack * (1.0 - found) };
            stems.presence[n] = 1.0 - still_lacking;
            stems.lanes[Lane::Rest.index()][n] = stems.lanes[Lane::Mix.index()][n].map(|sample| sample * still_lacking);
        }
        self.heard += length;
    }

    /// Takes frames of one of the file's sources that start `age` frames before the step that is due. Any from before
    /// its window are left out.
    pub fn record(&mut self, source: usize, age: usize, frames: &[Frame]) {
        let start = self.window_frames().checked_sub(age);
        if let (Some(source), Some(start)) = (self.sources.get_mut(source), start) {
            source.audio[start..].iter_mut().zip(frames).for_each(|(kept, frame)| *kept = *frame);
        }
    }

    /// Treats the last window, if the file `is_recorded` all through it, and moves on.
    pub fn step(&mut self, is_recorded: bool) -> Fit {
        advance(&mut self.presence, self.step_frames);
        self.sources.iter_mut().for_each(|source| advance(&mut source.treated, self.step_frames));
        let track_energy = energy(self.track[self.window_frames()..].as_flattened());
        let fit = match is_recorded {
            _ if track_energy < SILENT_ENERGY => Fit::Silent,
            true => self.treat(track_energy),
            false => Fit::Lost,
        };
        self.holding = if fit == Fit::Silent { self.holding } else { fit != Fit::Lost };
        advance(&mut self.track, self.step_frames);
        self.sources.iter_mut().for_each(|source| advance(&mut source.audio, self.step_frames));
        self.heard = 0;
        fit
    }

    fn treat(&mut self, track_energy: f64) -> Fit {
        self.mix_sources();
        let file_energy = energy(self.bench.mix.as_flattened());
        if file_energy < SILENT_ENERGY || (self.filter.is_blank && !self.holding) {
            return Fit::Lost;
        }
        let misfit = self.predict();
        if misfit < if self.holding { LOSING_MISFIT } else { GAINING_MISFIT } {
            self.filter.learn(&self.bench.mix_bins, &self.bench.track_bins);
            self.treat_sources();
            self.filter.level();
            let [track, file] = self.energies.map(|energy| LEVEL_MEMORY * energy);
            self.energies = [track + track_energy, file + file_energy];
            Fit::Holds(misfit)
        } else {
            Fit::Lost
        }
    }

    fn mix_sources(&mut self) {
        let mix = self.bench.mix.as_flattened_mut();
        mix.fill(0.0);
        for source in &mut self.sources {
            source.sounds = energy(source.audio.as_flattened()) > 0.0;
            mix.iter_mut().zip(source.audio.as_flattened()).for_each(|(sum, sample)| *sum += sample);
        }
    }

    /// Fits the gain curve, and leaves the spectra of the track and of the mix under that curve on the bench. Returns
    /// the filter's misfit between them.
    fn predict(&mut self) -> f32 {
        let track = &self.track[self.window_frames()..];
        let Bench { stft, share, unity, gains, mix, frames: [filtered, windowed], mix_bins, track_bins } =
            &mut self.bench;
        stft.analyse(track, track_bins);
        stft.analyse(mix, mix_bins);
        if self.filter.is_blank {
            self.filter.learn(mix_bins, track_bins);
        }
        self.filter.apply(mix_bins);
        filtered.fill([0.0; 2]);
        stft.add(mix_bins, unity, filtered);
        for (windowed, (frame, share)) in windowed.iter_mut().zip(track.iter().zip(share.iter())) {
            *windowed = frame.map(|sample| sample * share);
        }
        curve::fit(filtered, windowed, gains);
        Bench::analyse_faded(stft, mix, gains, filtered, mix_bins);
        self.filter.judge(mix_bins, track_bins)
    }

    /// Puts each source through the curve and the filter, and gives it its share of what is left of the track.
    fn treat_sources(&mut self) {
        let Bench { stft, share, unity, gains, frames: [faded, _], track_bins, .. } = &mut self.bench;
        for source in self.sources.iter_mut().filter(|source| source.sounds) {
            Bench::analyse_faded(stft, &source.audio, gains, faded, &mut source.bins);
            self.filter.apply(&mut source.bins);
        }
        for bin in 0..unity.len() {
            let claim = |source: &Source| power(pair(&source.bins, bin)) + 1e-30;
            let (mut left_over, mut claims) = (pair(track_bins, bin), 0.0);
            for source in self.sources.iter().filter(|source| source.sounds) {
                left_over = [0, 1].map(|channel| left_over[channel] - source.bins[channel][bin]);
                claims += claim(source);
            }
            for source in self.sources.iter_mut().filter(|source| source.sounds) {
                let part = claim(source) / claims;
                source.bins.iter_mut().zip(left_over).for_each(|(bins, left_over)| bins[bin] += left_over * part);
            }
        }
        let start = self.presence.len() - share.len();
        for source in self.sources.iter_mut().filter(|source| source.sounds) {
            stft.add(&source.bins, unity, &mut source.treated[start..]);
        }
        self.presence[start..].iter_mut().zip(share).for_each(|(presence, share)| *presence += *share);
    }
}
