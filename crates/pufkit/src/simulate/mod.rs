//! Monte Carlo simulation: how often a profile gives no key, at any SNR.
//!
//! Each word is a fresh simulated device with a fresh message and fresh noise. The decoder is the
//! profile's own, and keeps assuming the profile's SNR. A [`Job`] is cut into seeded blocks, so
//! its counts do not depend on the threads, machines or vector instructions that run them.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
//! use pufkit::{DesignOptions, Snr};
//!
//! let profile = pufkit::design(Snr::from_db(20.0)?, 64, &DesignOptions::default())?.profile;
//! let simulator = Simulator::new(&profile)?;
//! let mut options = JobOptions::default();
//! options.errors = Some(50);
//! let job = Job::new(&profile, Snr::from_db(14.0)?, &options)?;
//!
//! let mut tally = Tally::new(job.clone());
//! simulator.run(&mut tally, None, |_| ControlFlow::Continue(()))?;
//! let point = tally.point();
//! assert!(point.errors == 50 && point.ci95[0] < point.wer && point.wer < point.ci95[1]);
//!
//! // The same job block by block, as a cluster would run it.
//! let mut merged = Tally::new(job.clone());
//! while let Some(index) = merged.next_block() {
//!     merged.merge(simulator.run_block(&job, index)?)?;
//! }
//! assert_eq!(merged.words(), tally.words());
//! # Ok::<(), pufkit::Error>(())
//! ```

mod interval;
mod job;
pub(crate) mod multilevel;
mod plain;
mod simulator;
pub(crate) mod tables;
mod tally;
#[cfg(test)]
mod tests;

pub(crate) use interval::binomial_interval;
pub use job::{Block, Job, JobOptions};
use pufkit_simd::{Backend, Llr, Random};
pub use simulator::Simulator;
pub use tally::{Point, Tally};

use crate::Error;

/// The words that a [`Worker`] tries at a time.
pub(crate) const BATCH: usize = <i16 as Llr>::LANES;

/// A scheme, prepared for simulation.
pub(crate) trait Trials: Send + Sync {
    /// What one thread needs to try words under noise of this `sigma`.
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_>;
}

/// The working memory of one thread.
pub(crate) trait Worker {
    /// Tries a batch of fresh words, and sets bit `w` if word `w` gives no key. The result
    /// depends on nothing but `random`.
    fn failures(&mut self, random: &mut Random) -> u32;
}

/// The back end that the environment selects.
pub(crate) fn backend() -> Result<Backend, Error> {
    Backend::from_env().map_err(|error| Error::parameter("back end", error.to_string()))
}

/// The indices of the bits that are set, ascending.
pub(crate) fn words_in(mask: u32) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
    rest.take_while(|&mask| mask != 0)
        .map(|mask| mask.trailing_zeros() as usize)
}
