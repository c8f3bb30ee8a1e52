//! The line that tells what a slow command is doing. It appears after a moment, only on a terminal,
//! and leaves nothing behind.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use pufkit::{Monitor, Progress};

const PATIENCE: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);

/// Follows and stops the library's work.
pub static MONITOR: LazyLock<Monitor> = LazyLock::new(Monitor::default);
static LINE: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

/// Runs `command`, and shows its stage if it is slow.
pub fn watch<T>(command: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{spinner} {msg}, {elapsed} so far");
    LINE.set_style(style.expect("the template is valid"));
    stage("working");
    let (running, ended) = channel::<()>();
    let is_slow = move |wait| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    std::thread::scope(|scope| {
        let show = move || {
            if is_slow(PATIENCE) {
                LINE.set_draw_target(ProgressDrawTarget::stderr());
                redraw();
                while is_slow(REFRESH) {
                    redraw();
                }
                LINE.finish_and_clear();
            }
        };
        // The command runs as well without the line, should there be no thread to spare.
        let _ = std::thread::Builder::new().spawn_scoped(scope, show);
        let _running = running;
        command()
    })
}

fn redraw() {
    match MONITOR.progress() {
        Progress { task: "", .. } => {}
        Progress {
            task, done: None, ..
        } => stage(task),
        Progress {
            task,
            done: Some(done),
            ..
        } => {
            let bar = "=".repeat((20.0 * done.min(1.0)) as usize);
            stage(format!("{task} [{bar:<20}] {:.0} %", 100.0 * done));
        }
    }
    LINE.tick();
}

/// Names what the command does from now on, until the library reports a task of its own.
pub fn stage(name: impl Into<Cow<'static, str>>) {
    LINE.set_message(name);
}

/// Takes the line away while `write` prints.
pub fn aside<T>(write: impl FnOnce() -> T) -> T {
    LINE.suspend(write)
}
