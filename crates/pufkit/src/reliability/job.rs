//! A simulation at one SNR, and the blocks that it is cut into.

use serde::{Deserialize, Serialize};

use super::BATCH;
use crate::{Error, Profile, Snr};

/// Goes up whenever a seed comes to mean other words, so that old and new counts never mix.
const VERSION: u32 = 1;
const MAX_WORDS: u64 = 10_000_000_000_000;
/// A block has about this many nodes: a few milliseconds of SC decoding.
const BLOCK_NODES: usize = 1 << 20;

/// When a job stops, and which words it draws. It stops at whichever limit comes first; with
/// neither, at 1,000,000 words or 100 errors.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JobOptions {
    /// The most words to try, from 1 to 10¹³.
    pub words: Option<u64>,
    /// Stops with the word that makes this many errors.
    pub errors: Option<u64>,
    /// Selects the devices, messages and noise.
    pub seed: u64,
    /// Counts the failures of the constant-time integer decoder, on a
    /// [`Simulator::integer`](super::Simulator::integer).
    pub integer: bool,
}

pufkit_data::builders!(JobOptions {
    words: u64,
    errors: u64,
    seed: u64,
    integer: bool
});

/// A simulation of one profile at one SNR. It fixes every word, and so the counts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    version: u32,
    /// The profile's digest, in hex.
    profile: String,
    pub(super) block_words: u32,
    pub(super) snr_db: f64,
    seed: u64,
    pub(super) words: u64,
    pub(super) errors: Option<u64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    integer: bool,
}

impl Job {
    /// The job of simulating `profile` under noise at `snr`.
    pub fn new(profile: &Profile, snr: Snr, options: &JobOptions) -> Result<Self, Error> {
        let (words, errors) = match (options.words, options.errors) {
            (None, None) => (1_000_000, Some(100)),
            (words, errors) => (words.unwrap_or(MAX_WORDS), errors),
        };
        let job = Self {
            version: VERSION,
            profile: hex::encode(profile.digest()),
            block_words: block_words(profile.nodes()),
            // Adding zero turns −0 into 0, which would otherwise seed other words.
            snr_db: snr.db() + 0.0,
            seed: options.seed,
            words,
            errors,
            integer: options.integer,
        };
        job.check().map(|()| job)
    }

    /// The number of blocks that reach the limit of words. The limit of errors may need fewer.
    pub fn blocks(&self) -> u64 {
        self.words.div_ceil(u64::from(self.block_words.max(1)))
    }

    /// The SNR of the noise, in dB.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }

    /// Checks a job that may have come from a file or another machine.
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.version != VERSION {
            let problem = format!(
                "it is of simulator version {}, and this is version {VERSION}; start it anew",
                self.version
            );
            return Err(invalid(problem));
        }
        Snr::from_db(self.snr_db)?;
        Error::unless_in("words in a block", self.block_words, 1..=BLOCK_NODES as u32)?;
        Error::unless_in("words", self.words, 1..=MAX_WORDS)?;
        Error::unless_in("errors", self.errors.unwrap_or(1), 1..=MAX_WORDS).map(drop)
    }

    pub(super) fn check_for(&self, digest: &str, nodes: usize, integer: bool) -> Result<(), Error> {
        self.check()?;
        if self.integer != integer {
            return Err(invalid("it was made for the other decoder, integer or not"));
        }
        if self.profile != digest || self.block_words != block_words(nodes) {
            return Err(invalid("it was made for another profile"));
        }
        Ok(())
    }

    /// Refuses `other` unless it draws the same words, whatever its limits.
    pub(super) fn check_same_words(&self, other: &Self) -> Result<(), Error> {
        other.check()?;
        let problem = if (&self.profile, self.block_words) != (&other.profile, other.block_words) {
            "its counts are of another profile".into()
        } else if self.integer != other.integer {
            "its counts are of the other decoder, integer or not".into()
        } else if self.seed != other.seed {
            format!("its counts are of seed {}, not {}", self.seed, other.seed)
        } else if self.snr_db != other.snr_db {
            format!("its counts are at {} dB, not {}", self.snr_db, other.snr_db)
        } else {
            return Ok(());
        };
        Err(Error::parameter("resumed simulation", problem))
    }

    /// What seeds a block. The limits have no part in it, so a job can be extended.
    pub(super) fn key(&self, index: u64) -> [u64; 3] {
        [self.seed, self.snr_db.to_bits(), index]
    }

    /// The words in a block that exists.
    pub(super) fn words_in(&self, index: u64) -> u32 {
        let full = u64::from(self.block_words);
        full.min(self.words - index * full) as u32
    }

    pub(super) fn check_index(&self, index: u64) -> Result<(), Error> {
        Error::unless_in("block", index, 0..=self.blocks() - 1).map(drop)
    }
}

fn block_words(nodes: usize) -> u32 {
    (BLOCK_NODES / nodes).next_multiple_of(BATCH) as u32
}

pub(super) fn invalid(problem: impl Into<String>) -> Error {
    Error::Format {
        what: "simulation job",
        problem: problem.into(),
    }
}

/// The outcome of one block of a job, ready to be [merged](super::Tally::merge).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Block {
    pub(super) job: Job,
    pub(super) index: u64,
    /// The words that failed, ascending, up to the job's limit of errors.
    pub(super) failures: Vec<u32>,
    pub(super) seconds: f64,
}

impl Block {
    /// Checks a block that may have come from another machine.
    pub(super) fn check_for(&self, job: &Job) -> Result<(), Error> {
        if self.job != *job {
            return Err(Error::parameter("block", "it belongs to another job"));
        }
        job.check_index(self.index)?;
        let in_order = self.failures.is_sorted_by(|a, b| a < b);
        if !in_order || self.failures.last() >= Some(&job.words_in(self.index)) {
            return Err(invalid(
                "a block lists words that are out of order or not its own",
            ));
        }
        Ok(())
    }
}
