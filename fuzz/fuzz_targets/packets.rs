//! Packets of either version as the mark would deliver them, already past their checksum, through the decoder and the renderer.
#![no_main]

use std::cell::RefCell;

use inlay_core::{BLOCK_FRAMES, Controls, Decoder, Lane, MAX_SOURCES, Renderer, Stems};
use inlay_fuzz::{assert_bearable, music};

const RATE: u32 = 22_050;
const HOP: usize = 1024;

thread_local!(static STATE: RefCell<(Decoder, Renderer)> = RefCell::new((Decoder::new(RATE), Renderer::live(RATE))));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, mut bytes)) = bytes.split_first() else { return };
    let mut stems = Stems::default();
    let mut controls = Controls::default();
    let mut heard = Vec::new();
    controls.sources[0].motion.semitones = 3.0;
    controls.sources[0].retune[4] = -1.0;
    // Rendering takes most of the time, so only some inputs get it.
    let (stereo, rendered) = (mode % 2 == 1, mode / 2 % 8 == 0);
    let version = 1 + mode / 16 % 2;
    STATE.with_borrow_mut(|(decoder, renderer)| {
        decoder.reset();
        renderer.start_live();
        for (index, block) in music(6 * HOP).chunks(BLOCK_FRAMES).enumerate() {
            let length = if (index + 1) * BLOCK_FRAMES % HOP == 0 { bytes.split_off_first() } else { None };
            let packet = length.and_then(|&length| bytes.split_off(..bytes.len().min(4 * usize::from(length))));
            decoder.process_unchecked(block, packet, version, stereo, &mut stems);
            if rendered {
                renderer.process(&stems, MAX_SOURCES, &controls);
                heard.extend_from_slice(renderer.output());
            }
            Lane::all().for_each(|lane| assert_bearable(stems.lane(lane), HOP, 16.0));
        }
    });
    assert_bearable(&heard, HOP, 256.0);
});
