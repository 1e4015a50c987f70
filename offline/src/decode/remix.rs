//! Renders a mix through the listener's controls, to a file.

use std::path::Path;

use inlay_core::dsp::Limiter;
use inlay_core::{Controls, Frame};
use inlay_deck::Remix;

use super::identify_any;
use super::mix::Mix;
use crate::error::Result;
use crate::export::{Export, Exported, Outputs};
use crate::progress::Progress;

/// The limiter starts to turn down this long before a peak. Longer distorts the bass less, and dulls attacks.
const LOOKAHEAD_SECONDS: f32 = 0.003;

/// Writes the remix of any audio, with stems or without. It lasts as long as its longest audible source. A freeze would
/// never end, so it is left out. Peaks that an integer format would clip are limited: see [`Exported::limited`].
pub fn remix(mix: &Mix, controls: &Controls, output: &Path, export: Export, progress: &Progress) -> Result<Exported> {
    let mut mix = mix.clone();
    let sources = identify_any(&mut mix, progress)?.0.len();
    let mut remix = Remix::new(&mix.recording(), sources, controls)?;
    let outputs = Outputs::one_file(output, mix.files(), export, remix.sample_rate(), remix.channels())?;
    let mut outputs = Limited::new(outputs, &remix);
    while let Some(block) = remix.next_block()? {
        outputs.write(block)?;
        progress.advance(0.0..1.0, remix.position(), remix.expected_frames().unwrap_or(u64::MAX), output)?;
    }
    Ok(Exported { damaged: remix.damaged(), not_retuned: remix.not_retuned(), ..outputs.commit()? })
}

/// One output file behind a limiter, with the limiter's delay taken off.
struct Limited {
    outputs: Outputs,
    limiter: Limiter,
    ceiling: f32,
    lookahead: usize,
    /// The frames of the delay that are still to be dropped.
    to_drop: usize,
    frames: Vec<Frame>,
}

impl Limited {
    fn new(outputs: Outputs, remix: &Remix) -> Self {
        let sample_rate = remix.sample_rate();
        // A neutral remix is the file itself, which may well touch full scale.
        let ceiling = if remix.is_neutral() { 1.0 } else { Limiter::CEILING };
        let lookahead = (LOOKAHEAD_SECONDS * sample_rate as f32) as usize;
        let limiter = Limiter::new(sample_rate, lookahead);
        Self { outputs, limiter, ceiling, lookahead, to_drop: lookahead, frames: Vec::new() }
    }

    fn write(&mut self, frames: &[Frame]) -> Result<()> {
        if !self.outputs.would_clip() {
            return self.outputs.write(0, frames);
        }
        frames.clone_into(&mut self.frames);
        self.limiter.process(&mut self.frames, self.ceiling);
        let dropped = self.to_drop.min(frames.len());
        self.to_drop -= dropped;
        self.outputs.write(0, &self.frames[dropped..])
    }

    fn commit(mut self) -> Result<Exported> {
        if self.outputs.would_clip() {
            self.write(&vec![[0.0; 2]; self.lookahead])?;
        }
        Ok(Exported { limited: self.limiter.deepest_cut(), ..self.outputs.commit()? })
    }
}
