//! An Ogg file. Start it from `media/tests/files`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"OggS") {
        inlay_fuzz::open_audio_file(bytes);
    }
});
