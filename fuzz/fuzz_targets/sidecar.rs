//! A sidecar's header and its first record in either version, raw and behind valid checksums.
#![no_main]

use inlay_core::format::{SidecarHeader, record_length};
use inlay_core::{BLOCK_FRAMES, Decoder, Lane, Stems};
use inlay_fuzz::{assert_bearable, music, record};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = (SidecarHeader::read(bytes), record_length(bytes));
    let Some((&[version, length], bytes)) = bytes.split_first_chunk() else { return };
    let (header, packets) = bytes.split_at(bytes.len().min(192 + usize::from(length)));
    let Ok((header, _)) = SidecarHeader::read(&[&b"INLAYS"[..], &[1 + version % 2], &record(header)].concat()) else {
        return;
    };
    let mut decoder = Decoder::new(header.sample_rate);
    let mut stems = Stems::default();
    let packets = record(packets);
    for block in music(2 * decoder.latency()).chunks(BLOCK_FRAMES) {
        decoder.process_beside(block, &header, 0, |_, buffer| buffer.clone_from(&packets), &mut stems);
        Lane::all().for_each(|lane| assert_bearable(stems.lane(lane), decoder.latency() / 2, 16.0));
    }
});
