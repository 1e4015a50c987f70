//! Hears a song a hop at a time, and finds each window's partials, its notes, and what the partials leave.

use super::Song;
use super::window::{Window, weights};
use crate::analyse::notes::purpose::Purpose;
use crate::analyse::notes::smoothing::Transcriber;
use crate::dsp::frame::{Frame, Planes, planes};
use crate::dsp::hearing::LOUDNESS_EXPONENT;
use crate::dsp::mdct::Mdct;
use crate::format::notes::{self as notes};
use crate::format::packet::{Tag, write_section};
use crate::format::partials::analysis::PartialFinder;
use crate::format::partials::section::{self, Spectra};
use crate::format::partials::synthesis::Synthesiser;
use crate::format::partials::{INSTANTS, MAX_TRACKS, Tracks};
use crate::format::waveform::{Bands, Measured, eighths};
use crate::stems::layout::Layout;
use crate::stems::snapshot::Held;

/// The most bits that a window's partials may take. More would show more of them, at some cost in SDR.
const MOST_PARTIAL_BITS: f32 = 900.0;
/// About what one track takes.
const BITS_PER_TRACK: f32 = 34.0;

/// Holds the last two hops of the song.
pub(super) struct Analyser {
    hop: usize,
    stereo: bool,
    /// A window long.
    pub(super) mix: Planes,
    sources: Vec<Planes>,
    weights: Vec<f32>,
    bands: Bands,
    mdct: Mdct,
    finder: PartialFinder,
    /// One for each source, or none.
    transcribers: Vec<Transcriber>,
    spectra: Spectra,
    synthesiser: Synthesiser,
}

impl Analyser {
    /// `resolution` is that of the envelopes' bands.
    pub(super) fn new(song: &Song, resolution: u32) -> Self {
        let layout = Layout::new(song.sample_rate);
        let hop = layout.hop;
        let transcribed = if song.notes { song.sources.len() } else { 0 };
        Self {
            hop,
            stereo: song.stereo,
            mix: planes(2 * hop),
            sources: vec![planes(2 * hop); song.sources.len()],
            weights: weights(song),
            bands: Bands::new(hop, resolution),
            mdct: Mdct::new(hop),
            finder: PartialFinder::new(hop),
            transcribers: (0..transcribed)
                .map(|_| Transcriber::new(layout, LOUDNESS_EXPONENT, Purpose::Marking))
                .collect(),
            spectra: Spectra::new(hop),
            synthesiser: Synthesiser::new(hop),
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

        let count = ((partial_bits.min(MOST_PARTIAL_BITS) / BITS_PER_TRACK) as usize).min(MAX_TRACKS);
        let mut tracks = self.choose_tracks(&sources, count);
        if !tracks.is_empty() {
            self.spectra.analyse(&self.mix[0], &self.mix[1]);
            section::widen(&mut tracks, &self.spectra, noise);
        }
        for track in &tracks {
            self.synthesiser.transfer(track, stereo, &mut mix, &mut sources[track.source], -1.0);
        }
        let measured = sources.iter().map(|source| Measured::new(&self.bands, source)).collect();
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
}
