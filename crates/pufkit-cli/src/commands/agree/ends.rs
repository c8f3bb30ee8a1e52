//! The traces that `pufkit agree evaluate` compares.

use std::path::{Path, PathBuf};

use pufkit::data::{self, Trace};

use super::screen_whole_log;
use crate::failure::Failure;
use crate::input::InputArgs;
use crate::{output, progress};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The trace of the end that offers
    offerer: PathBuf,
    /// The trace of the end that accepts [default with --acceptor-columns: the same file]
    #[arg(required_unless_present = "acceptor_columns")]
    acceptor: Option<PathBuf>,
    /// An eavesdropper's trace: what it tells is charged, and it is tried on each offer
    #[arg(long, value_name = "TRACE")]
    eve: Option<PathBuf>,
    /// The columns with the offerer's values, where one file holds several ends
    #[arg(long, value_name = "COLUMNS")]
    offerer_columns: Option<String>,
    /// The columns with the acceptor's values
    #[arg(long, value_name = "COLUMNS")]
    acceptor_columns: Option<String>,
    /// The columns with the eavesdropper's values, in --eve or else in the offerer's file
    #[arg(long, value_name = "COLUMNS")]
    eve_columns: Option<String>,
}

pub struct Ends {
    pub offerer: Trace,
    pub acceptor: Trace,
    pub eve: Option<Trace>,
}

impl Args {
    /// Reads the traces, and warns if they cannot be two ends of one exchange.
    pub fn read(&self, input: &InputArgs) -> Result<Ends, Failure> {
        progress::stage("reading the traces");
        let reading = |columns: &Option<String>| {
            let mut options = input.options();
            options.value_columns = columns.clone().or(options.value_columns);
            options
        };
        let read = |path: Option<&Path>, columns: &Option<String>| {
            let trace = data::read_trace(path.unwrap_or(&self.offerer), &reading(columns));
            trace
                .inspect(|trace| output::notes(trace.notes()))
                .map_err(|error| {
                    self.name_the_columns(error, reading(columns).value_columns.is_some())
                })
        };
        let offerer = read(None, &self.offerer_columns)?;
        let acceptor = read(self.acceptor.as_deref(), &self.acceptor_columns)?;
        let eve = (self.eve.is_some() || self.eve_columns.is_some())
            .then(|| read(self.eve.as_deref(), &self.eve_columns))
            .transpose()?;
        screen_whole_log(&self.offerer, reading(&self.offerer_columns))?;
        if offerer.sequence().is_none() && offerer.probes() != acceptor.probes() {
            output::message(format_args!(
                "warning: the logs have {} and {} probes; if packets were lost, give --sequence-column",
                offerer.probes(),
                acceptor.probes(),
            ));
        }
        Ok(Ends {
            offerer,
            acceptor,
            eve,
        })
    }

    /// The reader would ask for `--value-columns`, which gives both ends the same column of a file.
    /// Any other doubt shows once the columns are `named`.
    fn name_the_columns(&self, error: data::Error, named: bool) -> Failure {
        let one_file = self
            .acceptor
            .as_ref()
            .is_none_or(|path| *path == self.offerer);
        match error {
            data::Error::Ambiguous { place, cause, .. } if one_file && !named => {
                Failure::Usage(format!("{place}: {cause}; {ONE_FILE}"))
            }
            other => other.into(),
        }
    }
}

pub const ONE_FILE: &str = "if one file holds both ends, name a column for each, such as --offerer-columns 1 --acceptor-columns 2";

impl Ends {
    /// Advice for ends that agree on nothing, if their values may carry a phase.
    pub fn hint_at_magnitudes(&self) {
        let trace = &self.offerer;
        let holds = |test: fn(&f64) -> bool| trace.values().iter().any(test);
        let may_be_pairs = trace.subcarriers().is_multiple_of(2)
            && holds(|&value| value < 0.0)
            && holds(|&value| value > 0.0);
        let options = match (trace.is_complex(), may_be_pairs) {
            (true, _) => "--magnitudes",
            (false, true) => "--complex --magnitudes",
            (false, false) => return,
        };
        output::message(format_args!(
            "note: if these are I/Q values and each radio adds a phase of its own, the ends share only the magnitudes; give {options}"
        ));
    }
}
