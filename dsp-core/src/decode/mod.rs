//! The streaming decoder: audio in, the same audio and its sources out, a fixed latency later.

mod assembler;
mod beside;
mod history;
mod reservoir;
mod timeline;
mod window;

use self::assembler::Assembler;
use self::history::History;
use self::timeline::Timeline;
use crate::dsp::frame::Frame;
use crate::format::mark::scanner::{Absence, Scanner};
use crate::format::packet::Head;
use crate::stems::block::{BLOCK_FRAMES, Stems};
use crate::stems::layout::Layout;
use crate::stems::song::{SongInfo, Usage};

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
    record: HeldRecord,
}

/// The sidecar's record in hand.
#[derive(Default)]
struct HeldRecord {
    number: Option<u64>,
    bytes: Vec<u8>,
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
            record: HeldRecord::default(),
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

    /// Takes up to [`BLOCK_FRAMES`] of `input` and fills `stems` with as many. Returns how many that was.
    pub fn process(&mut self, input: &[Frame], stems: &mut Stems) -> usize {
        let input = &input[..input.len().min(BLOCK_FRAMES)];
        self.history.push(input);
        while self.advance() {}
        self.emit(input.len(), stems);
        input.len()
    }

    /// Like [`Self::process`], for audio that is known to have no mark, which is then not searched for.
    pub fn process_unmarked(&mut self, input: &[Frame], stems: &mut Stems) -> usize {
        let input = &input[..input.len().min(BLOCK_FRAMES)];
        self.history.push(input);
        self.cursor = self.history.written();
        self.emit(input.len(), stems);
        input.len()
    }

    /// Like [`Self::process`], as if `packet` had passed its checksum in the hop that ends with `input`, in a mark of
    /// some `version`.
    #[cfg(fuzzing)]
    pub fn process_unchecked(
        &mut self,
        input: &[Frame],
        packet: Option<&[u8]>,
        version: u8,
        stereo: bool,
        stems: &mut Stems,
    ) {
        use crate::format::mark::scanner::{Delivery, Wiring};
        self.history.push(input);
        let written = self.history.written();
        if self.assembler.closing_at().is_some_and(|end| end <= written) {
            self.assembler.close(&self.history);
        }
        if let Some(packet) = packet.filter(|_| self.assembler.closing_at().is_none()) {
            match crate::format::version::MARK.meaning(version).ok().zip(Head::read(packet)) {
                Some((coding, (head, sections))) => {
                    let delivery = Delivery { wiring: Wiring::straight(stereo), coding };
                    self.assembler.accept(&self.history, written - self.hop as u64, delivery, head, sections);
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
        match found.and_then(|(delivery, bytes)| Some((delivery, Head::read(bytes)?))) {
            Some((delivery, (head, sections))) => {
                self.assembler.accept(&self.history, self.cursor, delivery, head, sections);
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
        self.assembler.keep_ahead_of(position.wrapping_add(length as u64));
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
