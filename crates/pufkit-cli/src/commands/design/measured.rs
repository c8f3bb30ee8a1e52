//! `pufkit design DATA...`.

use std::path::{Path, PathBuf};

use pufkit::data::{Dataset, ReadOptions};
use pufkit::fit::{self, Challenges, FitOptions, Transform};
use pufkit::{Design, DesignOptions};

use crate::failure::Failure;
use crate::input::InputArgs;
use crate::output;

/// How measurements are read and modelled. `analyze` takes the same options.
#[derive(clap::Args)]
#[command(next_help_heading = "Modelling measurements")]
pub struct MeasuredArgs {
    /// Take differences of values this far apart, or `none`, and try neither a cosine transform nor
    /// the removal of drift [default: whichever gives most bits]
    #[arg(long, value_name = "STRIDE", value_parser = stride, requires = "data", hide_short_help = true)]
    pair: Option<usize>,
    /// none, reciprocal or log [default: whichever gives most bits]
    #[arg(long, value_name = "NAME", requires = "data", hide_short_help = true)]
    transform: Option<Transform>,
    /// Design this far below the worst SNR [default: 3 if one condition was measured, else 0]
    #[arg(
        long,
        value_name = "DB",
        allow_negative_numbers = true,
        requires = "data",
        hide_short_help = true
    )]
    margin: Option<f64>,
    /// For memory dumps, allow for this share of the cells turning with age, such as 0.05
    #[arg(
        long,
        value_name = "P",
        visible_alias = "aging",
        hide_short_help = true
    )]
    pub ageing: Option<f64>,
    /// The readouts that enrolment will average [default: half of those measured, at most 10;
    /// for memory dumps 1, or 3 with --key-bits]
    #[arg(
        long,
        value_name = "K",
        visible_alias = "enroll-readouts",
        requires = "data"
    )]
    enrol_readouts: Option<usize>,
    /// Enrol on the mean of these conditions, each by its label, a part of it or its number: 22,0
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        allow_hyphen_values = true,
        visible_alias = "enroll-conditions",
        requires = "data",
        hide_short_help = true
    )]
    enrol_conditions: Vec<String>,
    /// A table with a row for each raw value and a column for each hidden element that it sums
    #[arg(long, value_name = "FILE", requires = "data")]
    challenges: Option<PathBuf>,
    /// With too few devices: assume that devices share nothing that these do not show
    #[arg(long, requires = "data")]
    assume_independent: bool,
    /// For memory dumps that do not state it: the address of their first byte, such as 0x20000000
    #[arg(long, value_name = "ADDRESS", value_parser = ReadOptions::parse_address, requires = "data")]
    address: Option<u32>,
    #[command(flatten)]
    input: InputArgs,
}

fn stride(text: &str) -> Result<usize, &'static str> {
    match text {
        "none" => Ok(0),
        _ => text
            .parse()
            .map_err(|_| "a stride is a whole number, or none"),
    }
}

impl MeasuredArgs {
    pub fn read(&self, data: &[PathBuf]) -> Result<Dataset, Failure> {
        let data = pufkit::data::read(data, &self.input.options())?;
        output::notes(data.notes());
        Ok(data)
    }

    /// The files that are read, with the `data`.
    pub fn inputs<'a>(&'a self, data: &'a [PathBuf]) -> impl Iterator<Item = &'a Path> {
        data.iter().chain(&self.challenges).map(PathBuf::as_path)
    }

    /// The same, with the files in folders.
    pub fn files(&self, data: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
        let mut files = pufkit::data::files(data, &self.input.options())?;
        files.extend(self.challenges.clone());
        Ok(files)
    }

    pub fn options(&self, data: &Dataset) -> Result<FitOptions, Failure> {
        let mut options = FitOptions::default();
        if let Some(path) = &self.challenges {
            let (table, notes) = Challenges::load(path)?;
            output::notes(&notes);
            options.challenges = Some(table);
        }
        options.enrol_conditions.clone_from(&self.enrol_conditions);
        options.pair_stride = self.pair;
        options.transform = self.transform;
        options.margin_db = self.margin;
        options.ageing = self.ageing;
        options.enrol_readouts = self.enrol_readouts;
        options.assume_independent = self.assume_independent;
        options.dump_offset = self.input.options().bytes.and(data.dump_offset());
        options.locate(data.dump_address(), self.address)?;
        Ok(options)
    }

    pub fn design(&self, data: &[PathBuf], options: &DesignOptions) -> Result<Design, Failure> {
        let data = self.read(data)?;
        let found = fit::design(&data, &self.options(&data)?, options)?;
        output::notes(&found.remarks);
        Ok(found.design)
    }
}
