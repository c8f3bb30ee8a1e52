//! Codes and noisy words to test on.

use pufkit_coding::polar::{Code, transform};
use pufkit_simd::PolarCode;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub const LENGTHS: [usize; 12] = [1, 2, 3, 7, 16, 17, 31, 64, 100, 256, 333, 640];

pub fn seeded(seed: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed as u64)
}

pub struct Case {
    pub length: usize,
    pub frozen: Vec<u8>,
}

impl Case {
    pub fn new(length: usize, mut is_frozen: impl FnMut(usize) -> bool) -> Self {
        let mut frozen = vec![0; length.div_ceil(8)];
        (0..length).for_each(|i| frozen[i / 8] |= u8::from(is_frozen(i)) << (i % 8));
        Self { length, frozen }
    }

    /// A good code: it freezes the inputs that an erasure channel hurts most.
    pub fn designed(length: usize, message_bits: usize) -> Self {
        let erasures = polarise(&vec![0.4; length]);
        let mut order: Vec<_> = (0..length).collect();
        order.sort_by(|&a, &b| erasures[a].total_cmp(&erasures[b]));
        Self::new(length, |input| !order[..message_bits].contains(&input))
    }

    /// Good codes of several rates, and one with no structure, which has the odd subtrees.
    pub fn all_of(length: usize) -> Vec<Self> {
        let mut rng = seeded(length);
        let mut cases: Vec<_> = [0, length / 2, length * 7 / 8, length]
            .map(|k| Self::designed(length, k))
            .into();
        cases.push(Self::new(length, |_| rng.random()));
        cases
    }

    pub fn plain(&self) -> Code<'_> {
        Code::new(self.length, &self.frozen).unwrap()
    }

    pub fn fast(&self) -> PolarCode {
        PolarCode::new(self.length, |input| self.plain().is_frozen(input)).unwrap()
    }

    pub fn encode(&self, message: &[u8]) -> Vec<u8> {
        let mut word = vec![0; self.length];
        self.plain()
            .message_positions()
            .zip(message)
            .for_each(|(input, &bit)| word[input] = bit);
        transform(&mut word);
        word
    }

    pub fn random_message(&self, rng: &mut impl RngExt) -> Vec<u8> {
        (0..self.plain().dimension())
            .map(|_| u8::from(rng.random::<bool>()))
            .collect()
    }
}

fn polarise(erasures: &[f64]) -> Vec<f64> {
    if erasures.len() == 1 {
        return erasures.to_vec();
    }
    let (first, second) = erasures.split_at(erasures.len().div_ceil(2));
    let either = |(i, a): (usize, &f64)| second.get(i).map_or(*a, |b| a + b - a * b);
    let left: Vec<_> = first.iter().enumerate().map(either).collect();
    let right: Vec<_> = first.iter().zip(second).map(|(a, b)| a * b).collect();
    [polarise(&left), polarise(&right)].concat()
}

/// The LLRs of a word sent as ±1 through Gaussian noise.
pub fn noisy(word: &[u8], sigma: f32, rng: &mut impl RngExt) -> Vec<f32> {
    let received = |&bit| 1.0 - 2.0 * f32::from(bit) + sigma * rng.sample::<f32, _>(StandardNormal);
    word.iter()
        .map(received)
        .map(|y| 2.0 * y / (sigma * sigma))
        .collect()
}
