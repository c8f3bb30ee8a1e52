//! Failure rates too small to count, estimated by multilevel splitting.
//!
//! A word's *margin* says how narrowly the true path survived decoding, and is negative if it did
//! not. A population of simulated words is driven towards failure in stages: each stage keeps the
//! share with the least margin, and lets copies of those wander, among the words with no more
//! margin, by moves that preserve the source and the noise. The product of the shares estimates
//! the failure rate. Independent populations give the interval.

pub use crate::reliability::rare::{RareEstimate, RareOptions, estimate};
