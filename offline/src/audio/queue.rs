//! A writer on a thread of its own, so that compressing and writing run beside the job and beside each other.

use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

use inlay_core::Frame;

use super::writer::Writer;
use crate::error::{At, Result};

/// Frames go to the thread this many at a time. Fewer would take less memory, and wake it more often.
const BATCH_FRAMES: usize = 1 << 15;

type Batch = Vec<Frame>;

pub(crate) struct QueuedWriter {
    batch: Batch,
    /// Batches come back to be filled again.
    emptied: Receiver<Batch>,
    /// `None` once the thread has ended.
    running: Option<(SyncSender<Batch>, JoinHandle<Result<u64>>)>,
}

impl QueuedWriter {
    pub(crate) fn new(mut writer: Writer) -> Result<Self> {
        let (queue, batches) = sync_channel::<Batch>(1);
        let (recycle, emptied) = channel();
        let name = writer.name().to_owned();
        let thread = std::thread::Builder::new().name("inlay-write".into()).spawn(move || {
            for mut batch in batches {
                writer.write(&batch)?;
                batch.clear();
                // Nothing takes it if the job has just ended.
                let _ = recycle.send(batch);
            }
            writer.finish()
        });
        Ok(Self { batch: Vec::new(), emptied, running: Some((queue, thread.at(&name)?)) })
    }

    pub(crate) fn write(&mut self, frames: &[Frame]) -> Result<()> {
        self.batch.extend_from_slice(frames);
        if self.batch.len() >= BATCH_FRAMES && !self.send() {
            self.finish()?;
        }
        Ok(())
    }

    /// Completes the file, or says why the thread stopped. Returns how many samples were clipped.
    pub(crate) fn finish(&mut self) -> Result<u64> {
        self.send();
        let Some((queue, thread)) = self.running.take() else { return Ok(0) };
        drop(queue);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Whether the thread took the batch. It stops only on an error.
    fn send(&mut self) -> bool {
        let batch = std::mem::replace(&mut self.batch, self.emptied.try_recv().unwrap_or_default());
        self.running.as_ref().is_some_and(|(queue, _)| queue.send(batch).is_ok())
    }
}

impl Drop for QueuedWriter {
    /// The thread must not outlive a plugin's code. The job has failed, so how the file ends is of no interest.
    fn drop(&mut self) {
        if let Some((queue, thread)) = self.running.take() {
            drop(queue);
            let _ = thread.join();
        }
    }
}
