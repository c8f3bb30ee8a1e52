//! The progress bar of one SNR. It shows only on a terminal, and leaves nothing behind.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: f64 = 10_000.0;

pub struct Bar(ProgressBar);

impl Bar {
    /// A bar that starts with the share `done`, which does not count towards its speed.
    pub fn new(snr_db: f64, done: f64) -> Self {
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {msg}, {eta} left");
        let bar = ProgressBar::new(STEPS as u64)
            .with_style(style.expect("the template is valid"))
            .with_prefix(format!("{snr_db} dB"))
            .with_position((done * STEPS) as u64)
            .with_finish(ProgressFinish::AndClear);
        bar.reset_eta();
        Self(bar)
    }

    pub fn set(&self, done: f64, message: String) {
        self.0.set_position((done * STEPS) as u64);
        self.0.set_message(message);
    }
}
