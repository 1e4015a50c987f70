//! Decoding with the packets from a sidecar, in place of those in a mark.

use super::{Decoder, HeldRecord};
use crate::dsp::frame::Frame;
use crate::format::mark::scanner::{Delivery, Wiring};
use crate::format::packet::{Head, Sections};
use crate::format::sidecar::{self, PACKETS_PER_RECORD, SidecarHeader};
use crate::stems::block::{BLOCK_FRAMES, Stems};

impl Decoder {
    /// Like [`Self::process`], with the packets from a sidecar. The first frame that came after the last reset is frame
    /// `origin` of the sidecar's song. `record` fills a buffer with the record of a number, counted after the header.
    ///
    /// This is for a thread that reads ahead: unlike the other methods, it allocates if `record` does.
    pub fn process_beside(
        &mut self,
        input: &[Frame],
        header: &SidecarHeader,
        origin: i64,
        record: impl FnOnce(u64, &mut Vec<u8>),
        stems: &mut Stems,
    ) -> usize {
        let input = &input[..input.len().min(BLOCK_FRAMES)];
        let hop = self.hop as u64;
        self.history.push(input);
        self.cursor += (-(origin + self.cursor as i64)).rem_euclid(hop as i64) as u64;
        if self.cursor + hop <= self.history.written() {
            if let Some(frame) = self.cursor.checked_add_signed(origin).filter(|&frame| frame < header.frames) {
                self.accept_beside(header, frame, record);
            }
            self.cursor += hop;
        }
        self.emit(input.len(), stems);
        input.len()
    }

    /// Takes the packet that starts at the cursor, which is at `frame` of the song.
    fn accept_beside(&mut self, header: &SidecarHeader, frame: u64, record: impl FnOnce(u64, &mut Vec<u8>)) {
        let index = frame / self.hop as u64;
        let remaining = Some(header.frames - frame).filter(|&left| left <= self.hop as u64);
        let head = Head { song: 0, index, sources: header.labels.len(), opens: index == 0, remaining };
        let HeldRecord { number: held, bytes } = &mut self.record;
        if held.replace(index / PACKETS_PER_RECORD) != Some(index / PACKETS_PER_RECORD) {
            record(index / PACKETS_PER_RECORD, bytes);
        }
        let sections = sidecar::packet_in(bytes, index).unwrap_or(Sections::new(&[]));
        let delivery = Delivery { wiring: Wiring::straight(header.stereo), coding: header.coding };
        self.assembler.accept(&self.history, self.cursor, delivery, head, sections);
        if remaining.is_some() {
            self.assembler.close(&self.history);
        }
        if let Some(song) = &mut self.assembler.song {
            song.labels = std::array::from_fn(|source| header.labels.get(source).copied());
        }
    }
}
