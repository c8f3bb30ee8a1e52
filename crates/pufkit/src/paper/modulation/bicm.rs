//! Bit-interleaved coded modulation: one polar code, spread at random over the label bits.
//!
//! The code's length is the next power of two, and positions drawn at random are punctured. That
//! gives the paper's three forms: length 2n over two levels, with or without a shaping level
//! above them, and length 4n punctured to 3n.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::stage::{Slot, Stage};
use crate::paper::construction::frozen_set;
use crate::paper::scheme::InterleavedCode;

/// The interleaver is public and listed in the profile; a fixed seed makes a preset repeatable.
const SEED: u64 = 0;

impl InterleavedCode {
    /// A code of this `dimension` for `label_bits` bits. If it is `systematic`, the first
    /// `dimension` label bits are its information positions, and only parity is punctured.
    pub(crate) fn design(label_bits: usize, dimension: usize, systematic: bool) -> Self {
        let length = label_bits.next_power_of_two();
        let frozen = frozen_set(length, dimension);
        let mut interleaver: Vec<u16> = (0..length).map(|index| index as u16).collect();
        interleaver.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(SEED));
        if systematic {
            interleaver.sort_by_key(|&index| frozen.contains(index.into()));
        }
        interleaver.truncate(label_bits);
        Self {
            frozen,
            interleaver,
        }
    }

    /// The stage that fills `levels` levels, if the interleaver gives each label bit a position
    /// of its own.
    pub(crate) fn stage(&self, nodes: usize, levels: usize) -> Option<Stage> {
        let length = 8 * self.frozen.0.len();
        if self.interleaver.len() != nodes * levels
            || length != (nodes * levels).next_power_of_two()
        {
            return None;
        }
        let mut slots = vec![None; length];
        for (bit, &index) in self.interleaver.iter().enumerate() {
            let (level, position) = (bit / nodes, bit % nodes);
            let slot = slots.get_mut(usize::from(index))?;
            if slot.replace(Slot { level, position }).is_some() {
                return None;
            }
        }
        Stage::new(&self.frozen.0, slots)
    }
}
