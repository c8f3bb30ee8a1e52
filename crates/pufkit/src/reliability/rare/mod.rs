//! The estimator of [rare](crate::rare) failures.

mod population;
mod words;

use std::sync::atomic::{AtomicU64, Ordering};

use pufkit_coding::polar::list::MAX_LIST;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::backend;
use super::chain::Chain;
use crate::numerics::parallel;
use crate::{Error, HelperScheme, Monitor, Profile, Snr, monitor};
use population::{Outcome, Population};
use words::WordModel;

/// The populations of the first round, and of each later one.
const ROUNDS: [usize; 2] = [8, 4];
/// Rounds go on until the interval lies within this factor of the estimate.
const GOAL: f64 = 1.4;
/// Up to this factor, the estimate counts as converged.
const CONVERGED: f64 = 2.0;
/// Rates below this are not followed.
const LOWEST_RATE: f64 = 1e-16;

/// The choices of [`estimate`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RareOptions {
    /// The same seed gives the same estimate, on any number of threads.
    pub seed: u64,
    /// The default is one for each core.
    pub threads: Option<usize>,
    /// About how many words may be decoded. The default takes a minute or two.
    pub words: Option<u64>,
}

pufkit_data::builders!(RareOptions {
    seed: u64,
    threads: usize,
    words: u64
});

/// An estimated failure rate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RareEstimate {
    /// The mean over the populations.
    pub wer: f64,
    /// A 95 % interval from their spread. Where none reached a failure it runs from 0 to the
    /// rate at which they stopped.
    pub ci95: [f64; 2],
    /// The words that were decoded.
    pub words: u64,
    /// Whether the interval lies within a factor of 2 of the estimate. If not, trust neither.
    pub converged: bool,
}

/// Estimates the failure rate of any profile with conversion or syndrome helper data.
///
/// `progress` gets the share of the work that is done, and returns `false` to stop. A
/// [`Monitor`] does the same for all long work.
///
/// ```
/// use pufkit::rare::{RareOptions, estimate};
/// use pufkit::{DesignOptions, Snr};
///
/// let snr = Snr::from_db(15.0)?;
/// let profile = pufkit::design(snr, 32, &DesignOptions::default())?.profile;
/// let mut options = RareOptions::default();
/// options.words = Some(100_000);
/// // The list does better than the bound, which is for SC.
/// assert!(estimate(&profile, snr, &options, &|_| true)?.ci95[1] < profile.failure());
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn estimate(
    profile: &Profile,
    snr: Snr,
    options: &RareOptions,
    progress: &(dyn Fn(f64) -> bool + Sync),
) -> Result<RareEstimate, Error> {
    let words = Error::unless_in(
        "words",
        options.words.unwrap_or(default_words(profile)),
        1..=u64::MAX,
    )?;
    let run = || estimate_above(profile, snr, options.seed, words, LOWEST_RATE, progress);
    match options.threads {
        Some(_) => Monitor::current().run(options.threads, run)?,
        None => run(),
    }
}

/// A budget that takes about as long for every profile.
pub(crate) fn default_words(profile: &Profile) -> u64 {
    let lanes = profile.list().clamp(8, MAX_LIST) as f64;
    (1.5e9 / profile.nodes() as f64 / (lanes / 8.0).sqrt()).clamp(1e5, 4e6) as u64
}

/// [`estimate`] within a budget of `words`, giving up below the rate `lowest`.
pub(crate) fn estimate_above(
    profile: &Profile,
    snr: Snr,
    seed: u64,
    words: u64,
    lowest: f64,
    progress: &(dyn Fn(f64) -> bool + Sync),
) -> Result<RareEstimate, Error> {
    if profile.helper_scheme() == HelperScheme::Permutation {
        return Err(Error::parameter(
            "rare",
            "it needs conversion or syndrome helper data; count the permutation scheme's errors instead",
        ));
    }
    let backend = backend()?;
    let chain = Chain::new(profile, backend);
    let model = WordModel::new(profile.spec(), snr, backend);
    let size = Population::size_for(words / ROUNDS[0] as u64, &model, lowest);
    let spent = AtomicU64::new(0);
    let report = |more: u64| {
        let done =
            ((spent.fetch_add(more, Ordering::Relaxed) + more) as f64 / words as f64).min(1.0);
        monitor::report("splitting", Some(done)).is_ok() && progress(done)
    };

    let mut outcomes: Vec<Outcome> = Vec::new();
    loop {
        let indices = outcomes.len()..outcomes.len() + ROUNDS[outcomes.len().min(1)];
        let run = |index| {
            Population::new(&chain, &model, profile.list(), [seed, index as u64])
                .run(size, lowest, &report)
        };
        outcomes.extend(parallel::try_map(indices, run)?);
        let (estimate, factor) = summarise(&outcomes);
        let next_round = estimate.words / outcomes.len() as u64 * ROUNDS[1] as u64;
        if factor <= GOAL || estimate.wer == 0.0 || estimate.words + next_round > words {
            return Ok(estimate);
        }
    }
}

/// The estimate, and the factor by which its interval reaches to either side.
fn summarise(outcomes: &[Outcome]) -> (RareEstimate, f64) {
    let count = outcomes.len() as f64;
    let words = outcomes.iter().map(|outcome| outcome.words).sum();
    let wer = outcomes.iter().map(|outcome| outcome.rate).sum::<f64>() / count;
    let unexplored = outcomes
        .iter()
        .map(|outcome| outcome.unexplored)
        .sum::<f64>()
        / count;
    if wer == 0.0 {
        return (
            RareEstimate {
                wer,
                ci95: [0.0, unexplored],
                words,
                converged: false,
            },
            f64::INFINITY,
        );
    }
    let variance = outcomes
        .iter()
        .map(|outcome| (outcome.rate / wer - 1.0).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    // The rates are skewed to the right, so that a small sample's spread is usually too small.
    // Student's quantile for a 98 % interval, on a log scale, makes up for that.
    let quantile =
        StudentsT::new(0.0, 1.0, count - 1.0).map_or(f64::INFINITY, |t| t.inverse_cdf(0.99));
    let factor = (quantile * (variance / count).sqrt()).exp();
    // Where every word fails there is no spread: the rule of three bounds what was missed.
    let low = (wer / factor).min(1.0 - 3.0 / words as f64);
    let ci95 = [low, (wer * factor + unexplored).min(1.0)];
    (
        RareEstimate {
            wer,
            ci95,
            words,
            converged: factor <= CONVERGED && ci95[1] <= CONVERGED * wer,
        },
        factor,
    )
}
