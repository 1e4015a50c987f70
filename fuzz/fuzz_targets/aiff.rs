//! An AIFF or AIFF-C file. Start it from `media/tests/files`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"FORM") {
        inlay_fuzz::open_audio_file(bytes);
    }
});
