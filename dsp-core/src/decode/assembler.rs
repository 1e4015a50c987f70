//! Follows a *run* of packets, which come one after another without a gap, and turns its windows into sources.
//!
//! Window `p` spans packets `p - 1` and `p`, so it can be decoded when packet `p` comes. A hop of the sources is whole
//! once both windows over it have been decoded. It is output a fade later, and the work is spread over that time.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::fade_frames;
use super::history::History;
use super::reservoir::Reservoir;
use super::timeline::Timeline;
use super::window::WindowDecoder;
use crate::format::mark::scanner::{Delivery, Wiring};
use crate::format::notes;
use crate::format::packet::{Head, Sections, Tag};
use crate::format::waveform::Context;
use crate::stems::block::MAX_SNAPSHOTS;
use crate::stems::label::Label;
use crate::stems::layout::Layout;
use crate::stems::snapshot::Snapshot;
use crate::stems::song::{SongInfo, Usage};

#[derive(Clone, Copy)]
struct Run {
    /// The last packet, and where in the stream it starts.
    head: Head,
    position: u64,
    delivery: Delivery,
    /// Whether the last window was decoded.
    decoded: bool,
}

impl Run {
    /// Whether the packet of `next` is the one that was due after this one's.
    fn leads_to(&self, next: &Self, hop: usize) -> bool {
        let same_song = self.head.song == next.head.song && self.head.sources == next.head.sources;
        let follows = self.head.index + 1 == next.head.index && self.position + hop as u64 == next.position;
        let same_path =
            self.delivery.coding == next.delivery.coding && self.delivery.wiring.is_like(&next.delivery.wiring);
        same_song && follows && same_path && !next.head.opens
    }

    /// The frames of the window `ahead` of the last packet's that lie in the song. The others count as silence.
    fn sounding(&self, ahead: usize, hop: usize) -> Range<usize> {
        let start = if self.head.opens && ahead == 0 { hop } else { 0 };
        let end = self.head.remaining.map_or(2 * hop, |frames| frames as usize + hop - ahead * hop);
        start..end.min(2 * hop)
    }
}

/// The sections of a packet that are about its own window.
#[derive(Clone, Copy, Default)]
struct Own<'a> {
    partials: Option<&'a [u8]>,
    /// No bytes read as no notes.
    notes: &'a [u8],
}

/// A window whose decoding has begun.
#[derive(Clone, Copy)]
struct Begun {
    context: Context,
    /// Where in the stream it starts, and the frames of its first hop that will be whole and in the song.
    start: u64,
    whole_frames: Option<usize>,
    wiring: Wiring,
    after_silence: bool,
}

pub(super) struct Assembler {
    hop: usize,
    run: Option<Run>,
    begun: Option<Begun>,
    reservoir: Reservoir,
    window: WindowDecoder,
    pub(super) timeline: Timeline,
    pub(super) snapshots: ArrayVec<Snapshot, MAX_SNAPSHOTS>,
    pub(super) song: Option<SongInfo>,
    pub(super) usage: Usage,
}

impl Assembler {
    pub(super) fn new(layout: Layout, timeline: Timeline) -> Self {
        Self {
            hop: layout.hop,
            run: None,
            begun: None,
            reservoir: Reservoir::new(layout.hop),
            window: WindowDecoder::new(layout),
            timeline,
            snapshots: ArrayVec::new(),
            song: None,
            usage: Usage::default(),
        }
    }

    /// The packet that was due did not come.
    pub(super) fn break_off(&mut self) {
        self.finish();
        if self.run.take().is_some() {
            self.timeline.break_off();
        }
    }

    /// Where the current run ends, once its last packet has come. [`Self::close`] needs the stream up to there.
    pub(super) fn closing_at(&self) -> Option<u64> {
        self.run.and_then(|run| Some(run.position + run.head.remaining?))
    }

    /// Takes the packet that starts at `position` and begins to decode its window.
    pub(super) fn accept(
        &mut self,
        history: &History,
        position: u64,
        delivery: Delivery,
        head: Head,
        sections: Sections<'_>,
    ) {
        self.finish();
        let head = Head { remaining: head.remaining.map(|frames| frames.clamp(1, 2 * self.hop as u64)), ..head };
        let mut run = Run { head, position, delivery, decoded: false };
        let previous = self.run.filter(|previous| previous.leads_to(&run, self.hop));
        if previous.is_none() {
            self.break_off();
            self.reservoir.clear();
        }
        let own = self.store(head, delivery, sections);
        match previous {
            Some(previous) => {
                run.decoded = previous.decoded;
                self.begin(history, &mut run, 0, own, previous.head.opens);
            }
            None if head.opens => self.begin(history, &mut run, 0, own, false),
            // After a seek or a cut, the first hop of this window is not the song's.
            None => drop(self.reservoir.take(head.index)),
        }
        self.run = Some(run);
    }

    /// Decodes the windows after a run's last packet, whose data that packet and those before it carried.
    pub(super) fn close(&mut self, history: &History) {
        self.finish();
        let Some(mut run) = self.run.take() else { return };
        let opens = run.head.opens;
        for ahead in 1..=(run.head.remaining.unwrap_or(0) as usize).div_ceil(self.hop) {
            self.begin(history, &mut run, ahead, Own::default(), opens && ahead == 1);
            run.decoded &= self.finish();
        }
        self.timeline.close();
    }

    /// Does the work that is due when the output has got to `position` of the stream.
    pub(super) fn keep_ahead_of(&mut self, position: u64) {
        let Some(Begun { context, start, .. }) = self.begun else { return };
        let frames_left = start.wrapping_sub(position) as i64;
        if frames_left <= 0 {
            self.finish();
        } else if frames_left <= fade_frames(self.hop) as i64 / 2 {
            self.window.carry_on(self.reservoir.taken(context.index), context);
        }
    }

    /// Files the sections away. Returns those that are needed at once.
    fn store<'a>(&mut self, head: Head, delivery: Delivery, sections: Sections<'a>) -> Own<'a> {
        let song = match &mut self.song {
            Some(song) if (song.id, song.sources) == (head.song, head.sources) => song,
            other => other.insert(SongInfo {
                id: head.song,
                version: delivery.coding as u8,
                sources: head.sources,
                stereo: delivery.wiring.stereo,
                labels: Default::default(),
            }),
        };
        self.usage.frames += head.remaining.unwrap_or(self.hop as u64);
        let mut own = Own::default();
        for (tag, body) in sections {
            match tag {
                Tag::Label => {
                    self.usage.label_bytes += body.len() as u64;
                    if let Some((source, label)) = Label::read(body).filter(|&(source, _)| source < head.sources) {
                        song.labels[source] = Some(label);
                    }
                }
                Tag::Partials => {
                    self.usage.partial_bytes += body.len() as u64;
                    own.partials = Some(body);
                }
                Tag::Notes => {
                    self.usage.note_bytes += body.len() as u64;
                    own.notes = body;
                }
                Tag::Waveform { ahead, first, last } => {
                    self.usage.waveform_bytes += body.len() as u64;
                    self.reservoir.add(head.index + ahead as u64, body, first, last);
                }
                Tag::Unknown => {}
            }
        }
        own
    }

    /// Begins to decode the window `ahead` of the run's last packet.
    fn begin(&mut self, history: &History, run: &mut Run, ahead: usize, own: Own<'_>, after_silence: bool) {
        let (hop, sources, Delivery { wiring, coding }) = (self.hop, run.head.sources, run.delivery);
        let start = (run.position + (ahead * hop) as u64).wrapping_sub(hop as u64);
        let sounding = run.sounding(ahead, hop);
        let context = Context { index: run.head.index + ahead as u64, sources, stereo: wiring.stereo };
        let decoded = self.reservoir.take(context.index).and_then(|waveform| {
            self.window.load(history, start, sounding.clone(), &wiring);
            self.window.begin(own.partials, waveform, coding, context)
        });
        let overlaps_a_decoded_window = std::mem::replace(&mut run.decoded, decoded.is_some());
        if decoded.is_none() {
            return self.timeline.break_off();
        }
        let whole_frames = overlaps_a_decoded_window.then_some(sounding.end.min(hop));
        self.begun = Some(Begun { context, start, whole_frames, wiring, after_silence });
        self.take_snapshots(start, own.notes, sources);
    }

    /// Finishes the window that has been begun, if any, and outputs its first hop if that is now whole. Returns false
    /// if it turns out to be bad. Only crafted data does, so it does not matter that it may be too late to fade out.
    fn finish(&mut self) -> bool {
        let Some(Begun { context, start, whole_frames, wiring, after_silence }) = self.begun.take() else {
            return true;
        };
        if self.window.finish(self.reservoir.taken(context.index), context).is_none() {
            self.run.iter_mut().for_each(|run| run.decoded = false);
            self.timeline.break_off();
            return false;
        }
        if let Some(frames) = whole_frames {
            self.timeline.write(start, frames, &self.window.finished[..context.sources], &wiring, after_silence);
        }
        true
    }

    /// Keeps the partials and the notes of the window that was just begun, which starts at `start`.
    fn take_snapshots(&mut self, start: u64, notes: &[u8], sources: usize) {
        let notes = if notes.is_empty() { Default::default() } else { notes::read(notes, sources) };
        for (instant, notes) in notes.into_iter().enumerate().take(self.snapshots.remaining_capacity()) {
            self.snapshots.push(Snapshot { notes, ..self.window.snapshot(start, instant) });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Stems;
    use crate::format::packet::write_section;
    use crate::format::waveform::WRITTEN;
    use crate::testing::{noise, seeded};

    proptest! {
        #![proptest_config(seeded(300))]
        /// The checksum stops accidents, so these packets go in behind it.
        #[test]
        fn damaged_packets_never_panic_or_deafen(
            packets in prop::collection::vec(
                (prop::collection::vec((0..7usize, prop::collection::vec(any::<u8>(), 0..200)), 0..4), prop::option::weighted(0.2, 0..9000u64)),
                1..6,
            ),
            sources in 1..=8usize,
            stereo: bool,
        ) {
            let layout = Layout::new(22_050);
            let mut history = History::new(4 * layout.hop);
            history.push(noise(8 * layout.hop, 0.1, 1).as_chunks().0);
            let mut assembler = Assembler::new(layout, Timeline::new(4 * layout.hop, 128));
            let whole = |ahead| Tag::Waveform { ahead, first: true, last: true };
            let tags = [Tag::Label, Tag::Notes, Tag::Partials, whole(0), whole(0), whole(1), Tag::Waveform { ahead: 1, first: false, last: true }];
            for (index, (sections, remaining)) in packets.into_iter().enumerate() {
                let mut bytes = Head { song: 1, index: index as u64, sources, opens: index == 0, remaining }.write();
                sections.iter().for_each(|(tag, body)| write_section(&mut bytes, tags[*tag], body));
                let (head, sections) = Head::read(&bytes).unwrap();
                let delivery = Delivery { wiring: Wiring::straight(stereo), coding: WRITTEN };
                assembler.accept(&history, (index * layout.hop) as u64, delivery, head, sections);
                if assembler.closing_at().is_some() {
                    assembler.close(&history);
                }
            }
            assembler.finish();
            let mut stems = Stems { length: 128, ..Stems::default() };
            for position in (0..4 * layout.hop as u64).step_by(128) {
                assembler.timeline.take(position, &mut stems);
                prop_assert!(stems.lanes.iter().flatten().flatten().all(|x| x.abs() < 100.0));
            }
        }
    }
}
