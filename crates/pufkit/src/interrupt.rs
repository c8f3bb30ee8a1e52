//! Stopping long work that has no progress callback, for Ctrl-C in Python.
//!
//! The caller runs the work on a Rayon pool whose threads all [`watch`] one flag. The work looks
//! at it between its steps. On any other thread nothing is ever requested.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

thread_local! {
    static FLAG: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// Lets `flag` stop the work of this thread.
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.set(Some(flag));
}

/// Tells any thread whether the work of this one is to stop.
pub fn watcher() -> impl Fn() -> bool + Sync {
    let flag = FLAG.with_borrow(Clone::clone);
    move || flag.as_ref().is_some_and(|set| set.load(Ordering::Relaxed))
}

/// [`Error::Interrupted`] if the work of this thread is to stop.
pub(crate) fn check() -> Result<(), Error> {
    if watcher()() {
        Err(Error::Interrupted)
    } else {
        Ok(())
    }
}
