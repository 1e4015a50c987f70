//! Hears a song a hop at a time, and finds each window's partials, its notes, and what the partials leave.

use super::Song;
use super::audibility::{Audibility, tone_powers};
use super::window::{Noise, Window, offsets};
use crate::analyse::notes::purpose::Purpose;
use crate::analyse::notes::smoothing::Transcriber;
use crate::dsp::frame::{Frame, Planes, planes};
use crate::dsp::hearing::LOUDNESS_EXPONENT;
use crate::dsp::mdct::Mdct;
use crate::dsp::simd::energy;
use crate::format::notes::{self as notes};
use crate::format::packet::{Tag, write_section};
use crate::format::partials::analysis::PartialFinder;
use crate::format::partials::section::{self, Spectra};
use crate::format::partials::synthesis::Synthesiser;
use crate::format::partials::{INSTANTS, MAX_TRACKS, Tracks};
use crate::format::waveform::{Band, Bands, Measured, Tiler, Tiling, eighths};
use crate::stems::layout::Layout;
use crate::stems::snapshot::Held;

/// The most bits that a window's partials may take. More would show more of them, at some cost in SDR.
const MOST_PARTIAL_BITS: f32 = 900.0;
/// About what one track takes.
const BITS_PER_TRACK: f32 = 34.0;

/// Any mix is taken to have this much noise, which is that of rounding to 24 bits.
const LEAST_NOISE: f32 = 1e-15;

/// From the finest, for plenty of bits, to the coarsest. More blocks keep errors nearer to the sounds that mask them,
/// but need more envelopes and suit tones less.
pub(super) const TILINGS: [Tiling; 4] = [
    Tiling { resolution: 0, splits: [0, 1, 1, 2] },
    Tiling { resolution: 1, splits: [0, 0, 1, 2] },
    Tiling { resolution: 2, splits: [0, 0, 1, 1] },
    Tiling { resolution: 3, splits: [0, 0, 0, 0] },
];

/// Holds the last two hops of the song.
pub(super) struct Analyser {
    hop: usize,
    stereo: bool,
    /// A window long.
    pub(super) mix: Planes,
    sources: Vec<Planes>,
    /// Each source's squared step relative to the others', in eighths.
    offsets: Vec<f32>,
    audibility: Audibility,
    tiling: Tiling,
    bands: Bands,
    tiler: Tiler,
    mdct: Mdct,
    finder: PartialFinder,
    /// One for each source, or none.
    transcribers: Vec<Transcriber>,
    spectra: Spectra,
    synthesiser: Synthesiser,
}

impl Analyser {
    /// `resolution` is that of the envelopes' bands.
    pub(super) fn new(song: &Song, tiling: Tiling) -> Self {
        let layout = Layout::new(song.sample_rate);
        let hop = layout.hop;
        let transcribed = if song.notes { song.sources.len() } else { 0 };
        Self {
            hop,
            stereo: song.stereo,
            mix: planes(2 * hop),
            sources: vec![planes(2 * hop); song.sources.len()],
            offsets: offsets(song),
            audibility: Audibility::new(song, tiling.bands(hop)),
            tiling,
            bands: tiling.bands(hop),
            tiler: Tiler::new(hop),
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

    /// Analyses the current window, whose number is `index`. Its partials take about `partial_bits`, and are corrected
    /// even when noise with the standard deviation `noise` joins the mix.
    pub(super) fn analyse(&mut self, index: u64, partial_bits: f32, noise: f32) -> Window {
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

        let whole = sources.clone();
        let unexplained = self.unexplained(&mix, &sources);

        let count = ((partial_bits.min(MOST_PARTIAL_BITS) / BITS_PER_TRACK) as usize).min(MAX_TRACKS);
        let mut tracks = self.choose_tracks(&sources, count);
        if !tracks.is_empty() {
            self.spectra.analyse(&self.mix[0], &self.mix[1]);
            section::widen(&mut tracks, &self.spectra, noise);
        }
        for track in &tracks {
            self.synthesiser.add(track, stereo, -1.0, [&mut mix, &mut sources[track.source]]);
        }
        let tones: Vec<Vec<f32>> = whole.iter().zip(&sources).map(|(whole, rest)| tone_powers(whole, rest)).collect();

        for channel in sources.iter_mut().chain([&mut mix]).flat_map(|planes| &mut planes[..=usize::from(stereo)]) {
            self.tiler.split(self.tiling, &self.bands, channel);
        }
        let measured = sources.iter().map(|source| Measured::all(&self.bands, source)).collect();
        let hear =
            |source: usize| self.audibility.hear(source, &self.sources[source], &sources[source], &tones[source]);
        let heard = (0..sources.len()).map(hear).collect();
        Window {
            index,
            tracks,
            tiling: self.tiling,
            bands: self.bands.clone(),
            mix,
            sources,
            measured,
            heard,
            noise: unexplained,
        }
    }

    /// By band: the variance in each channel of what a master has besides its sources.
    fn unexplained(&self, mix: &Planes, sources: &[Planes]) -> Vec<Noise> {
        let mut rest = mix.clone();
        for (channel, rest) in rest.iter_mut().enumerate() {
            for source in sources {
                rest.iter_mut().zip(&source[channel]).for_each(|(rest, own)| *rest -= own);
            }
        }
        let noise = |band: &Band| {
            let total: f64 = rest.iter().map(|channel| energy(&channel[band.stretch()])).sum();
            let variance = total as f32 / (band.stretch().len() * (1 + usize::from(self.stereo))) as f32;
            Noise { steady: variance.max(LEAST_NOISE), loudest_mark: [0.0; 2] }
        };
        self.bands.iter().map(noise).collect()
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
                found.into_iter().map(|found| (eighths(found.energy.into()) - self.offsets[source], found.track)),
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
