//! Trellis shaping on the top label bit (Forney's sign-bit shaping).
//!
//! The top level carries its message as the *syndrome* of a rate-1/2 convolutional code with
//! generators `g0` and `g1`. With the level's bits split into the even ones `z0` and the odd ones
//! `z1`, the syndrome former computes `s = z0·g1 + z1·g0`. It is zero for every codeword
//! `(u·g0, u·g1)`, so the encoder may add whichever codeword it likes. It starts from the inverse
//! syndrome former's `(s/g1, 0)`, and a Viterbi search adds the codeword of least energy.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

/// The most delay elements, so that a step's decisions fit 16 bits.
const MAX_MEMORY: u32 = 4;
/// Keeps the search from starting outside state 0, without overflowing a metric difference.
const UNREACHABLE: i16 = 8000;

/// A rate-1/2 convolutional shaping code. Bit `j` of a generator is its coefficient of `D^j`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ShapingCode(pub(crate) [u8; 2]);

impl ShapingCode {
    /// Forney's four-state code, `(1 + D², 1 + D + D²)`.
    pub(crate) const FOUR_STATE: Self = Self([0b101, 0b111]);

    /// Whether both generators start with 1 and the code has 2 to 16 states.
    pub(crate) fn is_valid(self) -> bool {
        self.0[0] & self.0[1] & 1 == 1 && (1..=MAX_MEMORY).contains(&self.memory())
    }

    fn memory(self) -> u32 {
        (self.0[0] | self.0[1]).ilog2()
    }

    /// The syndrome former: one bit for each two of `level`.
    pub(crate) fn syndrome(self, level: &[u8]) -> Zeroizing<Vec<u8>> {
        let [g0, g1] = self.0;
        let (mut even, mut odd) = (0u8, 0u8);
        let step = |pair: &[u8]| {
            (even, odd) = (even << 1 | pair[0], odd << 1 | pair[1]);
            parity(even & g1 ^ odd & g0)
        };
        Zeroizing::new(level.chunks_exact(2).map(step).collect())
    }

    /// The inverse syndrome former, for `LANES` words side by side.
    fn representative<const LANES: usize>(
        self,
        syndrome: &[[u8; LANES]],
        level: &mut [[u8; LANES]],
    ) {
        for (step, bits) in syndrome.iter().enumerate() {
            let mut even = *bits;
            for delay in (1..=step.min(MAX_MEMORY as usize)).filter(|d| self.0[1] >> d & 1 == 1) {
                let earlier = &level[2 * (step - delay)];
                even = std::array::from_fn(|lane| even[lane] ^ earlier[lane]);
            }
            (level[2 * step], level[2 * step + 1]) = (even, [0; LANES]);
        }
    }

    /// Fills `level` with the word of least energy among those with this `syndrome`, for `LANES`
    /// words side by side. `energy[i]` is what a 1 at position `i` costs more than a 0.
    pub(crate) fn shape<const LANES: usize>(
        self,
        syndrome: &[[u8; LANES]],
        energy: &[[i8; LANES]],
        level: &mut [[u8; LANES]],
    ) {
        self.representative(syndrome, level);
        let states = 1usize << self.memory();
        // A branch is the encoder's register: the new state, and above it the bit shifted out.
        let outputs: [[u8; 2]; 2 << MAX_MEMORY] =
            std::array::from_fn(|branch| self.0.map(|g| parity(branch as u8 & g)));
        let mut decisions = Zeroizing::new(vec![[0u16; LANES]; syndrome.len()]);
        let mut metrics = Zeroizing::new([[[UNREACHABLE; LANES]; 1 << MAX_MEMORY]; 2]);
        metrics[0][0] = [0; LANES];
        for (step, decided) in decisions.iter_mut().enumerate() {
            let (mut even, mut odd, mut both) = ([0i16; LANES], [0i16; LANES], [0i16; LANES]);
            let flip = |energy: i8, bit: u8| i16::from(energy) * (1 - 2 * i16::from(bit));
            let (energy, level) = (&energy[2 * step..][..2], &level[2 * step..][..2]);
            for lane in 0..LANES {
                even[lane] = flip(energy[0][lane], level[0][lane]);
                odd[lane] = flip(energy[1][lane], level[1][lane]);
                both[lane] = even[lane] + odd[lane];
            }
            let costs = [[&[0; LANES], &odd], [&even, &both]];
            let cost = |branch: usize| {
                costs[usize::from(outputs[branch][0])][usize::from(outputs[branch][1])]
            };
            let [first, second] = &mut *metrics;
            let (old, new) = if step % 2 == 0 {
                (first, second)
            } else {
                (second, first)
            };
            // Loops over local arrays vectorise, which the simulator depends on.
            let mut choices = [0; LANES];
            for (state, new) in new.iter_mut().enumerate().take(states) {
                let (mut best, high) = (old[state >> 1], old[(state + states) >> 1]);
                let (low_cost, high_cost) = (*cost(state), *cost(state + states));
                let choice = 1 << state;
                for lane in 0..LANES {
                    // Metrics may wrap: only their differences count, and those stay small.
                    let low = best[lane].wrapping_add(low_cost[lane]);
                    let gain = high[lane].wrapping_add(high_cost[lane]).wrapping_sub(low);
                    best[lane] = low.wrapping_add(gain.min(0));
                    choices[lane] |= (gain >> 15) as u16 & choice;
                }
                *new = best;
            }
            *decided = choices;
        }
        let last = &metrics[syndrome.len() % 2];
        let ends = std::array::from_fn(|lane| {
            let best = (0..states).min_by_key(|&s| last[s][lane].wrapping_sub(last[0][lane]));
            best.unwrap_or(0) as u8
        });
        self.add_survivors(&decisions, ends, level);
    }

    /// Follows the `decisions` back from each word's last state, and adds that path's codeword.
    fn add_survivors<const LANES: usize>(
        self,
        decisions: &[[u16; LANES]],
        mut states: [u8; LANES],
        level: &mut [[u8; LANES]],
    ) {
        let count = 1 << self.memory();
        for (decided, pair) in decisions.iter().zip(level.chunks_exact_mut(2)).rev() {
            let mut branches = states;
            for state in 0..count {
                for lane in 0..LANES {
                    let is_high = (states[lane] == state) & (decided[lane] & 1 << state != 0);
                    branches[lane] |= if is_high { count } else { 0 };
                }
            }
            for (bits, generator) in pair.iter_mut().zip(self.0) {
                for lane in 0..LANES {
                    bits[lane] ^= parity(branches[lane] & generator);
                }
            }
            for lane in 0..LANES {
                states[lane] = branches[lane] >> 1;
            }
        }
    }
}

/// What region `lower + regions/2` costs more than region `lower`, up to a common factor, when
/// the regions stand for equally spaced points.
pub(crate) fn top_bit_energy(lower: u8, regions: usize) -> i8 {
    (2 * i32::from(lower) + 1 - regions as i32 / 2) as i8
}

fn parity(bits: u8) -> u8 {
    [4, 2, 1]
        .iter()
        .fold(bits, |bits, shift| bits ^ bits >> shift)
        & 1
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_search_finds_the_least_energy_that_brute_force_finds() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let energy_of = |lower: &[u8], top: &[u8]| -> i32 {
            let point = |(&l, &t): (&u8, &u8)| 2 * i32::from(l + 4 * t) - 7;
            lower.iter().zip(top).map(|pair| point(pair).pow(2)).sum()
        };
        for code in [ShapingCode::FOUR_STATE, ShapingCode([0b10011, 0b11101])] {
            for _ in 0..10 {
                let lower: [u8; 12] = std::array::from_fn(|_| rng.random_range(0..4));
                let syndrome: [[u8; 1]; 6] = std::array::from_fn(|_| [rng.random_range(0..2)]);
                let mut top = [[0]; 12];
                code.shape(&syndrome, &lower.map(|l| [top_bit_energy(l, 8)]), &mut top);
                assert_eq!(*code.syndrome(top.as_flattened()), syndrome.as_flattened());
                let least = (0..1u32 << 12)
                    .map(|word| std::array::from_fn::<u8, 12, _>(|i| (word >> i & 1) as u8))
                    .filter(|word| *code.syndrome(word) == syndrome.as_flattened())
                    .map(|word| energy_of(&lower, &word))
                    .min();
                assert_eq!(Some(energy_of(&lower, top.as_flattened())), least);
            }
        }
    }

    #[test]
    fn metrics_survive_wrapping_on_a_long_word() {
        // Every 1 lowers the energy by far, and the word of all ones is in the coset.
        let code = ShapingCode::FOUR_STATE;
        let ones = vec![1; 4096];
        let mut top = vec![[0]; 4096];
        let syndrome = code.syndrome(&ones);
        code.shape(syndrome.as_chunks().0, &vec![[-127]; 4096], &mut top);
        assert_eq!(top.as_flattened(), ones);
    }
}
