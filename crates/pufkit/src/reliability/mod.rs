//! How often a profile gives no key: by a bound, by counting, or by splitting.
//!
//! Counting runs on the vector [`chain`], which is tested against the [`plain`] one.

pub(crate) mod bound;
pub(crate) mod chain;
pub(crate) mod fleet;
mod job;
mod plain;
pub(crate) mod rare;
mod simulator;
mod tally;

use pufkit_simd::{Backend, Llr, Random};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Error;
pub use job::{Block, Job, JobOptions};
pub use simulator::Simulator;
pub use tally::{Point, Tally};

/// The words that a simulator tries at a time.
pub const BATCH: usize = <i16 as Llr>::LANES;

/// A scheme, prepared for simulation.
trait Trials: Send + Sync {
    /// What one thread needs to try words under noise of this `sigma`.
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_>;
}

/// The working memory of one thread.
trait Worker {
    /// Tries a batch of fresh words, and sets bit `w` if word `w` gives no key. The result
    /// depends on nothing but `random`.
    fn failures(&mut self, random: &mut Random) -> u32;
}

/// The back end that the environment selects.
pub fn backend() -> Result<Backend, Error> {
    Backend::from_env().map_err(|error| Error::parameter("back end", error.to_string()))
}

/// The indices of the bits that are set, ascending.
fn words_in(mask: u32) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
    rest.take_while(|&mask| mask != 0)
        .map(|mask| mask.trailing_zeros() as usize)
}

/// One word of a batch.
fn lane<T: Copy>(batch: &[T], word: usize) -> Vec<T> {
    let rows = batch.as_chunks::<BATCH>().0;
    rows.iter().map(|row| row[word]).collect()
}

/// A generator for single draws that `random` seeds.
fn scalar_generator(random: &mut Random) -> Xoshiro256PlusPlus {
    let mut seed = [0];
    random.fill_bits(&mut seed);
    Xoshiro256PlusPlus::seed_from_u64(seed[0])
}
