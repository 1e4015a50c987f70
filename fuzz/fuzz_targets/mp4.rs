//! An MP4 file. Start it from `media/tests/files`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.get(4..8) == Some(b"ftyp") {
        inlay_fuzz::open_audio_file(bytes);
    }
});
