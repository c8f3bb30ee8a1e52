//! `pufkit analyze`.

use std::path::PathBuf;

use pufkit::DesignOptions;
use pufkit::analysis::analyze;

use super::design::measured::MeasuredArgs;
use crate::failure::Failure;
use crate::output::Output;
use crate::progress;
use crate::report::{self, ReportArgs};

/// Judge a PUF from its measurements, and say how many secure bits to expect
///
/// Gives the SNR of each device under each condition, the distribution, correlation and dead
/// nodes, and uniformity, uniqueness, reliability and bit-aliasing. The exit status is 0 whatever
/// the verdict.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pufkit analyze chips/*.csv --report chips.html")]
pub struct Args {
    /// Measurements of a batch of devices; the first condition is the one they are enrolled under
    #[arg(value_name = "DATA", required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    /// The probability with which a reproduction may fail [default: 1e-6]
    #[arg(long, value_name = "P")]
    failure: Option<f64>,
    #[command(flatten)]
    measured: MeasuredArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        self.report.check(self.measured.inputs(&self.data))?;
        let mut options = DesignOptions::default();
        options.failure = self.failure;
        progress::stage("reading the measurements");
        let data = self.measured.read(&self.data)?;
        progress::stage("fitting the devices and designing a code");
        let analysis = analyze(&data, &self.measured.options(&data)?, &options)?;
        let (document, files) = (report::of_analysis(&analysis), || {
            self.measured.files(&self.data)
        });
        self.report.deliver(output, &analysis, &document, files)
    }
}
