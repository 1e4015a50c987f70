//! A job on a thread of its own, which never outlives its owner: a host may unload the plugin's code at any time.

use std::sync::Arc;
use std::thread::JoinHandle;

use inlay_offline::Progress;

/// Dropping it cancels the job and waits for its thread.
pub(crate) struct Task<T> {
    progress: Arc<Progress>,
    thread: Option<JoinHandle<T>>,
}

impl<T: Send + 'static> Task<T> {
    pub(crate) fn spawn(name: &str, job: impl FnOnce(&Progress) -> T + Send + 'static) -> Self {
        let progress = Arc::new(Progress::default());
        let shared = Arc::clone(&progress);
        Self {
            progress,
            thread: std::thread::Builder::new().name(format!("inlay-{name}")).spawn(move || job(&shared)).ok(),
        }
    }
}

impl<T> Task<T> {
    pub(crate) fn progress(&self) -> &Progress {
        &self.progress
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Ends a `park` of the job's.
    pub(crate) fn wake(&self) {
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }

    /// Waits for the result; `None` if the thread could not start, or panicked.
    pub(crate) fn join(mut self) -> Option<T> {
        self.thread.take()?.join().ok()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
        self.wake();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
