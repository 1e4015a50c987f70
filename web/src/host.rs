//! What the worker around the module does for it.
#![allow(unsafe_code, reason = "imports are foreign functions")]

use std::io;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn file_length() -> f64;
    /// Says how much of a long call is done, from 0 to 1.
    pub(crate) safe fn show_progress(share: f32);
    /// These two fill at most `capacity` bytes, and say how many. A failure is negative.
    fn file_name(bytes: *mut u8, capacity: usize) -> usize;
    fn read_file(position: f64, bytes: *mut u8, capacity: usize) -> isize;
    /// These two copy what they are shown before they return.
    fn write_output(position: f64, bytes: *const u8, length: usize);
    fn deliver(topic: Topic, bytes: *const u8, length: usize);
}

/// Longer names are cut, which only shortens a message.
const NAME_BYTES: usize = 1024;

/// What a delivery holds. `page/engine/module.ts` has the same numbers.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Topic {
    /// Text: why the call failed.
    Error = 0,
    /// JSON: the song's credits, length and sources.
    Song = 1,
    /// The bytes of an image.
    Cover = 2,
    /// Floats: the highest sample in each of some equal stretches of the song.
    Overview = 3,
    /// Floats: the next frames to play, left and right in turn.
    Audio = 4,
    /// Floats: the highest sample of the output, then of each source.
    Peaks = 5,
    /// Floats: one column of the picture, as each partial's source, MIDI key and amplitude.
    Column = 6,
    /// JSON: the times of the beats, and of those that start a bar.
    Beats = 7,
    /// JSON: the loop's region, whether it repeats, and where the deck then is.
    Loop = 8,
}

pub(crate) fn length() -> u64 {
    file_length() as u64
}

pub(crate) fn name() -> String {
    let mut bytes = [0; NAME_BYTES];
    // SAFETY: the host writes only inside the buffer.
    let length = unsafe { file_name(bytes.as_mut_ptr(), bytes.len()) };
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}

pub(crate) fn read(position: u64, bytes: &mut [u8]) -> io::Result<usize> {
    // SAFETY: the host writes only inside the buffer.
    let length = unsafe { read_file(position as f64, bytes.as_mut_ptr(), bytes.len()) };
    length.try_into().map_err(|_| io::Error::other("it can no longer be read; it may have been moved or changed"))
}

pub(crate) fn write(position: u64, bytes: &[u8]) {
    // SAFETY: the host reads only inside the slice, and keeps no hold on it.
    unsafe { write_output(position as f64, bytes.as_ptr(), bytes.len()) }
}

pub(crate) fn send_bytes(topic: Topic, bytes: &[u8]) {
    // SAFETY: as in `write`.
    unsafe { deliver(topic, bytes.as_ptr(), bytes.len()) }
}

pub(crate) fn send_json(topic: Topic, value: &serde_json::Value) {
    send_bytes(topic, value.to_string().as_bytes());
}

pub(crate) fn send_floats(topic: Topic, floats: &[f32]) {
    // SAFETY: as in `write`. A float has no padding.
    unsafe { deliver(topic, floats.as_ptr().cast(), size_of_val(floats)) }
}
