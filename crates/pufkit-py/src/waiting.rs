//! Long work without the GIL, and with Ctrl-C.
//!
//! Python's signal handler only sets a flag. The exception comes when the thread that called us
//! takes the GIL and asks for it, so that thread must never be busy for long.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::failure::Result;

const PATIENCE: Duration = Duration::from_millis(50);

/// Calls `visit` with the GIL, after running the handlers of any signals.
pub fn visit_python(visit: impl FnOnce(Python<'_>) -> PyResult<()>) -> PyResult<()> {
    Python::try_attach(|py| py.check_signals().and_then(|()| visit(py)))
        .unwrap_or_else(|| Err(PyRuntimeError::new_err("the interpreter is shutting down")))
}

/// Looks for signals between the short steps of a loop that runs without the GIL.
pub struct Signals(Instant);

impl Signals {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() >= PATIENCE {
            visit_python(|_| Ok(()))?;
            self.0 = Instant::now();
        }
        Ok(())
    }
}

/// Runs `work` on other threads, and waits for its result or a signal. After a signal the threads
/// stop at the library's next check, and nobody waits for them.
///
/// Each call has a pool of its own. Rayon's global one would have no threads in the child of a
/// `fork`, which is how `multiprocessing` starts workers.
pub fn in_background<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    py.detach(|| {
        let stop = Arc::new(AtomicBool::new(false));
        let watched = stop.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            // As much as the main thread of the command line has.
            .stack_size(8 << 20)
            .start_handler(move |_| pufkit::interrupt::watch(watched.clone()))
            .build()
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || drop(sender.send(panic::catch_unwind(AssertUnwindSafe(work)))));
        loop {
            match receiver.recv_timeout(PATIENCE) {
                Ok(outcome) => return outcome.unwrap_or_else(|panic| panic::resume_unwind(panic)),
                Err(RecvTimeoutError::Disconnected) => unreachable!("the work always reports"),
                Err(RecvTimeoutError::Timeout) => {
                    visit_python(|_| Ok(())).inspect_err(|_| stop.store(true, Ordering::Relaxed))?
                }
            }
        }
    })
}
