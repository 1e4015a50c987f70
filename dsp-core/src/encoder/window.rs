//! One window of the song as the encoder sees it, and its coding at any level of coarseness.
//!
//! A *level* is the squared step of a source of average loudness, in eighths (see [`crate::waveform::envelope`]).

use super::Song;
use crate::layout::{Frame, Layout, Planes, planes};
use crate::models::hearing::LOUDNESS_EXPONENT;
use crate::models::notes::section::{self as notes, Held};
use crate::models::notes::smoothing::{Purpose, Transcriber};
use crate::partials::analysis::PartialFinder;
use crate::partials::section::{self, Spectra};
use crate::partials::synthesis::Synthesiser;
use crate::partials::{INSTANTS, MAX_TRACKS, Tracks};
use crate::payload::packet::{Tag, write_section};
use crate::payload::range::Writer;
use crate::transforms::mdct::Mdct;
use crate::waveform::corrections::Corrector;
use crate::waveform::envelope::{Envelopes, Measured, eighths, power};
use crate::waveform::plan::Plan;

/// How far a source's step follows its loudness: at 0 all get the same noise, at 1 the same signal-to-noise ratio.
const FAIRNESS: f32 = 0.3;

/// A window with its partials taken out.
pub(super) struct Window {
    pub(super) tracks: Tracks,
    mix: Planes,
    sources: Vec<Planes>,
    measured: Vec<Measured>,
}

/// What coding a window at some level would take.
pub(super) struct Estimate<'a> {
    pub(super) bits: f32,
    envelopes: &'a Envelopes,
    plan: &'a Plan,
}

impl Estimate<'_> {
    /// The error variance that the sources taking the remainder are allowed in these coefficients: a harmonic mean.
    pub(super) fn remainder_noise(&self, coefficients: std::ops::Range<usize>) -> f32 {
        let bands = &self.envelopes.bands;
        let shares = (0..bands.len()).map(|band| {
            let shared = bands
                .range(band)
                .end
                .min(coefficients.end)
                .saturating_sub(bands.range(band).start.max(coefficients.start));
            if shared == 0 {
                0.0
            } else {
                shared as f64 / power(self.envelopes.squared_step(self.plan.remainders[band], band))
            }
        });
        (coefficients.len() as f64 / shares.sum::<f64>() / 12.0) as f32
    }
}

/// Holds the last two hops of the song and codes the window that they make.
pub(super) struct WindowCoder {
    hop: usize,
    stereo: bool,
    /// A window long.
    pub(super) mix: Planes,
    sources: Vec<Planes>,
    /// Each source's squared step relative to the level, in eighths.
    weights: Vec<f32>,
    mdct: Mdct,
    finder: PartialFinder,
    /// One for each source, or none.
    transcribers: Vec<Transcriber>,
    spectra: Spectra,
    synthesiser: Synthesiser,
    envelopes: Envelopes,
    plan: Plan,
    corrector: Corrector,
    scratch: Vec<Planes>,
}

impl WindowCoder {
    pub(super) fn new(song: &Song, resolution: u32, shaping: i32) -> Self {
        let hop = Layout::new(song.sample_rate).hop;
        let mut envelopes = Envelopes::new(hop);
        envelopes.set_song(song.sources.len(), song.stereo);
        envelopes.set_style(resolution, shaping);
        let weight = |source: &super::Source| {
            FAIRNESS * (eighths(source.mean_square) - eighths(song.mean_square)).clamp(-130.0, 0.0)
        };
        Self {
            hop,
            stereo: song.stereo,
            mix: planes(2 * hop),
            sources: vec![planes(2 * hop); song.sources.len()],
            weights: song.sources.iter().map(weight).collect(),
            mdct: Mdct::new(hop),
            finder: PartialFinder::new(hop),
            transcribers: song
                .sources
                .iter()
                .filter(|_| song.notes)
                .map(|_| Transcriber::new(Layout::new(song.sample_rate), LOUDNESS_EXPONENT, Purpose::Marking))
                .collect(),
            spectra: Spectra::new(hop),
            synthesiser: Synthesiser::new(hop),
            envelopes,
            plan: Plan::new(),
            corrector: Corrector::new(hop),
            scratch: vec![planes(hop); song.sources.len()],
        }
    }

    /// Moves on by a hop. Audio shorter than that is padded with silence.
    pub(super) fn shift(&mut self, mix: &[Frame], sources: &[&[Frame]]) {
        let hop = self.hop;
        let inputs = std::iter::once(mix).chain(sources.iter().copied()).chain(std::iter::repeat(&[][..]));
        for (planes, frames) in std::iter::once(&mut self.mix).chain(&mut self.sources).zip(inputs) {
            for (channel, samples) in planes.iter_mut().enumerate() {
                samples.copy_within(hop.., 0);
                samples[hop..].fill(0.0);
                samples[hop..].iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[channel]);
            }
        }
    }

    /// Analyses the current window. Its partials take about `partial_bits`, and are corrected even when noise with
    /// the standard deviation `noise` joins the mix.
    pub(super) fn analyse(&mut self, partial_bits: f32, noise: f32) -> Window {
        const BITS_PER_TRACK: f32 = 34.0;
        let (hop, stereo) = (self.hop, self.stereo);
        let mut transform = |samples: &Planes| {
            let mut coefficients = planes(hop);
            for (samples, out) in samples.iter().zip(&mut coefficients).take(1 + usize::from(stereo)) {
                self.mdct.forward(&samples[..hop], &samples[hop..], out);
            }
            coefficients
        };
        let mut mix = transform(&self.mix);
        let mut sources: Vec<Planes> = self.sources.iter().map(transform).collect();

        let count = ((partial_bits / BITS_PER_TRACK) as usize).min(MAX_TRACKS);
        let mut tracks = self.choose_tracks(&sources, count);
        if !tracks.is_empty() {
            self.spectra.analyse(&self.mix[0], &self.mix[1]);
            section::widen(&mut tracks, &self.spectra, noise);
        }
        for track in &tracks {
            self.synthesiser.transfer(track, stereo, &mut mix, &mut sources[track.source], -1.0);
        }
        let measured = sources.iter().map(|source| Measured::new(&self.envelopes.bands, source)).collect();
        Window { tracks, mix, sources, measured }
    }

    /// The `count` tracks that matter most, in the order that they are written in.
    fn choose_tracks(&mut self, coefficients: &[Planes], count: usize) -> Tracks {
        let mut candidates = Vec::new();
        for (source, (samples, coefficients)) in self.sources.iter().zip(coefficients).enumerate() {
            let found =
                self.finder.find(source, [&samples[0], &samples[1]], coefficients, self.stereo, &self.synthesiser);
            if let Some(transcriber) = self.transcribers.get_mut(source) {
                (0..INSTANTS).for_each(|instant| transcriber.push(self.finder.spectra.at(instant)));
            }
            candidates.extend(
                found.into_iter().map(|found| (eighths(found.energy.into()) - self.weights[source], found.track)),
            );
        }
        let mut worths: Vec<f32> = candidates.iter().map(|&(worth, _)| worth).collect();
        worths.sort_by(|a, b| b.total_cmp(a));
        let least = worths.get(count).copied().unwrap_or(f32::MIN);
        candidates.into_iter().filter(|&(worth, _)| worth > least).map(|(_, track)| track).collect()
    }

    /// The notes' section of the oldest window that has not had one, once they are settled or the song has `ended`.
    /// It is empty if nothing sounds.
    pub(super) fn next_notes(&mut self, ended: bool) -> Option<Vec<u8>> {
        let mut instants = <[Held; INSTANTS]>::default();
        for (instant, held) in instants.iter_mut().enumerate() {
            // They run in step, and settle a window's instants together.
            for (source, transcriber) in self.transcribers.iter_mut().enumerate() {
                held.extend(transcriber.pop(ended || instant > 0)?.iter().map(|note| note.held(source)));
            }
        }
        let mut section = Vec::new();
        if instants.iter().any(|held| !held.is_empty()) {
            let mut bytes = notes::write(&instants, self.sources.len());
            bytes.resize(bytes.len().max(1), 0);
            write_section(&mut section, Tag::Notes, &bytes);
        }
        (!self.transcribers.is_empty()).then_some(section)
    }

    pub(super) fn stop_transcribing(&mut self) {
        self.transcribers.clear();
    }

    pub(super) fn estimate(&mut self, window: &Window, level: f32) -> Estimate<'_> {
        let bases: Vec<i32> = self.weights.iter().map(|weight| (level + weight).round() as i32).collect();
        // What no source claims goes to the one that it harms least.
        let fallback = (0..bases.len()).max_by(|&a, &b| self.weights[a].total_cmp(&self.weights[b])).unwrap_or(0);
        let side_bits = self.envelopes.quantise(&window.measured, &bases, fallback);
        self.plan.derive(&self.envelopes);
        Estimate {
            bits: side_bits + self.plan.estimate_bits(&self.envelopes),
            envelopes: &self.envelopes,
            plan: &self.plan,
        }
    }

    /// The window's waveform data.
    pub(super) fn code(&mut self, window: &Window, level: f32) -> Vec<u8> {
        self.estimate(window, level);
        let mut writer = Writer::new();
        self.envelopes.code(&mut writer);
        self.plan.derive(&self.envelopes);
        self.scratch.iter_mut().flatten().for_each(|channel| channel.fill(0.0));
        let model = (&self.envelopes, &self.plan);
        self.corrector.code(&mut writer, model, &mut window.mix.clone(), Some(&window.sources), &mut self.scratch);
        writer.finish()
    }
}
