//! The constant-composition distribution matcher (Schulte and Böcherer).
//!
//! All words with one composition are numbered in lexicographic order. Of the `T` words that can
//! follow a prefix, `T·c/r` go on with a symbol that is still due `c` times in the remaining `r`
//! places, which gives the word of a number, and the number of a word, in exact integers. The
//! message forms the top bits of the number, so that the words in use are spread over the list.

use zeroize::Zeroizing;

use super::natural::Natural;

/// Maps messages to words in which each amplitude occurs a fixed number of times.
#[derive(Debug, Clone)]
pub(crate) struct Matcher {
    composition: Vec<u32>,
    words: Natural,
}

impl Matcher {
    /// A matcher whose words hold amplitude `a` exactly `composition[a]` times.
    pub(crate) fn new(composition: &[u32]) -> Self {
        let length: usize = composition.iter().map(|&count| count as usize).sum();
        // There are at most A^n words, and a product on the way has 32 bits more.
        let symbol_bits = composition.len().next_power_of_two().ilog2() as usize;
        let mut words = Natural::zero(length * symbol_bits + 33);
        words.set_bit(0, 1);
        let mut placed = 0;
        for nth in composition.iter().flat_map(|&count| 1..=count) {
            placed += 1;
            words.scale(placed, nth);
        }
        Self {
            composition: composition.to_vec(),
            words,
        }
    }

    pub(crate) fn composition(&self) -> &[u32] {
        &self.composition
    }

    /// The most message bits that one word can carry.
    pub(crate) fn capacity(&self) -> usize {
        self.words.bits() - 1
    }

    /// The amplitudes for a message of at most [`Matcher::capacity`] bits.
    pub(crate) fn amplitudes(&self, message: &[u8]) -> Zeroizing<Vec<u8>> {
        let mut number = self.words.zeroed();
        for (place, &bit) in (self.capacity() - message.len()..).zip(message) {
            number.set_bit(place, bit);
        }
        let mut due = Zeroizing::new(self.composition.clone());
        let length: u32 = due.iter().sum();
        let mut words = self.words.clone();
        let mut word = Zeroizing::new(Vec::with_capacity(length as usize));
        for remaining in (1..=length).rev() {
            for (amplitude, count) in due.iter_mut().enumerate() {
                let share = words.scaled(*count, remaining);
                if number.is_below(&share) {
                    word.push(amplitude as u8);
                    *count -= 1;
                    words = share;
                    break;
                }
                number.subtract(&share);
            }
        }
        word
    }

    /// The message of `bits` bits that gives these amplitudes, if there is one.
    pub(crate) fn message(&self, amplitudes: &[u8], bits: usize) -> Option<Zeroizing<Vec<u8>>> {
        let mut due = Zeroizing::new(self.composition.clone());
        let length: u32 = due.iter().sum();
        if amplitudes.len() != length as usize {
            return None;
        }
        let mut number = self.words.zeroed();
        let mut words = self.words.clone();
        for (&amplitude, remaining) in amplitudes.iter().zip((1..=length).rev()) {
            let amplitude = usize::from(amplitude);
            let count = due.get(amplitude).copied().filter(|&count| count > 0)?;
            number.add(&words.scaled(due[..amplitude].iter().sum(), remaining));
            words.scale(count, remaining);
            due[amplitude] -= 1;
        }
        let places = self.capacity() - bits..self.capacity();
        let in_use = number.bits() <= places.end && (0..places.start).all(|p| number.bit(p) == 0);
        in_use.then(|| Zeroizing::new(places.map(|place| number.bit(place)).collect()))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn a_small_matcher_takes_the_words_in_lexicographic_order() {
        let matcher = Matcher::new(&[3, 2, 1]);
        let all: BTreeSet<Vec<u8>> = (0..3u32.pow(6))
            .map(|n| {
                (0..6)
                    .map(|i| (n / 3u32.pow(i) % 3) as u8)
                    .collect::<Vec<_>>()
            })
            .filter(|w| [0, 1, 2].map(|a| w.iter().filter(|&&s| s == a).count()) == [3, 2, 1])
            .collect();
        assert_eq!((all.len(), matcher.capacity()), (60, 5));
        for (number, word) in all.iter().enumerate() {
            // Four message bits use every second word of the first 32.
            let message: Vec<u8> = (1..5).map(|bit| (number >> bit & 1) as u8).collect();
            if number < 32 && number % 2 == 0 {
                assert_eq!(*matcher.amplitudes(&message), *word);
                assert_eq!(*matcher.message(word, 4).unwrap(), message);
            } else {
                assert!(matcher.message(word, 4).is_none());
            }
        }
        assert!(matcher.message(&[0, 0, 0, 0, 1, 2], 4).is_none());
        assert!(matcher.message(&[0, 0, 0, 1, 1, 9], 4).is_none());
    }

    #[test]
    fn the_papers_composition_is_exactly_invertible() {
        let composition = [530, 330, 128, 36];
        let matcher = Matcher::new(&composition);
        let log_factorial = |n: u32| (1..=n).map(|i| f64::from(i).log2()).sum::<f64>();
        let bits = log_factorial(1024) - composition.map(log_factorial).iter().sum::<f64>();
        assert_eq!(matcher.capacity(), bits as usize);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let random = (0..1536).map(|_| rng.random_range(0..2)).collect();
        for message in [random, vec![0; 1536], vec![1; matcher.capacity()]] {
            let word = matcher.amplitudes(&message);
            let counts = [0, 1, 2, 3].map(|a| word.iter().filter(|&&s| s == a).count() as u32);
            assert_eq!(counts, composition);
            assert_eq!(*matcher.message(&word, message.len()).unwrap(), message);
        }
    }
}
