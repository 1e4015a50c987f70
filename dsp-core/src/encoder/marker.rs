//! The encoder that hides sources in their mix: analyse a window, choose its level, deal its bytes out to packets, mark.

use std::collections::VecDeque;

use super::Song;
use super::carrier::{Carrier, Draft, Embedder};
use super::rate::{RateControl, Waiting};
use super::window::WindowCoder;
use crate::layout::{Depth, Frame, Layout, Planes};
use crate::mark::masking::{MaskingModel, level_of_noise};
use crate::mark::steps::{BANDS, MAX_LEVEL, MIN_LEVEL, MIN_PACKET, Role, SLOTS, Steps};
use crate::models::notes::smoothing;
use crate::partials::{INSTANTS, section};
use crate::payload::packet::{self, Head, RESERVOIR, Tag};
use crate::transforms::integer_mdct::PAIR;
use crate::waveform::envelope::eighths;

/// Windows that the rate control looks ahead over.
const HORIZON: usize = 10;
/// The head, the checksum and the headers of two pieces of waveform data and of the partials.
const FRAMING_BYTES: usize = 20;
/// A section's tag and length.
const SECTION_BYTES: usize = 3;
/// The mark's variance over the quantisation error's. The stems are cleanest here: a quieter mark carries too little.
const MARK_OVER_ERROR: f32 = 1.4;
/// The mark's variance never passes this share of the music's: -41 dB.
const LOUDEST_MARK: f32 = 8e-5;
/// Its usual amplitude against the music's. Partials start wide enough for that, which saves passes of widening.
const TYPICAL_MARK: f32 = 0.004;
/// See `Envelopes::shaping`. Each step gains a little predicted quality in a soloed stem and loses a little SDR.
const SHAPING: i32 = 2;
/// Partials get this share of what a packet could hide, up to a limit. They cost about 0.3 dB of SDR.
const PARTIAL_SHARE: f32 = 0.04;
const MOST_PARTIAL_BITS: f32 = 900.0;
/// The step that is inaudible in a 16-bit file whatever the music does: noise at -88 dBFS.
const INAUDIBLE_STEP: f32 = 4.0;

/// How loud the mark may be. A louder mark carries more, up to the point where it is itself the stems' main error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strength {
    /// 6 dB further under the masking threshold than `Balanced`, for exposed recordings.
    Quiet,
    /// The mark stays 41 dB or more under the music.
    #[default]
    Balanced,
    /// 5 dB nearer to the masking threshold than `Balanced`, for the cleanest stems.
    Strong,
}

impl Strength {
    fn gain(self) -> f32 {
        let decibels: f32 = match self {
            Self::Quiet => -6.0,
            Self::Balanced => 0.0,
            Self::Strong => 5.0,
        };
        10f32.powf(decibels / 10.0)
    }
}

/// A hop of the mix on its way to being marked.
struct Hop {
    /// In lattice steps.
    clean: Planes,
    head: Head,
    /// `None` if the hop carries no packet, or until its window has been coded.
    draft: Option<Draft>,
    /// Bytes of the draft that are free for the windows to come.
    room: usize,
    /// Labels and notes.
    sections: Vec<u8>,
}

/// Turns a mix and its sources into a marked mix, as a stream. The output lags by about a dozen hops.
pub struct Encoder {
    song: Song,
    hop: usize,
    depth: Depth,
    strength: Strength,
    coder: WindowCoder,
    masking: Vec<MaskingModel>,
    rate: RateControl,
    embedder: Embedder,
    /// Hops not yet output. The last `waiting.len()` of them belong to the waiting windows.
    hops: VecDeque<Hop>,
    waiting: VecDeque<Waiting>,
    next_index: u64,
    /// How many of the waiting windows have their notes.
    noted: usize,
    /// Packets so far, and whether the last hop had one.
    packets: usize,
    in_run: bool,
}

impl Encoder {
    /// `song` has been checked with [`Song::check`].
    pub fn new(song: Song, depth: Depth, strength: Strength) -> Self {
        let layout = Layout::new(song.sample_rate);
        let scale = depth.full_scale();
        let inaudible = (INAUDIBLE_STEP * scale / 32768.0).powi(2) / 12.0;
        // In a very quiet song even that would be too near the music.
        let floor =
            level_of_noise(inaudible.min(song.mean_square as f32 * scale * scale * 4e-5) * strength.gain().min(1.0));
        let floor = (floor + 0.01).max(MIN_LEVEL.into()) as u8;
        let mark_gain = MARK_OVER_ERROR * strength.gain() * scale * scale;
        Self {
            hop: layout.hop,
            depth,
            strength,
            coder: WindowCoder::new(&song, 0, SHAPING),
            masking: (0..=usize::from(song.stereo)).map(|_| MaskingModel::new(layout, floor, scale)).collect(),
            rate: RateControl::new(layout.hop, mark_gain, eighths(f64::from(scale).powi(-2))),
            embedder: Embedder::new(layout.hop, depth, song.sources.len(), song.stereo),
            hops: VecDeque::new(),
            waiting: VecDeque::new(),
            next_index: 0,
            noted: 0,
            packets: 0,
            in_run: false,
            song,
        }
    }

    /// Sets the figure that a source's label carries from here on.
    pub fn report_sdr(&mut self, source: usize, decibels: f32) {
        self.song.sources[source].label.sdr_db = Some(decibels.round().clamp(1.0, 99.0) as u8);
    }

    /// Takes the next [`Song::chunk_frames`] of the mix and of each source, or fewer at the song's end, and appends
    /// the marked frames that are ready to `output`.
    pub fn push(&mut self, mix: &[Frame], sources: &[&[Frame]], output: &mut Vec<Frame>) {
        self.analyse(mix, sources);
        self.add_notes(false);
        if self.waiting.len() > HORIZON {
            self.code_window();
            self.release(RESERVOIR, output);
        }
    }

    /// Appends the rest of the marked mix to `output`.
    pub fn finish(mut self, output: &mut Vec<Frame>) {
        self.analyse(&[], &[]);
        self.add_notes(true);
        while !self.waiting.is_empty() {
            self.code_window();
            self.release(RESERVOIR, output);
        }
        self.release(0, output);
    }

    fn analyse(&mut self, mix: &[Frame], sources: &[&[Frame]]) {
        let (hop, scale) = (self.hop, self.depth.full_scale());
        self.coder.shift(mix, sources);
        let window: Planes = self.coder.mix.each_ref().map(|channel| channel.iter().map(|x| x * scale).collect());
        let clean: Planes = window.each_ref().map(|channel| channel[hop..hop + mix.len()].to_vec());
        let sounds = clean.iter().flatten().any(|x| x.abs() >= 0.5);
        let carries = sounds && mix.len() >= MIN_PACKET;

        let loudest = LOUDEST_MARK * self.strength.gain();
        let models = self.masking.iter_mut().zip(&window);
        let thresholds = models
            .map(|(model, samples)| model.threshold(&samples[..hop], &samples[hop..], self.strength.gain(), loudest))
            .collect();
        let deep = self.depth == Depth::Bits24;
        let length = mix.len() / PAIR * PAIR;
        let template = Steps { role: Role::Mono, deep, hop, length, floor: 0, levels: [0; BANDS], dips: [0; SLOTS] };
        let carrier = carries.then_some(Carrier { thresholds, template });

        let head = Head {
            song: self.song.id,
            index: self.next_index,
            sources: self.song.sources.len(),
            opens: !self.in_run,
            remaining: (mix.len() < hop).then_some(mix.len() as u64),
        };
        if let (true, false, Some(last)) = (self.in_run, carries, self.hops.back_mut()) {
            last.head.remaining.get_or_insert((hop + if sounds { mix.len() } else { 0 }) as u64);
        }
        let labels = if carries { self.next_labels() } else { Vec::new() };

        let most_bits = carrier.as_ref().map_or(0.0, |carrier| carrier.bits(&[MAX_LEVEL.into(); BANDS], 0.0));
        let partial_bits = (PARTIAL_SHARE * most_bits).min(MOST_PARTIAL_BITS);
        let level = (window[0].iter().map(|x| x * x).sum::<f32>() / (2 * hop) as f32).sqrt() / scale;
        let analysed = self.coder.analyse(partial_bits, TYPICAL_MARK * level);
        let partial_bytes = section::write(&analysed.tracks, head.sources, self.song.stereo).len();
        self.waiting.push_back(Waiting::new(
            analysed,
            carrier,
            (8 * (FRAMING_BYTES + labels.len() + partial_bytes)) as f32,
        ));
        self.hops.push_back(Hop { clean, head, draft: None, room: 0, sections: labels });
        self.next_index += 1;
        self.in_run = carries;
    }

    fn add_notes(&mut self, ended: bool) {
        const { assert!(smoothing::DELAY <= INSTANTS * HORIZON, "a window's notes are settled before it is coded") };
        while let Some(section) = self.coder.next_notes(ended) {
            let hop = self.hops.len() - self.waiting.len() + self.noted;
            self.waiting[self.noted].overhead += 8.0 * section.len() as f32;
            self.hops[hop].sections.extend(section);
            self.noted += 1;
        }
    }

    /// The first packet names every source; after that every other packet names one, in turn.
    fn next_labels(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (index, source) in self.song.sources.iter().enumerate() {
            if self.packets == 0 || self.packets % (2 * self.song.sources.len()) == 2 * index + 1 {
                packet::write_section(&mut bytes, Tag::Label, &source.label.write(index));
            }
        }
        self.packets += 1;
        bytes
    }

    /// Codes the oldest waiting window into the free room of its own packet and the ones before it.
    fn code_window(&mut self) {
        let own = self.hops.len() - self.waiting.len();
        // Only the window's own run of packets can lend: a decoder forgets the last run when it meets the next.
        let (opens_run, reach) =
            (self.hops[own].head.opens && self.waiting[0].carrier.is_some(), own.saturating_sub(RESERVOIR));
        let opening = (reach..own).rev().find(|&hop| self.hops[hop].head.opens && self.hops[hop].draft.is_some());
        let first = if opens_run { own } else { opening.unwrap_or(reach) };
        let saved =
            8.0 * self.hops.range(first..own).map(|hop| hop.room.saturating_sub(SECTION_BYTES)).sum::<usize>() as f32;
        let expiring = if own - first == RESERVOIR { 8.0 * self.hops[first].room as f32 } else { 0.0 };

        let even_level = self.rate.level(&mut self.coder, &mut self.waiting, saved);
        let Some(mut waiting) = self.waiting.pop_front() else { return };
        self.noted = self.noted.saturating_sub(1);
        let mut cost = self.rate.cost(&mut self.coder, &mut waiting, even_level);
        // Room that no later window can reach may as well be used now.
        let mut level = if cost.demand < expiring {
            self.rate.level_within(&mut self.coder, &mut waiting, expiring)
        } else {
            even_level
        };
        let mut bytes = self.coder.code(&waiting.window, level);
        let expected = self.rate.cost(&mut self.coder, &mut waiting, level).demand;
        self.rate.observe(expected, 8.0 * bytes.len() as f32);
        // A packet can be stretched by a percent without its mark growing by more than a fraction of a decibel.
        while 8.0 * bytes.len() as f32 > saved + 1.01 * cost.supply + 128.0 {
            level += 1.0 + 12.0 * (1.0 - (saved + cost.supply) / (8.0 * bytes.len() as f32));
            cost = self.rate.cost(&mut self.coder, &mut waiting, level.max(even_level));
            bytes = self.coder.code(&waiting.window, level);
        }

        if let Some(carrier) = waiting.carrier {
            let hop = &mut self.hops[own];
            hop.room = cost.supply as usize / 8;
            hop.draft = Some(Draft {
                carrier,
                wanted: cost.wanted,
                tracks: waiting.window.tracks,
                bytes: std::mem::take(&mut hop.sections),
            });
        }
        self.deal(&bytes, first, own);
    }

    /// Deals a window's bytes out to the hops from `first` to its `own`. The last with a packet takes what is left.
    fn deal(&mut self, mut bytes: &[u8], first: usize, own: usize) {
        let lenders: Vec<usize> = (first..=own).filter(|&hop| self.hops[hop].draft.is_some()).collect();
        let mut begun = false;
        for &index in &lenders {
            let Hop { draft: Some(draft), room, .. } = &mut self.hops[index] else { continue };
            let length = if lenders.last() == Some(&index) {
                bytes.len()
            } else {
                room.saturating_sub(SECTION_BYTES).min(bytes.len())
            };
            let last = length == bytes.len();
            if length > 0 || last {
                packet::write_section(
                    &mut draft.bytes,
                    Tag::Waveform { ahead: own - index, first: !begun, last },
                    &bytes[..length],
                );
                (bytes, *room, begun) = (&bytes[length..], room.saturating_sub(length + SECTION_BYTES), true);
            }
            if last {
                break;
            }
        }
    }

    /// Marks and outputs every hop whose window has been coded, but for the last `keep`.
    fn release(&mut self, keep: usize, output: &mut Vec<Frame>) {
        while self.hops.len() > self.waiting.len() + keep
            && let Some(mut hop) = self.hops.pop_front()
        {
            if let Some(draft) = &mut hop.draft {
                draft.bytes.splice(..0, hop.head.write());
            }
            self.embedder.mark(&hop.clean, hop.draft, output);
        }
    }
}
