//! Gathers each window's data from the packets that carry pieces of it, and turns runs of windows into sources.

use arrayvec::ArrayVec;

use super::history::History;
use super::timeline::Timeline;
use super::window::WindowDecoder;
use crate::format::mark::scanner::{Wiring, packet_limit};
use crate::format::notes;
use crate::format::packet::{Head, RESERVOIR, Sections, Tag};
use crate::stems::block::MAX_SNAPSHOTS;
use crate::stems::label::Label;
use crate::stems::layout::Layout;
use crate::stems::snapshot::Snapshot;
use crate::stems::song::{SongInfo, Usage};

const SLOTS: usize = RESERVOIR + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Missing,
    Begun,
    Whole,
}

/// Packets that follow each other without a gap.
#[derive(Clone, Copy)]
struct Run {
    /// The last packet, and where in the stream it starts.
    head: Head,
    position: u64,
    wiring: Wiring,
    /// Whether the last window was decoded.
    decoded: bool,
}

/// The sections of a packet that are about its own window.
#[derive(Clone, Copy, Default)]
struct Own<'a> {
    partials: Option<&'a [u8]>,
    /// No bytes read as no notes.
    notes: &'a [u8],
}

pub(super) struct Assembler {
    hop: usize,
    run: Option<Run>,
    /// The waveform data of the coming windows, by index modulo [`SLOTS`].
    slots: [(Progress, Vec<u8>); SLOTS],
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
            slots: std::array::from_fn(|_| (Progress::Missing, Vec::with_capacity(SLOTS * packet_limit(layout.hop)))),
            window: WindowDecoder::new(layout),
            timeline,
            snapshots: ArrayVec::new(),
            song: None,
            usage: Usage::default(),
        }
    }

    /// The packet that was due did not come.
    pub(super) fn break_off(&mut self) {
        if self.run.take().is_some() {
            self.timeline.break_off();
        }
    }

    /// Where the current run ends, once its last packet has come. [`Self::close`] needs the stream up to there.
    pub(super) fn closing_at(&self) -> Option<u64> {
        self.run.and_then(|run| Some(run.position + run.head.remaining?))
    }

    /// Takes the packet that starts at `position` and decodes its window.
    pub(super) fn accept(
        &mut self,
        history: &History,
        position: u64,
        wiring: Wiring,
        head: Head,
        sections: Sections<'_>,
    ) {
        let head = Head { remaining: head.remaining.map(|frames| frames.clamp(1, 2 * self.hop as u64)), ..head };
        let previous = self.run.filter(|run| {
            let next = (run.head.song, run.head.sources, run.head.index + 1, run.position + self.hop as u64);
            next == (head.song, head.sources, head.index, position) && run.wiring.is_like(&wiring) && !head.opens
        });
        if previous.is_none() {
            self.break_off();
            self.slots.iter_mut().for_each(|slot| slot.0 = Progress::Missing);
        }
        let own = self.store(head, wiring.stereo, sections);
        let mut run = Run { head, position, wiring, decoded: previous.is_some_and(|run| run.decoded) };
        if previous.is_some() || head.opens {
            self.decode(history, &mut run, 0, own, previous.is_some_and(|run| run.head.opens));
        } else {
            self.slots[head.index as usize % SLOTS].0 = Progress::Missing;
        }
        self.run = Some(run);
    }

    /// Decodes the windows after a run's last packet, whose data that packet and those before it carried.
    pub(super) fn close(&mut self, history: &History) {
        let Some(mut run) = self.run.take() else { return };
        let opens = run.head.opens;
        for ahead in 1..=(run.head.remaining.unwrap_or(0) as usize).div_ceil(self.hop) {
            self.decode(history, &mut run, ahead, Own::default(), opens && ahead == 1);
        }
        self.timeline.close();
    }

    /// Files the sections away. Returns those that are needed at once.
    fn store<'a>(&mut self, head: Head, stereo: bool, sections: Sections<'a>) -> Own<'a> {
        let song = match &mut self.song {
            Some(song) if (song.id, song.sources) == (head.song, head.sources) => song,
            other => {
                other.insert(SongInfo { id: head.song, sources: head.sources, stereo, labels: Default::default() })
            }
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
                    let (progress, bytes) = &mut self.slots[(head.index as usize + ahead) % SLOTS];
                    if first {
                        bytes.clear();
                    }
                    *progress =
                        if (first || *progress == Progress::Begun) && bytes.len() + body.len() <= bytes.capacity() {
                            bytes.extend_from_slice(body);
                            if last { Progress::Whole } else { Progress::Begun }
                        } else {
                            Progress::Missing
                        };
                }
                Tag::Unknown => {}
            }
        }
        own
    }

    /// Decodes the window `ahead` of the run's last packet, and outputs its first hop if that is now whole.
    fn decode(&mut self, history: &History, run: &mut Run, ahead: usize, own: Own<'_>, after_silence: bool) {
        let hop = self.hop;
        let start = (run.position + (ahead * hop) as u64).wrapping_sub(hop as u64);
        let from = if run.head.opens && ahead == 0 { hop } else { 0 };
        let to = run.head.remaining.map_or(2 * hop, |frames| (frames as usize + hop - ahead * hop).min(2 * hop));
        let (progress, waveform) = &mut self.slots[(run.head.index as usize + ahead) % SLOTS];
        let decoded = std::mem::replace(progress, Progress::Missing) == Progress::Whole && {
            self.window.load(history, start, from..to, &run.wiring);
            self.window.decode(own.partials, waveform, run.head.sources, run.wiring.stereo).is_some()
        };
        if !decoded {
            self.timeline.break_off();
        } else {
            if run.decoded {
                self.timeline.write(
                    start,
                    to.min(hop),
                    &self.window.finished[..run.head.sources],
                    &run.wiring,
                    after_silence,
                );
            }
            let notes =
                if own.notes.is_empty() { Default::default() } else { notes::read(own.notes, run.head.sources) };
            for (instant, notes) in notes.into_iter().enumerate().take(self.snapshots.remaining_capacity()) {
                self.snapshots.push(Snapshot { notes, ..self.window.snapshot(start, instant) });
            }
        }
        run.decoded = decoded;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Stems;
    use crate::format::packet::write_section;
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
                let wiring = Wiring::straight(stereo);
                assembler.accept(&history, (index * layout.hop) as u64, wiring, head, sections);
                if assembler.closing_at().is_some() {
                    assembler.close(&history);
                }
            }
            let mut stems = Stems { length: 128, ..Stems::default() };
            for position in (0..4 * layout.hop as u64).step_by(128) {
                assembler.timeline.take(position, &mut stems);
                prop_assert!(stems.lanes.iter().flatten().flatten().all(|x| x.abs() < 100.0));
            }
        }
    }
}
