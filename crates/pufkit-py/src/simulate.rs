//! Simulation in this process, and the pieces that a cluster passes around as JSON.

use std::ops::ControlFlow;

use pufkit::Snr;
use pufkit::rare::RareOptions;
use pufkit::simulate::{self, Block, Job, JobOptions};
use pyo3::prelude::*;
use serde_json::json;

use crate::failure::{Failure, Result};
use crate::options::Options;
use crate::profile::Profile;
use crate::report;
use crate::waiting::{Signals, in_background, visit_python};

fn parse<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        Failure::input(format!(
            "a message between client and worker is invalid ({error}); install the same pufkit on both"
        ))
    })
}

#[pyclass(module = "pufkit._native")]
pub struct Tally(simulate::Tally);

#[pymethods]
impl Tally {
    #[new]
    fn new(profile: &Profile, snr: f64, keywords: Options<'_>) -> Result<Self> {
        let mut options = JobOptions::default();
        options.words = keywords.take("words")?;
        options.errors = keywords.take("errors")?;
        options.seed = keywords.require("seed")?;
        options.integer = keywords.flag("integer")?;
        let job = Job::new(&profile.0, Snr::from_db(snr)?, &options)?;
        Ok(Self(simulate::Tally::new(job)))
    }

    fn job(&self) -> String {
        report(self.0.job())
    }

    fn blocks(&self) -> u64 {
        self.0.job().blocks()
    }

    fn next_block(&self) -> Option<u64> {
        self.0.next_block()
    }

    fn progress(&self) -> f64 {
        self.0.progress()
    }

    /// Takes what [`Simulator::run_blocks`] gave.
    fn merge(&mut self, py: Python<'_>, blocks: &str) -> Result<()> {
        py.detach(|| {
            let mut blocks = parse::<Vec<Block>>(blocks)?.into_iter();
            Ok(blocks.try_for_each(|block| self.0.merge(block))?)
        })
    }

    fn point(&self) -> String {
        report(&self.0.point())
    }
}

#[pyclass(frozen, module = "pufkit._native")]
pub struct Simulator(simulate::Simulator);

#[pymethods]
impl Simulator {
    #[new]
    fn new(py: Python<'_>, profile: &Profile, integer: bool) -> Result<Self> {
        let profile = profile.0.clone();
        in_background(py, None, move || {
            Ok(Self(match integer {
                true => simulate::Simulator::integer(&profile)?,
                false => simulate::Simulator::new(&profile)?,
            }))
        })
    }

    /// Completes `tally`, and passes `progress` the point so far.
    fn run(
        &self,
        py: Python<'_>,
        mut tally: PyRefMut<'_, Tally>,
        keywords: Options<'_>,
        progress: Option<Py<PyAny>>,
    ) -> Result<()> {
        let (tally, threads) = (&mut tally.0, keywords.take("threads")?);
        let mut visit = Ok(());
        let outcome = py.detach(|| {
            self.0.run(tally, threads, |tally| {
                visit = visit_python(|py| match &progress {
                    Some(progress) => progress.call1(py, (report(&tally.point()),)).map(drop),
                    None => Ok(()),
                });
                match visit {
                    Ok(()) => ControlFlow::Continue(()),
                    Err(_) => ControlFlow::Break(()),
                }
            })
        });
        visit?;
        Ok(outcome?)
    }

    /// Runs the blocks of `job` from `start` to before `stop`, on the calling thread.
    fn run_blocks(&self, py: Python<'_>, job: &str, start: u64, stop: u64) -> Result<String> {
        py.detach(|| {
            let (job, mut signals) = (parse(job)?, Signals::new());
            let run = |index| {
                signals.check()?;
                Ok(self.0.run_block(&job, index)?)
            };
            Ok(report(&(start..stop).map(run).collect::<Result<Vec<_>>>()?))
        })
    }
}

#[pyfunction]
pub fn rare(py: Python<'_>, profile: &Profile, snr: f64, keywords: Options<'_>) -> Result<String> {
    let mut options = RareOptions::default();
    options.words = keywords.take("words")?;
    options.seed = keywords.require("seed")?;
    options.threads = keywords.take("threads")?;
    let (profile, snr) = (profile.0.clone(), Snr::from_db(snr)?);
    let found = in_background(py, None, move || {
        Ok(pufkit::rare::estimate(&profile, snr, &options, &|_| true)?)
    })?;
    Ok(report(&json!({
        "snr_db": snr.db(),
        "words": found.words,
        "wer": found.wer,
        "ci95": found.ci95,
        "converged": found.converged,
    })))
}
