//! Decodes one window: informed analysis of the mix for the partials, then envelopes and corrections for the rest.
//!
//! That takes three stages of about equal work, so that no block of audio has to bear it all.

use super::history::History;
use crate::dsp::frame::{Planes, planes};
use crate::dsp::mdct::Mdct;
use crate::dsp::simd::energy;
use crate::format::mark::scanner::{Feed, Wiring};
use crate::format::partials::section::{self, Spectra};
use crate::format::partials::synthesis::Synthesiser;
use crate::format::partials::{Tracks, analysis_size, analysis_start};
use crate::format::version::Coding;
use crate::format::waveform::{Context, WaveformReader};
use crate::stems::layout::{Layout, MAX_SOURCES};
use crate::stems::snapshot::{Partial, Snapshot};

pub(super) struct WindowDecoder {
    layout: Layout,
    mdct: Mdct,
    spectra: Spectra,
    synthesiser: Synthesiser,
    waveform: WaveformReader,
    /// The window's samples as they are in the file.
    samples: Planes,
    mix: Planes,
    coefficients: [Planes; MAX_SOURCES],
    overlaps: [Planes; MAX_SOURCES],
    /// Each source over the first hop of the last window. Whole only if the window before was decoded too.
    pub(super) finished: [Planes; MAX_SOURCES],
    tracks: Tracks,
}

impl WindowDecoder {
    pub(super) fn new(layout: Layout) -> Self {
        let hop = layout.hop;
        let per_source = || std::array::from_fn(|_| planes(hop));
        Self {
            layout,
            mdct: Mdct::new(hop),
            spectra: Spectra::new(hop),
            synthesiser: Synthesiser::new(hop),
            waveform: WaveformReader::new(hop),
            samples: planes(2 * hop),
            mix: planes(hop),
            coefficients: per_source(),
            overlaps: std::array::from_fn(|_| planes(hop / 2)),
            finished: per_source(),
            tracks: Tracks::new(),
        }
    }

    /// Takes the window that starts at `start` from the stream. Outside the frames `sounding` it is silence.
    pub(super) fn load(&mut self, history: &History, start: u64, sounding: std::ops::Range<usize>, wiring: &Wiring) {
        let stream = history.read(start.wrapping_add(sounding.start as u64), sounding.len());
        for (channel, samples) in self.samples.iter_mut().enumerate() {
            let Feed { channel: from, gain } = wiring.source_of(if wiring.stereo { channel } else { 0 });
            samples.fill(0.0);
            samples[sounding.clone()].iter_mut().zip(stream[from]).for_each(|(out, sample)| *out = sample * gain);
        }
    }

    /// The first stage of the loaded window: its partials and its plan. `None` if the sections do not fit it.
    pub(super) fn begin(
        &mut self,
        partials: Option<&[u8]>,
        waveform: &[u8],
        coding: Coding,
        context: Context,
    ) -> Option<()> {
        let Context { sources, stereo, .. } = context;
        let (hop, channels) = (self.layout.hop, 1 + usize::from(stereo));
        self.tracks.clear();
        if let Some(bytes) = partials {
            self.spectra.analyse(&self.samples[0], &self.samples[1]);
            self.tracks = section::read(bytes, sources, stereo, &self.spectra)?;
        }

        self.mix[1].fill(0.0);
        for (samples, mix) in self.samples.iter().zip(&mut self.mix).take(channels) {
            self.mdct.forward(&samples[..hop], &samples[hop..], mix);
        }
        // The waveform data divides what the partials leave.
        self.tracks.iter().for_each(|track| self.synthesiser.add(track, stereo, -1.0, [&mut self.mix]));
        self.waveform.begin(waveform, coding, context, &mut self.mix);
        Some(())
    }

    /// The second stage: the corrections of most sources. It may be left out or repeated.
    pub(super) fn carry_on(&mut self, waveform: &[u8], context: Context) {
        self.waveform.read_sources(waveform, &mut self.mix, &mut self.coefficients[..context.sources * 3 / 4]);
    }

    /// The last stage, which fills [`Self::finished`]. `None` if the result cannot be right.
    pub(super) fn finish(&mut self, waveform: &[u8], Context { sources, stereo, .. }: Context) -> Option<()> {
        let (coefficients, channels) = (&mut self.coefficients[..sources], 1 + usize::from(stereo));
        self.waveform.finish(waveform, &mut self.mix, coefficients);
        for track in &self.tracks {
            self.synthesiser.add(track, stereo, 1.0, [&mut coefficients[track.source]]);
        }
        if !is_plausible(coefficients) {
            return None;
        }

        for ((source, overlap), finished) in coefficients.iter_mut().zip(&mut self.overlaps).zip(&mut self.finished) {
            for channel in 0..channels {
                self.mdct.inverse(&mut source[channel], &mut overlap[channel], &mut finished[channel]);
            }
        }
        Some(())
    }

    /// The partials at one instant of the last window, which started at `start`.
    pub(super) fn snapshot(&self, start: u64, instant: usize) -> Snapshot {
        let size = analysis_size(self.layout.hop);
        let partials = self.tracks.iter().filter_map(|track| {
            let sinusoid = track.sinusoid(instant)?;
            let hertz = sinusoid.bins * self.layout.sample_rate as f32 / size as f32;
            Some(Partial { source: track.source, hertz, amplitude: sinusoid.amplitude })
        });
        let offset = analysis_start(self.layout.hop, instant) + size / 2;
        Snapshot { position: start.wrapping_add(offset as u64), partials: partials.collect(), ..Snapshot::default() }
    }
}

/// Sources may cancel in the mix, but none is steadily far above full scale. This keeps crafted data from being
/// deafening.
fn is_plausible(sources: &[Planes]) -> bool {
    const LOUDEST_MEAN_SQUARE: f64 = 4.0;
    sources.iter().flatten().all(|channel| energy(channel) <= LOUDEST_MEAN_SQUARE * channel.len() as f64)
}
