//! The streaming decoder: audio in, the same audio and its sources out, a fixed latency later.

mod assembler;
mod history;
mod timeline;
mod window;

use arrayvec::ArrayVec;

use self::assembler::Assembler;
use self::history::History;
use self::timeline::Timeline;
use crate::layout::{Frame, Layout, MAX_SOURCES};
use crate::mark::scanner::{Absence, Scanner, Wiring};
use crate::partials::Snapshot;
use crate::payload::label::Label;
use crate::payload::packet::{Head, Sections};
use crate::payload::sidecar::{self, PACKETS_PER_RECORD, SidecarHeader};
use crate::render::renderer::Lane;

/// The most frames that one call handles.
pub const BLOCK_FRAMES: usize = 128;
const MAX_SNAPSHOTS: usize = 2;

/// One block of the decoder's output.
#[derive(Clone)]
pub struct Stems {
    length: usize,
    lanes: [[Frame; BLOCK_FRAMES]; Lane::COUNT],
    presence: [f32; BLOCK_FRAMES],
    snapshots: ArrayVec<Snapshot, MAX_SNAPSHOTS>,
}

impl Default for Stems {
    fn default() -> Self {
        Self {
            length: 0,
            lanes: [[[0.0; 2]; BLOCK_FRAMES]; Lane::COUNT],
            presence: [0.0; BLOCK_FRAMES],
            snapshots: ArrayVec::new(),
        }
    }
}

impl Stems {
    /// The input, delayed, with zero for any sample that was NaN, infinite or denormal.
    pub fn mix(&self) -> &[Frame] {
        self.lane(Lane::Mix)
    }

    /// One source, silent if the song has no such source; or what belongs to none; or the mix.
    pub fn lane(&self, lane: Lane) -> &[Frame] {
        &self.lanes[lane.index()][..self.length]
    }

    /// For each frame, the share of the mix that the sources add up to: 1 where stems were found, 0 where none were.
    pub fn presence(&self) -> &[f32] {
        &self.presence[..self.length]
    }

    /// Partials and notes that were read during this block. They lie ahead of its audio.
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }
}

/// What the packets have said about the song so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SongInfo {
    /// Differs between songs, as a rule.
    pub id: u16,
    /// How many sources it has.
    pub sources: usize,
    /// False for a mono file.
    pub stereo: bool,
    /// Each source's label. All have come within a second of any point in the song.
    pub labels: [Option<Label>; MAX_SOURCES],
}

/// What the packets read so far have spent their bytes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Frames of audio that those packets lay in.
    pub frames: u64,
    /// Informed partials.
    pub partial_bytes: u64,
    /// Envelopes and corrections.
    pub waveform_bytes: u64,
    /// Notes.
    pub note_bytes: u64,
    /// Names and colours.
    pub label_bytes: u64,
}

impl Usage {
    /// What has been added to `earlier` totals.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            frames: self.frames - earlier.frames,
            partial_bytes: self.partial_bytes - earlier.partial_bytes,
            waveform_bytes: self.waveform_bytes - earlier.waveform_bytes,
            note_bytes: self.note_bytes - earlier.note_bytes,
            label_bytes: self.label_bytes - earlier.label_bytes,
        }
    }

    /// Kilobits a second in all, over the passages that have packets.
    pub fn kbps(&self, sample_rate: u32) -> f32 {
        (self.partial_bytes + self.waveform_bytes + self.note_bytes + self.label_bytes) as f32 / 125.0
            * sample_rate as f32
            / self.frames.max(1) as f32
    }
}

/// Finds the mark in a stream and recovers the sources. After [`Decoder::new`] nothing here allocates, locks or panics.
pub struct Decoder {
    hop: usize,
    history: History,
    scanner: Scanner,
    assembler: Assembler,
    /// The next place where a packet could start.
    cursor: u64,
    /// Whether the last block of output had stems in it.
    has_stems: bool,
    /// The sidecar's record in hand, and its number.
    record: (Option<u64>, Vec<u8>),
}

impl Decoder {
    /// A decoder for audio at the rate that it was marked at, in hertz.
    pub fn new(sample_rate: u32) -> Self {
        let layout = Layout::new(sample_rate);
        let capacity = 4 * layout.hop;
        Self {
            hop: layout.hop,
            history: History::new(capacity),
            scanner: Scanner::new(layout),
            assembler: Assembler::new(layout, Timeline::new(capacity, fade_frames(layout.hop))),
            cursor: 0,
            has_stems: false,
            record: (None, Vec::new()),
        }
    }

    /// Frames between a sample going in and coming out: one window, and time to fade out before a bad one.
    pub fn latency(&self) -> usize {
        2 * self.hop + fade_frames(self.hop)
    }

    /// Forgets the audio so far, but not the song's labels.
    pub fn reset(&mut self) {
        self.history.reset();
        self.scanner.reset();
        self.assembler.break_off();
        self.assembler.timeline.reset();
        (self.cursor, self.has_stems) = (0, false);
    }

    /// Takes up to [`BLOCK_FRAMES`] of `input` and fills `stems` with as many.
    pub fn process(&mut self, input: &[Frame], stems: &mut Stems) {
        let input = &input[..input.len().min(BLOCK_FRAMES)];
        self.history.push(input);
        while self.advance() {}
        self.emit(input.len(), stems);
    }

    /// Like [`Self::process`], with the packets from a sidecar. The first frame that came after the last reset is frame
    /// `origin` of the sidecar's song. `record` fills a buffer with the record of a number, counted after the header.
    #[doc(hidden)]
    pub fn process_beside(
        &mut self,
        input: &[Frame],
        header: &SidecarHeader,
        origin: i64,
        mut record: impl FnMut(u64, &mut Vec<u8>),
        stems: &mut Stems,
    ) {
        let (input, hop) = (&input[..input.len().min(BLOCK_FRAMES)], self.hop as i64);
        self.history.push(input);
        self.cursor += (-(origin + self.cursor as i64)).rem_euclid(hop) as u64;
        let frame = origin + self.cursor as i64;
        if self.cursor + hop as u64 <= self.history.written() {
            if let Some(left) =
                u64::try_from(frame).ok().and_then(|frame| header.frames.checked_sub(frame)).filter(|&left| left > 0)
            {
                let index = (frame / hop) as u64;
                let head = Head {
                    song: 0,
                    index,
                    sources: header.labels.len(),
                    opens: index == 0,
                    remaining: (left <= hop as u64).then_some(left),
                };
                if self.record.0.replace(index / PACKETS_PER_RECORD) != Some(index / PACKETS_PER_RECORD) {
                    record(index / PACKETS_PER_RECORD, &mut self.record.1);
                }
                let wiring = Wiring { stereo: header.stereo, feeds: [(0, 1.0), (header.stereo.into(), 1.0)] };
                let sections = sidecar::packet_in(&self.record.1, index).unwrap_or(Sections::new(&[]));
                self.assembler.accept(&self.history, self.cursor, wiring, head, sections);
                if head.remaining.is_some() {
                    self.assembler.close(&self.history);
                }
                if let Some(song) = &mut self.assembler.song {
                    song.labels = std::array::from_fn(|source| header.labels.get(source).copied());
                }
            }
            self.cursor += hop as u64;
        }
        self.emit(input.len(), stems);
    }

    /// Like [`Self::process`], as if `packet` had passed its checksum in the hop that ends with `input`.
    #[cfg(fuzzing)]
    pub fn process_unchecked(&mut self, input: &[Frame], packet: Option<&[u8]>, stereo: bool, stems: &mut Stems) {
        self.history.push(input);
        let written = self.history.written();
        if self.assembler.closing_at().is_some_and(|end| end <= written) {
            self.assembler.close(&self.history);
        }
        if let Some(packet) = packet.filter(|_| self.assembler.closing_at().is_none()) {
            let wiring = Wiring { stereo, feeds: [(0, 1.0), (stereo.into(), 1.0)] };
            match Head::read(packet) {
                Some((head, sections)) => {
                    self.assembler.accept(&self.history, written - self.hop as u64, wiring, head, sections);
                }
                None => self.assembler.break_off(),
            }
        }
        self.emit(input.len(), stems);
    }

    /// The song that was last heard.
    pub fn song(&self) -> Option<&SongInfo> {
        self.assembler.song.as_ref()
    }

    /// The likeliest reason that the output has no stems, or `None` if it has.
    pub fn absence(&self) -> Option<Absence> {
        (!self.has_stems).then(|| self.scanner.absence())
    }

    /// Totals since this decoder was made.
    pub fn usage(&self) -> Usage {
        self.assembler.usage
    }

    /// Looks at one more place in the stream, if enough of it has come.
    fn advance(&mut self) -> bool {
        let written = self.history.written();
        if let Some(end) = self.assembler.closing_at() {
            if end <= written {
                self.assembler.close(&self.history);
                self.cursor = end;
            }
            return end <= written;
        }
        if self.cursor + self.hop as u64 > written {
            return false;
        }
        let found = self.scanner.probe(self.history.read(self.cursor, self.hop));
        match found.and_then(|(wiring, bytes)| Some((wiring, Head::read(bytes)?))) {
            Some((wiring, (head, sections))) => {
                self.assembler.accept(&self.history, self.cursor, wiring, head, sections);
                self.cursor += self.hop as u64;
            }
            None => {
                self.assembler.break_off();
                self.cursor += 1;
            }
        }
        true
    }

    fn emit(&mut self, length: usize, stems: &mut Stems) {
        let position = self.history.written().wrapping_sub((length + self.latency()) as u64);
        let [left, right] = self.history.read(position, length);
        stems.length = length;
        self.assembler.timeline.take(position, stems);
        let [.., rest, mix] = &mut stems.lanes;
        for (((mix, rest), presence), (&left, &right)) in
            mix.iter_mut().zip(rest).zip(&stems.presence).zip(left.iter().zip(right))
        {
            *mix = [left, right];
            *rest = mix.map(|sample| sample * (1.0 - presence));
        }
        stems.snapshots.clear();
        stems.snapshots.extend(self.assembler.snapshots.drain(..));
        let latency = self.latency() as u64;
        stems.snapshots.iter_mut().for_each(|snapshot| snapshot.position = snapshot.position.wrapping_add(latency));
        self.has_stems = stems.presence().iter().any(|&share| share > 0.0);
    }
}

/// The crossfade between the plain mix and the sources: 6 ms.
fn fade_frames(hop: usize) -> usize {
    hop / 8
}
