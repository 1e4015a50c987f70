//! The second half of marking: choose each window's coarseness, deal its bytes out to packets, and hide those in the mix.

use std::collections::VecDeque;
use std::ops::Range;

use super::Song;
use super::carrier::{Draft, Embedder};
use super::rate::{Cost, RateControl, Waiting, end_of_run};
use super::scout::{Scouted, Strength};
use super::window::WindowCoder;
use crate::analyse::notes::smoothing;
use crate::dsp::frame::{Frame, Planes};
use crate::dsp::units::Decibels;
use crate::format::packet::{self, Head, RESERVOIR, Tag};
use crate::format::partials::INSTANTS;
use crate::stems::layout::{Depth, Layout};

/// Windows that the rate control looks ahead over.
const HORIZON: usize = 10;
/// The head, the checksum and the headers of two pieces of waveform data and of the partials.
const FRAMING_BYTES: usize = 20;
/// A section's tag and length.
const SECTION_BYTES: usize = 3;
/// The mark's variance over the quantisation error's. The stems gain next to nothing from a louder mark.
const MARK_OVER_ERROR: f32 = 0.8;
/// See [`WindowCoder`]. Each 3 dB more gains a little predicted quality in a soloed source, and loses 1 dB of SDR.
const EMPHASIS: Decibels = Decibels(7.0);

/// A packet can be stretched by this factor, and by these bits, without its mark growing by more than a fraction of a
/// decibel. That saves coding a window again when it comes out a little long.
const STRETCH: f32 = 1.01;
const STRETCH_BITS: f32 = 128.0;
/// A window that is too long is made coarser by this many eighths for all of its length that does not fit.
const COARSENING: f32 = 12.0;

/// The room that earlier packets have left for a window.
struct Loan {
    /// The places of those packets among the hops. The window's own comes next.
    lenders: Range<usize>,
    bits: f32,
    /// The part of that room which no later window can reach.
    expiring_bits: f32,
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

/// Turns scouted hops into a marked mix, as a stream. The output lags by about a dozen hops.
pub struct Marker {
    song: Song,
    hop: usize,
    coder: WindowCoder,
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

impl Marker {
    /// `song` has been checked with [`Song::check`].
    pub fn new(song: Song, depth: Depth, strength: Strength) -> Self {
        let layout = Layout::new(song.sample_rate);
        let mark_gain = MARK_OVER_ERROR * strength.gain() / 12.0;
        Self {
            hop: layout.hop,
            coder: WindowCoder::new(&song, EMPHASIS, mark_gain),
            rate: RateControl::new(layout.hop, depth.full_scale()),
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

    /// Takes the next hop and appends the marked frames that are ready to `output`; after the empty one, all the rest.
    pub fn push(&mut self, scouted: Scouted, output: &mut Vec<Frame>) {
        let ended = scouted.clean[0].is_empty();
        self.enqueue(scouted);
        while self.waiting.len() > if ended { 0 } else { HORIZON } {
            self.code_window();
            self.release(RESERVOIR, output);
        }
        if ended {
            self.release(0, output);
        }
    }

    fn enqueue(&mut self, Scouted { clean, sounds, carrier, window, partial_bytes, notes }: Scouted) {
        let (frames, carries) = (clean[0].len(), carrier.is_some());
        let head = Head {
            song: self.song.id,
            index: self.next_index,
            sources: self.song.sources.len(),
            opens: !self.in_run,
            remaining: (frames < self.hop).then_some(frames as u64),
        };
        let ends_run = self.in_run && !carries;
        if ends_run && let Some(last) = self.hops.back_mut() {
            last.head.remaining.get_or_insert((self.hop + if sounds { frames } else { 0 }) as u64);
        }
        let labels = if carries { self.next_labels() } else { Vec::new() };
        let overhead = 8 * (FRAMING_BYTES + labels.len() + partial_bytes);
        self.waiting.push_back(Waiting::new(window, carrier, overhead as f32));
        self.hops.push_back(Hop { clean, head, draft: None, room: 0, sections: labels });
        self.next_index += 1;
        self.in_run = carries;
        self.attach_notes(notes);
    }

    /// Gives each of these sections to the oldest waiting window that has not had its notes.
    fn attach_notes(&mut self, notes: Vec<Vec<u8>>) {
        const { assert!(smoothing::DELAY <= INSTANTS * HORIZON, "a window's notes are settled before it is coded") };
        for section in notes {
            let hop = self.first_waiting() + self.noted;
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

    /// The place among the hops of the oldest waiting window's own packet.
    fn first_waiting(&self) -> usize {
        self.hops.len() - self.waiting.len()
    }

    /// Codes the oldest waiting window into the free room of its own packet and the ones before it.
    fn code_window(&mut self) {
        let own = self.first_waiting();
        let loan = self.loan(own);
        let even = self.rate.coarseness(&mut self.coder, &mut self.waiting, loan.bits);
        let Some(mut waiting) = self.waiting.pop_front() else { return };
        self.noted = self.noted.saturating_sub(1);
        let (bytes, cost) = self.code_to_fit(&mut waiting, even, &loan);
        if let Some(carrier) = waiting.carrier {
            let hop = &mut self.hops[own];
            let sections = std::mem::take(&mut hop.sections);
            hop.room = cost.supply as usize / 8;
            hop.draft = Some(Draft { carrier, wanted: cost.wanted, tracks: waiting.window.tracks, bytes: sections });
        }
        self.deal(&bytes, loan.lenders.start, own);
    }

    /// What the window of the hop `own` can borrow. Only its own run of packets can lend: a decoder forgets the last
    /// run when it meets the next.
    fn loan(&self, own: usize) -> Loan {
        let opens_run = |hop: usize| {
            let has_packet =
                if hop == own { self.waiting[0].carrier.is_some() } else { self.hops[hop].draft.is_some() };
            self.hops[hop].head.opens && has_packet
        };
        let farthest = own.saturating_sub(RESERVOIR);
        let lenders = (farthest..=own).rev().find(|&hop| opens_run(hop)).unwrap_or(farthest)..own;
        let bytes: usize = self.hops.range(lenders.clone()).map(|hop| hop.room.saturating_sub(SECTION_BYTES)).sum();
        let expiring_bytes = if lenders.len() == RESERVOIR { self.hops[lenders.start].room } else { 0 };
        Loan { lenders, bits: 8.0 * bytes as f32, expiring_bits: 8.0 * expiring_bytes as f32 }
    }

    /// Codes a window at the `even` coarseness, or at another if the room calls for it. Returns its bytes, and the cost
    /// that settles its packet's mark.
    fn code_to_fit(&mut self, waiting: &mut Waiting, even: f32, loan: &Loan) -> (Vec<u8>, Cost) {
        let mut cost = self.rate.cost(&mut self.coder, waiting, even);
        let mut coarseness = even;
        if cost.demand < loan.expiring_bits {
            // Room that no later window can reach may as well be used now.
            coarseness = self.rate.coarseness_within(&mut self.coder, waiting, loan.expiring_bits);
        }
        let mut bytes = self.coder.code(&waiting.window, coarseness);
        let expected_bits = self.rate.cost(&mut self.coder, waiting, coarseness).demand;
        self.rate.observe(expected_bits, 8.0 * bytes.len() as f32);
        let reserved = if waiting.carrier.is_some() { self.reserve_for_end_of_run(even) } else { 0.0 };
        loop {
            let bits = 8.0 * bytes.len() as f32;
            let room = (loan.bits + cost.supply - reserved).max(0.0);
            if bits <= room + (STRETCH - 1.0) * cost.supply + STRETCH_BITS {
                return (bytes, cost);
            }
            let overflow = 1.0 - room / bits;
            coarseness += 1.0 + COARSENING * overflow;
            cost = self.rate.cost(&mut self.coder, waiting, coarseness.max(even));
            bytes = self.coder.code(&waiting.window, coarseness);
        }
    }

    /// The bits to leave for the next windows if they have no packet, and so cannot make up for what is overspent now.
    fn reserve_for_end_of_run(&mut self, coarseness: f32) -> f32 {
        let without_packet = end_of_run(self.waiting.iter_mut());
        without_packet.map(|waiting| self.rate.cost(&mut self.coder, waiting, coarseness).demand + STRETCH_BITS).sum()
    }

    /// Deals a window's bytes out to the hops from `first` to its `own`. The last with a packet takes what is left.
    fn deal(&mut self, mut bytes: &[u8], first: usize, own: usize) {
        let last_with_packet = (first..=own).rfind(|&hop| self.hops[hop].draft.is_some());
        let mut begun = false;
        for place in first..=own {
            let Hop { draft: Some(draft), room, .. } = &mut self.hops[place] else { continue };
            let free = if Some(place) == last_with_packet { usize::MAX } else { room.saturating_sub(SECTION_BYTES) };
            let piece;
            (piece, bytes) = bytes.split_at(free.min(bytes.len()));
            let last = bytes.is_empty();
            if piece.is_empty() && !last {
                continue;
            }
            packet::write_section(&mut draft.bytes, Tag::Waveform { ahead: own - place, first: !begun, last }, piece);
            *room = room.saturating_sub(piece.len() + SECTION_BYTES);
            begun = true;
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
