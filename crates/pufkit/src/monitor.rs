//! Following and stopping long work.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Error;

/// The most threads that any work takes.
pub(crate) const MAX_THREADS: usize = 1024;

thread_local! {
    static CURRENT: OnceCell<Monitor> = const { OnceCell::new() };
}

/// What long work is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The step in a few words. It is empty before the first one.
    pub task: &'static str,
    /// The share of the step that is done, if that is known.
    pub done: Option<f64>,
}

/// Follows and stops any long work of this crate: design, simulation, estimation and evaluation.
/// Its clones share one state, so other threads can look at the progress and cancel.
///
/// ```
/// use pufkit::{DesignOptions, Error, Monitor, Snr};
///
/// let (monitor, snr) = (Monitor::default(), Snr::from_db(20.0)?);
/// let design = || pufkit::design(snr, 64, &DesignOptions::default());
/// assert!(monitor.run(None, design)?.is_ok());
/// assert_eq!(monitor.progress().task, "choosing the regions");
///
/// monitor.cancel();
/// assert!(matches!(monitor.run(None, design)?, Err(Error::Interrupted)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<(AtomicBool, Mutex<Progress>)>);

impl Monitor {
    /// Runs `work` under this monitor, on `threads` new threads or on one for each core.
    pub fn run<T: Send>(
        &self,
        threads: Option<usize>,
        work: impl FnOnce() -> T + Send,
    ) -> Result<T, Error> {
        let threads = threads.map(|count| Error::unless_in("threads", count, 1..=MAX_THREADS));
        let monitor = self.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.transpose()?.unwrap_or(0))
            // As much as the main thread of a program has.
            .stack_size(8 << 20)
            .start_handler(move |_| CURRENT.with(|current| drop(current.set(monitor.clone()))))
            .build()
            .map_err(|error| Error::parameter("threads", error.to_string()))?;
        Ok(pool.install(work))
    }

    /// Makes the work end with [`Error::Interrupted`] at its next step. This cannot be undone.
    pub fn cancel(&self) {
        self.0.0.store(true, Ordering::Relaxed);
    }

    /// What the work last reported.
    pub fn progress(&self) -> Progress {
        *self.slot()
    }

    fn slot(&self) -> MutexGuard<'_, Progress> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The monitor of this thread's work, or else one that nobody looks at.
    pub(crate) fn current() -> Self {
        CURRENT.with(|current| current.get_or_init(Self::default).clone())
    }
}

/// Tells the monitor how far `task` is, and fails if it was cancelled.
pub(crate) fn report(task: &'static str, done: Option<f64>) -> Result<(), Error> {
    let monitor = Monitor::current();
    *monitor.slot() = Progress { task, done };
    match monitor.0.0.load(Ordering::Relaxed) {
        true => Err(Error::Interrupted),
        false => Ok(()),
    }
}
