//! A WAV, RF64 or Wave64 file. Start it from `media/tests/files`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if [b"RIFF", b"RF64", b"RIFX", b"riff"].iter().any(|marker| bytes.starts_with(*marker)) {
        inlay_fuzz::open_audio_file(bytes);
    }
});
