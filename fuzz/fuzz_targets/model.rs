//! A model file, raw and behind a valid checksum, played as it is and moved.
#![no_main]

use inlay_core::Motion;
use inlay_core::models::decode_model;
use inlay_fuzz::{assert_bearable, record};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = decode_model(bytes, Motion::default());
    let Some((&[kind, channels, angle, rate, low, high, moved], parameters)) = bytes.split_first_chunk() else {
        return;
    };
    // Playing time grows with the stated length, so that is held under 16384 frames.
    let rate = [[0xa2, 0xac, 0x01], [0xc4, 0xd8, 0x02], [0x80, 0xdc, 0x0b]][usize::from(rate % 3)];
    let body = [&[kind, channels, angle][..], &rate, &[low | 128, high % 128], parameters].concat();
    let mut motion = Motion::default();
    (motion.semitones, motion.stretch) = [(0.0, 1.0), (24.0, 0.25), (-24.0, 1.5), (0.0, 1.0)][usize::from(moved % 4)];
    if let Ok(clip) = decode_model(&[&b"INLAYM\x01"[..], &record(&body)].concat(), motion) {
        assert_bearable(&clip.frames, 1, 4.0);
    }
});
