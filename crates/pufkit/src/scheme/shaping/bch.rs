//! Shortened binary BCH codes: the outer code on the shaping level.
//!
//! Bit `i` of a word is the coefficient of `x^i`. The parity comes first, then the message.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

/// The most errors that an outer code may be asked to correct.
pub(crate) const MAX_ERRORS: usize = 32;

/// What a profile lists about an outer code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OuterCode {
    /// How many wrong bits it corrects.
    pub(crate) errors: usize,
    /// The primitive polynomial of its field; bit `j` is the coefficient of `x^j`.
    pub(crate) field: u32,
}

impl OuterCode {
    /// The code with the most message bits in `room` bits. One that leaves a bit unused can win:
    /// in 512 bits, six errors cost 54 parity bits at length 511 and 60 at length 512.
    pub(crate) fn best(room: usize, errors: usize) -> Option<Self> {
        let degree = room.checked_ilog2()?.min(15);
        [degree, degree + 1]
            .into_iter()
            .filter_map(|degree| (1 << degree..2 << degree).find(|&p| Field::new(p).is_some()))
            .map(|field| Self { errors, field })
            .filter_map(|code| Some((code, Bch::new(code, room)?.message_bits())))
            .max_by_key(|&(_, bits)| bits)
            .map(|(code, _)| code)
    }
}

/// A BCH encoder and bounded-distance decoder.
#[derive(Debug, Clone)]
pub(crate) struct Bch {
    field: Field,
    errors: usize,
    length: usize,
    generator: Vec<u8>,
}

impl Bch {
    /// The longest such code in `room` bits, if it is valid and has a message bit.
    pub(crate) fn new(code: OuterCode, room: usize) -> Option<Self> {
        let field = Field::new(code.field)?;
        let order = field.order();
        if !(1..=MAX_ERRORS).contains(&code.errors) || 2 * code.errors >= order {
            return None;
        }
        // The roots are α^1 to α^2t with their conjugates, which makes the product binary.
        let mut is_root = vec![false; order];
        let mut generator = vec![1u16];
        for first in 1..=2 * code.errors {
            let mut power = first;
            while !std::mem::replace(&mut is_root[power], true) {
                generator.insert(0, 0);
                for i in 0..generator.len() - 1 {
                    generator[i] ^= field.product(generator[i + 1], field.power(power));
                }
                power = 2 * power % order;
            }
        }
        let length = room.min(order);
        (generator.len() <= length).then(|| Self {
            field,
            errors: code.errors,
            length,
            generator: generator.iter().map(|&bit| bit as u8).collect(),
        })
    }

    pub(crate) fn length(&self) -> usize {
        self.length
    }

    pub(crate) fn errors(&self) -> usize {
        self.errors
    }

    pub(crate) fn message_bits(&self) -> usize {
        self.length + 1 - self.generator.len()
    }

    /// Writes the codeword of `message` to the start of `word`.
    pub(crate) fn encode(&self, message: &[u8], word: &mut [u8]) {
        let parity = self.generator.len() - 1;
        word[..parity].fill(0);
        word[parity..self.length].copy_from_slice(message);
        for top in (parity..self.length).rev() {
            let lead = word[top];
            for (bit, &tap) in word[top - parity..].iter_mut().zip(&self.generator) {
                *bit ^= lead & tap;
            }
        }
        word[parity..self.length].copy_from_slice(message);
    }

    /// Corrects the start of `word` and returns its message, unless no codeword is near enough.
    pub(crate) fn decode<'a>(&self, word: &'a mut [u8]) -> Option<&'a [u8]> {
        let word = &mut word[..self.length];
        let syndrome = |power: usize| {
            let term = |(i, &bit): (usize, &u8)| u16::from(bit) * self.field.power(power * i);
            word.iter().enumerate().map(term).fold(0, |a, b| a ^ b)
        };
        let syndromes = Zeroizing::new((1..=2 * self.errors).map(syndrome).collect::<Vec<_>>());
        let (locator, degree) = self.locator(&syndromes);
        let mut found = 0;
        for (position, bit) in word.iter_mut().enumerate() {
            let inverse = self.field.power(self.field.order() - position);
            let horner = |sum, &coefficient: &u16| self.field.product(sum, inverse) ^ coefficient;
            if locator[..=degree].iter().rev().fold(0, horner) == 0 {
                *bit ^= 1;
                found += 1;
            }
        }
        (degree <= self.errors && found == degree).then(|| &word[self.generator.len() - 1..])
    }

    /// The error locator polynomial and the number of errors, by Berlekamp and Massey.
    fn locator(&self, syndromes: &[u16]) -> (Zeroizing<Vec<u16>>, usize) {
        let mut locator = Zeroizing::new(vec![0u16; syndromes.len() + 1]);
        locator[0] = 1;
        let mut previous = locator.clone();
        let (mut degree, mut shift, mut previous_gap) = (0, 1, 1);
        for step in 0..syndromes.len() {
            let term = |i: usize| self.field.product(locator[i], syndromes[step - i]);
            let gap = (0..=degree).map(term).fold(0, |a, b| a ^ b);
            if gap != 0 {
                let before = locator.clone();
                let factor = self.field.product(gap, self.field.inverse(previous_gap));
                for (coefficient, &old) in locator[shift..].iter_mut().zip(previous.iter()) {
                    *coefficient ^= self.field.product(factor, old);
                }
                if 2 * degree <= step {
                    (degree, previous, previous_gap, shift) = (step + 1 - degree, before, gap, 0);
                }
            }
            shift += 1;
        }
        (locator, degree)
    }
}

/// GF(2^m) by tables of powers and logarithms.
#[derive(Debug, Clone)]
struct Field {
    powers: Vec<u16>,
    logarithms: Vec<u16>,
}

impl Field {
    /// The field of `polynomial`, if that is primitive and of degree 3 to 16.
    fn new(polynomial: u32) -> Option<Self> {
        let degree = polynomial
            .checked_ilog2()
            .filter(|m| (3..=16).contains(m))?;
        let order = (1 << degree) - 1;
        let (mut powers, mut logarithms) = (Vec::new(), vec![0; order + 1]);
        let mut element = 1u32;
        while powers.len() < order && (element != 1 || powers.is_empty()) {
            logarithms[element as usize] = powers.len() as u16;
            powers.push(element as u16);
            element = (element << 1) ^ ((element >> (degree - 1)) * polynomial);
        }
        (element == 1 && powers.len() == order).then_some(Self { powers, logarithms })
    }

    fn order(&self) -> usize {
        self.powers.len()
    }

    fn power(&self, exponent: usize) -> u16 {
        self.powers[exponent % self.order()]
    }

    fn logarithm(&self, element: u16) -> usize {
        usize::from(self.logarithms[usize::from(element)])
    }

    fn product(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            return 0;
        }
        self.power(self.logarithm(a) + self.logarithm(b))
    }

    fn inverse(&self, element: u16) -> u16 {
        self.power(self.order() - self.logarithm(element))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn best(room: usize, errors: usize) -> Bch {
        Bch::new(OuterCode::best(room, errors).unwrap(), room).unwrap()
    }

    fn random_word(code: &Bch, rng: &mut Xoshiro256PlusPlus) -> (Vec<u8>, Vec<u8>) {
        let bits = 0..code.message_bits();
        let message: Vec<u8> = bits.map(|_| rng.random_range(0..2)).collect();
        let mut word = vec![0; code.length()];
        code.encode(&message, &mut word);
        (message, word)
    }

    #[test]
    fn the_generator_is_the_textbook_one() {
        // (15, 7) over x⁴ + x + 1: 1 + x⁴ + x⁶ + x⁷ + x⁸.
        assert_eq!(best(15, 2).generator, [1, 0, 0, 0, 1, 0, 1, 1, 1]);
        let outer = best(512, 6);
        assert_eq!((outer.length(), outer.message_bits()), (511, 457));
    }

    #[test]
    fn six_errors_are_corrected_and_seven_are_not() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for code in [best(512, 6), best(400, 6)] {
            for errors in (0..=7).cycle().take(80) {
                let (message, mut word) = random_word(&code, &mut rng);
                for position in rand::seq::index::sample(&mut rng, word.len(), errors) {
                    word[position] ^= 1;
                }
                assert_eq!(code.decode(&mut word) == Some(&message), errors <= 6);
            }
        }
    }

    #[test]
    fn the_error_rate_is_the_published_one() {
        // AFF3CT's reference curve for (127, 64) at Es/N0 = 0.02 dB: 1,005 errors in 2,504 words.
        let code = best(127, 10);
        assert_eq!(code.message_bits(), 64);
        let sigma = (0.5 / 10f64.powf(0.002)).sqrt();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
        let failed = (0..2504).filter(|_| {
            let (message, mut word) = random_word(&code, &mut rng);
            for bit in &mut word {
                *bit ^= u8::from(sigma * rng.sample::<f64, _>(StandardNormal) > 1.0);
            }
            code.decode(&mut word) != Some(&message)
        });
        // The difference of two such counts has a deviation of 35.
        assert!(failed.count().abs_diff(1005) < 105);
    }

    #[test]
    fn senseless_codes_are_refused() {
        let code = |errors, field, room| Bch::new(OuterCode { errors, field }, room);
        assert!(code(2, 0b10011, 15).is_some());
        // Irreducible but not primitive; reducible; zero; too large.
        for field in [0b11111, 0b10010, 0, u32::MAX] {
            assert!(code(2, field, 15).is_none());
        }
        assert!(code(0, 0b10011, 15).is_none() && code(8, 0b10011, 15).is_none());
        assert!(code(2, 0b10011, 8).is_none());
    }
}
