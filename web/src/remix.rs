//! Writes the remix as `inlay remix` does by default: a WAV of floats at the file's rate.

use std::io::BufWriter;

use inlay_core::Controls;
use inlay_deck::{Loaded, Remix};
use inlay_media::FloatWavWriter;

use crate::file::Stream;
use crate::{Result, host, song};

/// Each write makes a new blob, so they are few and large.
const BUFFER_BYTES: usize = 4 << 20;
/// The share of an export with a click that goes to finding the beats.
const CHART_SHARE: f32 = 0.4;

pub(crate) fn export(song: &Loaded, controls: &Controls, click: bool) -> Result<()> {
    let mut remix = Remix::new(&song.recording, song.labels.len(), controls)?;
    let start = if click { CHART_SHARE } else { 0.0 };
    if click {
        remix.add_beats(song::chart(song, start)?, true, 0);
    }
    let frames = remix.expected_frames().unwrap_or(song.frames).max(1);
    let output = BufWriter::with_capacity(BUFFER_BYTES, Stream::output());
    let mut writer = FloatWavWriter::new(output, remix.sample_rate(), remix.channels())?;
    while let Some(block) = remix.next_block()? {
        writer.write(block)?;
        host::show_progress(start + (1.0 - start) * remix.position() as f32 / frames as f32);
    }
    Ok(writer.finish()?)
}
