//! `pufkit evaluate`.

use std::path::PathBuf;

use pufkit::Profile;
use pufkit::analysis::evaluate;

use crate::failure::Failure;
use crate::input::InputArgs;
use crate::output::{self, Output};
use crate::report::{self, ReportArgs};

/// Try a profile on real readouts: enrol each device, reproduce its key, and try impostors
///
/// Each device enrols under the first condition and reproduces from every other readout alone.
/// Use devices that the profile was not designed on. The exit status is 0 whatever the verdict.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pufkit evaluate --profile profile.json other-chips/*.csv --report trial.html"
)]
pub struct Args {
    /// The profile, from `pufkit design`
    #[arg(long, value_name = "PROFILE")]
    profile: PathBuf,
    /// Measurements of the devices; the first condition is the one they are enrolled under
    #[arg(value_name = "DATA", required = true)]
    data: Vec<PathBuf>,
    /// Enrol on the mean of the first K readouts [default: 1, or as many as a one-bit profile takes]
    #[arg(long, value_name = "K", visible_alias = "enroll-readouts")]
    enrol_readouts: Option<usize>,
    /// Enrol on the mean of these conditions, each by its label, a part of it or its number: 22,0
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        allow_hyphen_values = true,
        visible_alias = "enroll-conditions"
    )]
    enrol_conditions: Vec<String>,
    /// The other devices that try each helper, most similar first [default: about 400 in all]
    #[arg(long, value_name = "N")]
    impostors: Option<usize>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let inputs = self.data.iter().chain([&self.profile]);
        self.report.check(inputs.map(PathBuf::as_path))?;
        let profile = Profile::load(&self.profile)?;
        let (data, mut options) = self.input.read_for(&profile, &self.data)?;
        options.enrol_readouts = self.enrol_readouts;
        options.impostors = self.impostors;
        options.enrol_conditions = self.enrol_conditions;
        output::message(format_args!(
            "enrolling {} devices, and trying every other readout and impostors",
            data.enrolment().devices().len()
        ));
        let evaluation = evaluate(&profile, &data, &options)?;
        let document = report::of_evaluation(&evaluation, &profile);
        self.report.deliver(output, &evaluation, &document, || {
            let data = pufkit::data::files(&self.data, &self.input.options())?;
            Ok([vec![self.profile.clone()], data].concat())
        })
    }
}
