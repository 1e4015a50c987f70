//! A first hearing of the song, which settles its length, its level and how the stems fit its master; and then the
//! song as the encoder is to hear it.

use std::ops::Range;
use std::path::Path;

use inlay_core::align::{Conformer, Response, ResponseMeter, find_offset};
use inlay_core::dsp::energy;
use inlay_core::encode::{Song, Source};
use inlay_core::{BLOCK_FRAMES, Decoder, Frame, SAMPLE_RATES, Stems};

use super::tracks::{Chunk, Tracks};
use crate::error::{At, Cause, Result};
use crate::inputs::Inputs;
use crate::inputs::track::{Input, Playback};
use crate::progress::Progress;

/// A master may start this many seconds before or after its stems.
const FARTHEST_SECONDS: u32 = 20;
/// The loudest stretch of this length is what the master is searched for.
const EXCERPT_SECONDS: u32 = 8;
/// The same song, mastered hard, stays well above this coherence; another in the same key stays well below.
const LEAST_COHERENCE: f32 = 0.4;
/// A sum that is turned down peaks here: 0.1 dB under full scale.
const CEILING: f32 = 0.9886;
/// A master is clipped, as a player would clip it, if that changes less than this share of its energy.
const HARMLESS_CLIPPING: f64 = 1e-5;

#[derive(Default)]
struct Tally {
    frames: u64,
    energy: f64,
    peak: f32,
    /// The energy of whatever lies beyond full scale.
    excess: f64,
}

impl Tally {
    fn add(&mut self, frames: &[Frame]) {
        let peak = frames.as_flattened().iter().fold(0.0, |peak, x| x.abs().max(peak));
        self.frames += frames.len() as u64;
        self.energy += energy(frames.as_flattened());
        self.peak = self.peak.max(peak);
        if peak > 1.0 {
            self.excess += frames.as_flattened().iter().map(|x| f64::from(x.abs() - 1.0).max(0.0).powi(2)).sum::<f64>();
        }
    }
}

/// How the stems lie in a master.
pub(super) struct Fit {
    /// The frame of the master at which the stems start.
    pub(super) offset: i64,
    pub(super) response: Response,
}

pub(super) struct Session<'a> {
    inputs: &'a Inputs,
    progress: &'a Progress,
    /// The file that errors about the whole song name.
    subject: &'a Path,
    pub(super) song: Song,
    /// What everything is multiplied by so that the mix does not clip.
    pub(super) gain: f32,
    pub(super) fit: Option<Fit>,
    /// Whether the mix has to stay within full scale.
    bounded: bool,
}

impl<'a> Session<'a> {
    /// Hears the song. `marking` says that its mix will be written, and not left as it is beside a sidecar.
    pub(super) fn open(
        inputs: &'a Inputs,
        subject: &'a Path,
        marking: bool,
        stage: Range<f32>,
        progress: &'a Progress,
    ) -> Result<Self> {
        let sample_rate = inputs.sample_rate();
        let sources = inputs.labels.iter().map(|&label| Source { label, mean_square: 0.0 }).collect();
        let stated = |input: &Input| Some(((input.start + input.seconds()?) * f64::from(sample_rate)).round() as u64);
        let frames = inputs.all().map(|input| stated(input).unwrap_or(1 << 24)).max().unwrap_or(0);
        let song = Song { id: 0, sample_rate, stereo: inputs.stereo(), frames, mean_square: 1.0, notes: true, sources };
        // The song has its master's rate.
        let master = inputs.master.as_ref().filter(|_| !SAMPLE_RATES.contains(&sample_rate));
        song.check().at(master.map_or(subject, |master| &master.path))?;
        let mut session = Self { inputs, progress, subject, song, gain: 1.0, fit: None, bounded: marking };

        let middle = if inputs.master.is_some() { stage.start + 0.3 * (stage.end - stage.start) } else { stage.end };
        let (sum, loudest) = session.hear_stems(stage.start..middle)?;
        session.settle(&sum, sum.energy)?;
        let mix = match &inputs.master {
            Some(master) => session.hear_master(master, loudest, middle..stage.end)?,
            None => Tally { excess: f64::MAX, ..sum },
        };
        if marking && mix.peak > 1.0 && mix.excess > HARMLESS_CLIPPING * mix.energy {
            session.gain = CEILING / mix.peak;
        }
        session.settle(&mix, mix.energy * f64::from(session.gain).powi(2))?;
        Ok(session)
    }

    /// Sets the song's length and level, keeping each source's share of it.
    fn settle(&mut self, mix: &Tally, energy: f64) -> Result<()> {
        let mean_square = energy / (2 * mix.frames.max(1)) as f64;
        self.song.sources.iter_mut().for_each(|source| source.mean_square *= mean_square / self.song.mean_square);
        (self.song.frames, self.song.mean_square) = (mix.frames, mean_square);
        self.song.id = crc32fast::hash(&[mix.frames, mix.energy.to_bits()].map(u64::to_le_bytes).concat()) as u16;
        self.song.check().at(self.subject)
    }

    /// Returns the tally of the stems' sum, and where its loudest stretch ends.
    fn hear_stems(&mut self, stage: Range<f32>) -> Result<(Tally, u64)> {
        let mut tracks = Tracks::open(self.inputs, 0)?;
        let mut sum = Tally::default();
        let (mut recent, mut loudest) = (0.0, (0.0, 0));
        loop {
            let chunk = tracks.next()?;
            if chunk.mix.is_empty() {
                // Until the song is settled its figures are energies; only their ratios matter.
                self.song.mean_square = sum.energy.max(f64::MIN_POSITIVE);
                return Ok((sum, loudest.1));
            }
            let before = sum.energy;
            sum.add(&chunk.mix);
            for (source, frames) in self.song.sources.iter_mut().zip(&chunk.sources) {
                source.mean_square += energy(frames.as_flattened());
            }
            recent = 0.99 * recent + sum.energy - before;
            loudest = if recent > loudest.0 { (recent, sum.frames) } else { loudest };
            self.progress.advance(stage.clone(), sum.frames, self.song.frames, self.subject)?;
        }
    }

    fn find_master_offset(&self, master: &Input, loudest: u64) -> Result<i64> {
        let rate = self.song.sample_rate;
        let length = (EXCERPT_SECONDS * rate) as usize;
        let reach = i64::from(FARTHEST_SECONDS * rate);
        let start = (loudest as i64 - length as i64).max(0);
        let middle = |frames: Vec<Frame>| frames.into_iter().map(|frame| frame[0] + frame[1]);
        let mut tracks = Tracks::open(self.inputs, -start)?;
        let mut excerpt = Vec::new();
        for _ in 0..length / Song::chunk_frames(rate) {
            excerpt.extend(middle(tracks.next()?.mix));
        }
        let from = (start - reach).max(0);
        let around: Vec<f32> =
            middle(Playback::open(master, rate, -from)?.next((start + reach - from) as usize + length)?).collect();
        Ok(find_offset(&excerpt, &around, start - from) + from - start)
    }

    fn hear_master(&mut self, master: &Input, loudest: u64, stage: Range<f32>) -> Result<Tally> {
        let rate = self.song.sample_rate;
        let offset = self.find_master_offset(master, loudest)?;
        let mut tracks = Tracks::open(self.inputs, offset)?;
        let mut track = Playback::open(master, rate, 0)?;
        let (mut meter, mut tally) = (ResponseMeter::new(rate), Tally::default());
        let (mut decoder, mut stems) = (Decoder::new(rate), Stems::default());
        loop {
            let frames = track.next(Song::chunk_frames(rate))?;
            if frames.is_empty() {
                break;
            }
            tally.add(&frames);
            meter.push(&tracks.next()?.mix, &frames);
            if self.bounded && !master.format.lossy {
                for block in frames.chunks(BLOCK_FRAMES) {
                    decoder.process(block, &mut stems);
                }
            }
            if decoder.song().is_some() {
                return Err(Cause::MarkedMaster.at(&master.path));
            }
            self.progress.advance(stage.clone(), tally.frames, self.song.frames, self.subject)?;
        }
        let response = meter.finish();
        if response.coherence.is_nan() || response.coherence < LEAST_COHERENCE {
            return Err(Cause::WrongMaster(FARTHEST_SECONDS).at(&master.path));
        }
        self.fit = Some(Fit { offset, response });
        Ok(tally)
    }

    /// Hands over the whole song, in chunks of [`Song::chunk_frames`].
    pub(super) fn play(&self, stage: Range<f32>, mut each: impl FnMut(Chunk) -> Result<()>) -> Result<()> {
        let (rate, total) = (self.song.sample_rate, self.song.frames);
        let chunk_frames = Song::chunk_frames(rate);
        let mut tracks = Tracks::open(self.inputs, self.fit.as_ref().map_or(0, |fit| fit.offset))?;
        let mut mastering = match (&self.inputs.master, &self.fit) {
            (Some(master), Some(fit)) => Some((
                Playback::open(master, rate, 0)?,
                Conformer::new(rate, self.song.sources.len(), fit.response.clone()),
            )),
            _ => None,
        };
        let mut delay = if mastering.is_some() { Conformer::DELAY_CHUNKS } else { 0 };
        let mut done = 0;
        while done < total {
            let mut chunk = tracks.next()?;
            if let Some((master, conformer)) = &mut mastering {
                chunk.mix = master.next(chunk_frames)?;
                chunk.resize(chunk_frames);
                conformer.process(&mut chunk.sources, &mut chunk.mix);
            }
            if delay > 0 {
                delay -= 1;
                continue;
            }
            chunk.resize((total - done).min(chunk_frames as u64) as usize);
            if self.gain != 1.0 {
                for sample in chunk.sources.iter_mut().chain([&mut chunk.mix]).flatten().flatten() {
                    *sample *= self.gain;
                }
            }
            if self.bounded {
                chunk.mix.as_flattened_mut().iter_mut().for_each(|sample| *sample = sample.clamp(-1.0, 1.0));
            }
            done += chunk.mix.len() as u64;
            each(chunk)?;
            self.progress.advance(stage.clone(), done, total, self.subject)?;
        }
        Ok(())
    }
}
