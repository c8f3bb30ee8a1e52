//! Bit-interleaved coded modulation: one polar code, spread at random over the label bits.
//!
//! The code's length is the next power of two, and positions drawn at random are punctured. That
//! gives the paper's three forms: length 2n over two levels, with or without a shaping level
//! above them, and length 4n punctured to 3n.

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::construction::frozen_set;
use crate::scheme::InterleavedCode;

/// The interleaver is public and listed in the profile; a fixed seed makes a preset repeatable.
const SEED: u64 = 0;

fn shuffled(positions: Range<usize>) -> Vec<u16> {
    let mut positions: Vec<u16> = positions.map(|index| index as u16).collect();
    positions.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(SEED));
    positions
}

impl InterleavedCode {
    /// A code of this `dimension` for `label_bits` bits, punctured at random.
    pub(crate) fn random(label_bits: usize, dimension: usize) -> Self {
        let length = label_bits.next_power_of_two();
        let mut interleaver = shuffled(0..length);
        interleaver.truncate(label_bits);
        let frozen = frozen_set(length, 0, dimension);
        Self {
            frozen,
            interleaver,
        }
    }

    /// A code whose message positions are the first `dimension` of the `label_bits` bits.
    ///
    /// The paper does not say which parity is punctured. We take the first positions and build
    /// the code around them: at this rate a random choice leaves bit channels nearly erased.
    pub(crate) fn systematic(label_bits: usize, dimension: usize) -> Self {
        let length = label_bits.next_power_of_two();
        let frozen = frozen_set(length, length - label_bits, dimension);
        let mut interleaver = shuffled(length - label_bits..length);
        interleaver.sort_by_key(|&index| frozen.contains(index.into()));
        Self {
            frozen,
            interleaver,
        }
    }
}
