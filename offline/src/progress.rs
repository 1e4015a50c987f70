//! How far a job has come, and the wish to stop it, shared between threads.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use atomic_float::AtomicF32;

use crate::error::{Cause, Result};

/// A job writes its progress here and looks here for a cancel.
#[derive(Debug, Default)]
pub struct Progress {
    fraction: AtomicF32,
    cancelled: AtomicBool,
}

impl Progress {
    /// From 0 to 1.
    pub fn fraction(&self) -> f32 {
        self.fraction.load(Relaxed)
    }

    /// Makes the job fail soon with [`Cause::Cancelled`], leaving nothing behind.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Fails if the job has been cancelled, naming `path`.
    pub(crate) fn check(&self, path: &Path) -> Result<()> {
        if self.is_cancelled() { Err(Cause::Cancelled.at(path)) } else { Ok(()) }
    }

    /// Notes `done` of `total` in the `stage` of the whole job, unless it has been cancelled.
    pub(crate) fn advance(&self, stage: Range<f32>, done: u64, total: u64, path: &Path) -> Result<()> {
        self.goes_on(stage, (done as f32 / total.max(1) as f32).min(1.0));
        self.check(path)
    }

    /// Notes that this `share` of a `stage` is done. False once the job has been cancelled.
    pub(crate) fn goes_on(&self, stage: Range<f32>, share: f32) -> bool {
        self.fraction.store(stage.start + (stage.end - stage.start) * share, Relaxed);
        !self.is_cancelled()
    }
}
