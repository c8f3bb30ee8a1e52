//! The counts of a job, merged from its blocks in any order.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::job::invalid;
use super::{Block, Job};
use crate::Error;
use crate::numerics::binomial_interval;

/// The result of a simulation at one SNR.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The SNR of the noise, in dB.
    pub snr_db: f64,
    /// The words tried.
    pub words: u64,
    /// The words that gave no key.
    pub errors: u64,
    /// The word error rate: errors over words, or 0 before the first word.
    pub wer: f64,
    /// Its exact 95 % confidence interval (Clopper–Pearson).
    pub ci95: [f64; 2],
    /// The time spent: on the clock in [`Simulator::run`](super::Simulator::run), and summed
    /// over the blocks in [`Tally::merge`].
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Counts {
    words: u64,
    errors: u64,
}

/// The counts over the first words of a job.
///
/// A block counts only once all before it do, so the final counts are those of one thread that
/// tries word after word. Serialised, a tally is a checkpoint; blocks that wait are left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Tally {
    job: Job,
    /// The blocks that did not reach a limit.
    whole: Counts,
    /// The block that did, as far as it did. Under other limits it is run again.
    last: Option<Counts>,
    pub(super) seconds: f64,
    #[serde(skip)]
    waiting: BTreeMap<u64, Vec<u32>>,
}

impl Tally {
    /// No words yet.
    pub fn new(job: Job) -> Self {
        Self {
            job,
            whole: Counts::default(),
            last: None,
            seconds: 0.0,
            waiting: BTreeMap::new(),
        }
    }

    /// The job that is being counted.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// The words counted so far.
    pub fn words(&self) -> u64 {
        self.whole.words + self.last.map_or(0, |last| last.words)
    }

    /// The errors among them.
    pub fn errors(&self) -> u64 {
        self.whole.errors + self.last.map_or(0, |last| last.errors)
    }

    /// How far the nearer limit has been approached, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let by_errors = self
            .job
            .errors
            .map_or(0.0, |limit| self.errors() as f64 / limit as f64);
        by_errors.max(self.words() as f64 / self.job.words as f64)
    }

    /// The first block that is missing, or `None` once a limit is reached.
    pub fn next_block(&self) -> Option<u64> {
        let index = self.whole.words / u64::from(self.job.block_words.max(1));
        self.last.is_none().then_some(index)
    }

    /// Takes a block of the job. One that is already counted, or not needed, changes nothing.
    pub fn merge(&mut self, block: Block) -> Result<(), Error> {
        self.job.check()?;
        block.check_for(&self.job)?;
        let needed = self.next_block().is_some_and(|next| block.index >= next);
        if needed && self.waiting.insert(block.index, block.failures).is_none() {
            self.seconds += block.seconds;
        }
        while let Some(index) = self.next_block()
            && let Some(failures) = self.waiting.remove(&index)
        {
            self.count(self.job.words_in(index).into(), &failures);
        }
        Ok(())
    }

    fn count(&mut self, words: u64, failures: &[u32]) {
        let errors = failures.len() as u64;
        let missing = self
            .job
            .errors
            .map_or(u64::MAX, |limit| limit - self.whole.errors);
        if errors >= missing {
            let words = u64::from(failures[missing as usize - 1]) + 1;
            self.last = Some(Counts {
                words,
                errors: missing,
            });
        } else if self.whole.words + words == self.job.words {
            self.last = Some(Counts { words, errors });
        } else {
            self.whole.words += words;
            self.whole.errors += errors;
        }
    }

    /// Carries these counts over to `job`, which may differ only in its limits. It then ends with
    /// the counts of an unbroken run. Limits that the counts have already passed are refused.
    pub fn resume_as(&mut self, job: Job) -> Result<(), Error> {
        self.job.check_same_words(&job)?;
        if job == self.job {
            return Ok(());
        }
        if !self.is_short_of(&job) {
            let problem = format!(
                "at {} dB it already has {} words and {} errors; raise the limits, or start anew",
                job.snr_db,
                self.words(),
                self.errors()
            );
            return Err(Error::parameter("resumed simulation", problem));
        }
        *self = Self {
            whole: self.whole,
            seconds: self.seconds,
            ..Self::new(job)
        };
        Ok(())
    }

    fn is_short_of(&self, job: &Job) -> bool {
        self.whole.words < job.words && job.errors.is_none_or(|limit| self.whole.errors < limit)
    }

    /// The result so far.
    pub fn point(&self) -> Point {
        let (words, errors) = (self.words(), self.errors());
        Point {
            snr_db: self.job.snr_db,
            words,
            errors,
            wer: errors as f64 / words.max(1) as f64,
            ci95: binomial_interval(errors, words),
            seconds: self.seconds,
        }
    }

    fn check(&self) -> Result<(), Error> {
        self.job.check()?;
        let block = u64::from(self.job.block_words);
        let sound = self.whole.words.is_multiple_of(block)
            && self.whole.errors <= self.whole.words
            && self.is_short_of(&self.job)
            && self.last.is_none_or(|last| {
                last.errors <= last.words && last.words <= block && self.progress() == 1.0
            })
            && self.seconds >= 0.0;
        sound
            .then_some(())
            .ok_or_else(|| invalid("its counts contradict each other"))
    }
}

/// A tally as it is read, before it is checked.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    job: Job,
    whole: Counts,
    last: Option<Counts>,
    seconds: f64,
}

impl TryFrom<Stored> for Tally {
    type Error = Error;

    fn try_from(
        Stored {
            job,
            whole,
            last,
            seconds,
        }: Stored,
    ) -> Result<Self, Error> {
        let tally = Self {
            whole,
            last,
            seconds,
            ..Self::new(job)
        };
        tally.check().map(|()| tally)
    }
}
