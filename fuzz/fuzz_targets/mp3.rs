//! An MP3 file and its ID3 tag. Start it from `media/tests/files`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"ID3") || bytes.starts_with(&[0xff]) {
        inlay_fuzz::open_audio_file(bytes);
    }
});
